"""The folders that hold compiled kernels. docs/install.md has the same list for users."""

import os
import tempfile
from functools import cache
from pathlib import Path

import numba

IN_WHEEL = Path(__file__).with_name("machine_code")
BESIDE_PACKAGE = Path(__file__).with_name("__pycache__") / "kernels"


@cache
def cache_folders() -> tuple[Path, ...]:
    """The folders in which to look for a kernel, in the order in which to try writing to them."""
    if numba.config.CACHE_DIR:
        return (Path(numba.config.CACHE_DIR).absolute() / "dikin",)
    from platformdirs import user_cache_dir

    users = Path(user_cache_dir("dikin", appauthor=False))
    # A user without a home gets a path that still starts with "~".
    return (users, BESIDE_PACKAGE) if users.is_absolute() else (BESIDE_PACKAGE,)


@cache
def writable_folder() -> Path | None:
    """The folder for what is compiled now, or None if nothing can be kept."""
    return next(filter(can_write, cache_folders()), None)


def can_write(folder: Path) -> bool:
    """Make the folder if need be, and try it."""
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
