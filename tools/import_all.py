"""Import every module of the installed package, and check that it has all of the source tree's.

An adapter whose library is absent must instead fail with the name of its extra.
"""

from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXTRAS = (
    "cvxpy",
    "linopy",
    "pulp",
    "pyomo",
    "qtqp",
)  # each is a library, and the name of its adapter


def imports(name: str) -> bool:
    try:
        module = import_module(name)
    except ModuleNotFoundError as error:
        absent = error.name in EXTRAS and name.startswith(f"dikin.adapters.{error.name}")
        if absent and f"dikin[{error.name}]" in str(error):
            return False
        raise
    if Path(module.__file__).is_relative_to(ROOT):
        raise SystemExit(f"{name} came from the source tree")
    return True


def main() -> None:
    paths = [
        path
        for folder in ("api", "kernels", "solvers", "structure")
        for path in (ROOT / folder).rglob("*.py")
    ]
    imported = 0
    for path in paths:
        parts = [
            part
            for part in path.relative_to(ROOT).with_suffix("").parts
            if part not in ("api", "__init__")
        ]
        imported += imports(".".join(["dikin", *parts]))
    print(
        f"imported {imported} modules; {len(paths) - imported} more named the extra that they need"
    )


if __name__ == "__main__":
    main()
