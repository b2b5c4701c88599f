"""Reading and writing models."""

import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path

from dikin.formats.common.output import check_writable, choose_by_extension, format_extension, save
from dikin.formats.common.text import Text, load
from dikin.formats.lp.reader import read_lp
from dikin.formats.lp.writer import write_lp
from dikin.formats.mps.reader import read_mps
from dikin.formats.mps.writer import write_mps
from dikin.structure.models.program import LinearProgram

_WRITERS = {".mps": write_mps, ".lp": write_lp}
_OPENS_LP = re.compile(rb"\s*(\\|(min|max)(imi[sz]e|imum)?\b)", re.IGNORECASE)
_OPENS_MPS = re.compile(rb"\s*(\*|(NAME|OBJSENSE|ROWS)\b)", re.IGNORECASE)


def read(path: str | os.PathLike[str]) -> LinearProgram:
    """Read a linear program from a file in free MPS, fixed MPS or the CPLEX LP format.

    The format, compression (gzip, bzip2, xz) and encoding (UTF-8, UTF-16, Latin-1) are detected
    from the content. Rows and columns keep the file's order and names. Integer columns are relaxed
    with a warning, and anything else that is doubtful gives a warning too.

    Raises
    ------
    FormatError
        If the file is damaged, or holds more than a linear program.
    OSError
        If it cannot be opened.
    """
    text = load(_as_string(path))
    program = _reader(text)(text)
    for message in text.warnings:
        warnings.warn(message, stacklevel=2)
    return program


def write(lp: LinearProgram, path: str | os.PathLike[str]) -> None:
    """Write a linear program to a file named ``*.mps`` or ``*.lp``.

    To compress the file, add ``.gz``, ``.bz2`` or ``.xz`` to its name.

    The file appears whole or not at all, and reads back bit for bit, except that MPS may round the
    larger bound of a ranged row. Rows and columns without names are called R0, R1, … and C0, C1, ….

    Raises
    ------
    ValueError
        If the extension is unknown, or the format cannot hold a name or a row's bounds.
    """
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    path = _as_string(path)
    writer = choose_by_extension(path, _WRITERS)
    messages: list[str] = []
    save(path, writer(lp, messages))
    for message in messages:
        warnings.warn(message, stacklevel=2)


def check_destination(path: Path) -> None:
    """Raise the error that `write` would raise for this path, before any work is done."""
    choose_by_extension(str(path), _WRITERS)
    check_writable(path)


def _reader(text: Text) -> Callable[[Text], LinearProgram]:
    """Choose the reader by the file's first word.

    If neither format starts with that word, the extension decides which reader reports the error.
    """
    if _OPENS_LP.match(text.data):
        return read_lp
    if format_extension(text.path) == ".lp" and not _OPENS_MPS.match(text.data):
        return read_lp
    return read_mps


def _as_string(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a str or a Path, not {type(path).__name__}")
    return os.fsdecode(path)
