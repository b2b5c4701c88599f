"""Reading and writing models."""

import os
import warnings

from dikin.formats.mps_reader import read_mps
from dikin.formats.mps_writer import write_mps
from dikin.formats.output import choose_by_extension, save
from dikin.formats.text import load
from dikin.structure.program import LinearProgram

_WRITERS = {".mps": write_mps}


def read(path: str | os.PathLike[str]) -> LinearProgram:
    """Read a linear program from an MPS file, in the free or the fixed format.

    Compression (gzip, bzip2, xz) and encoding (UTF-8, UTF-16, Latin-1) are told by content. Rows and
    columns keep the file's order and names. Integer columns are relaxed; that, and anything doubtful,
    gives a warning.

    Raises
    ------
    FormatError
        If the file is damaged, or holds more than a linear program.
    OSError
        If it cannot be opened.
    """
    text = load(_as_string(path))
    program = read_mps(text)
    for message in text.warnings:
        warnings.warn(message, stacklevel=2)
    return program


def write(lp: LinearProgram, path: str | os.PathLike[str]) -> None:
    """Write a linear program to a file named ``*.mps``, ``*.mps.gz``, ``*.mps.bz2`` or ``*.mps.xz``.

    The file appears whole or not at all, and reads back bit for bit, except that the larger bound of
    a ranged row may be rounded. Rows and columns without names are called R0, R1, … and C0, C1, ….

    Raises
    ------
    ValueError
        If the extension is unknown, or the format cannot hold a name or a row's bounds.
    """
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    path = _as_string(path)
    writer = choose_by_extension(path, _WRITERS)
    doubts: list[str] = []
    save(path, writer(lp, doubts))
    for message in doubts:
        warnings.warn(message, stacklevel=2)


def _as_string(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a str or a Path, not {type(path).__name__}")
    return os.fsdecode(path)
