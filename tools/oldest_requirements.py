"""Print the required dependencies and those of the named extras, at their oldest versions."""

import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    settings = tomllib.loads(
        (Path(__file__).resolve().parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    )
    project = settings["project"]
    for requirements in (
        project["dependencies"],
        *(project["optional-dependencies"][name] for name in sys.argv[1:]),
    ):
        print(*(requirement.replace(">=", "==") for requirement in requirements), sep="\n")
