"""An asv environment that needs no network, and the commands that put a commit into it.

It borrows every dependency from the interpreter that runs asv. A commit is laid out as the package
that its pyproject.toml describes, and starts from the working tree's compile cache, so only kernels
that differ compile.
"""

import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import version
from pathlib import Path

from asv.environment import Environment

ROOT = Path(__file__).resolve().parents[1]


class Offline(Environment):
    tool_name = "offline"

    def __init__(
        self, conf: object, python: str, requirements: dict[str, str], variables: dict[object, str]
    ) -> None:
        self._requirements = requirements  # the base class reads it before setting it
        super().__init__(conf, python, requirements, variables)

    @property
    def name(self) -> str:
        """Times under another numba belong to another history."""
        return f"{super().name}-numba{version('numba')}"

    def _setup(self) -> None:
        venv.create(self._path, symlinks=True, with_pip=True)  # asv looks for pip
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": self._path}))
        borrowed = [
            path for path in sys.path if Path(path).name in ("site-packages", "dist-packages")
        ]
        (packages / "dependencies.pth").write_text("\n".join(borrowed) + "\n")

    def run(self, args: list[str], **kwargs: object) -> object:
        return self.run_executable("python", args, **kwargs)


def build(checkout: Path, target: Path) -> None:
    settings = tomllib.loads((checkout / "pyproject.toml").read_text(encoding="utf-8"))
    for package, folder in settings["tool"]["setuptools"]["package-dir"].items():
        home = target.joinpath(*package.split("."))
        shutil.copytree(checkout / folder, home, dirs_exist_ok=True)
        # The files are stamped with their sources, so stale ones are ignored.
        for compiled in (ROOT / folder).rglob("*.nbc"):
            copy = home / compiled.relative_to(ROOT / folder)
            if copy.parents[1].is_dir():
                copy.parent.mkdir(exist_ok=True)
                shutil.copy(compiled, copy)
    subprocess.run([sys.executable, "-m", "dikin", "compile", "--quiet"], cwd=target, check=True)


def install(target: Path) -> None:
    """Path files are read in alphabetical order, so this one wins over any dikin among the
    dependencies.
    """
    Path(sysconfig.get_path("purelib"), "commit.pth").write_text(f"{target}\n")


if __name__ == "__main__":
    {"build": build, "install": install}[sys.argv[1]](*map(Path, sys.argv[2:]))
