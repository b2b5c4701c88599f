"""Import every module of the installed package, and check that none in the source tree was left out of it."""

from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    paths = [path for folder in ("api", "kernels", "solvers", "structure") for path in (ROOT / folder).rglob("*.py")]
    for path in paths:
        parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part not in ("api", "__init__")]
        module = import_module(".".join(["dikin", *parts]))
        if Path(module.__file__).is_relative_to(ROOT):
            raise SystemExit(f"{module.__name__} came from the source tree")
    print(f"imported {len(paths)} modules")


if __name__ == "__main__":
    main()
