"""Print each required dependency, pinned to the oldest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).resolve().parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    print("\n".join(requirement.replace(">=", "==") for requirement in project["project"]["dependencies"]))
