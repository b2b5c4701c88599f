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
from dikin.formats.lp_solve.reader import read_lp_solve
from dikin.formats.mps.reader import read_mps
from dikin.formats.mps.writer import write_mps
from dikin.structure.models.quadratic_program import ConvexProgram

# The first word is looked for in this much of the text, after any blanks.
TOP_BYTES = 4096

_WRITERS = {".mps": write_mps, ".qps": write_mps, ".lp": write_lp}
_OPENS_LP = re.compile(rb"\s*(\\|(min|max)(imi[sz]e|imum)?\b)", re.IGNORECASE)
_OPENS_LP_SOLVE = re.compile(rb"\s*/[*/]")
# The CPLEX format allows a semicolon in a name, but it has this line, which no statement can be.
_END_LINE = re.compile(rb"^[ \t]*end[ \t]*(\\.*)?$", re.IGNORECASE | re.MULTILINE)
_OPENS_MPS = re.compile(rb"\s*(\*|(NAME|OBJSENSE|ROWS)\b)", re.IGNORECASE)


def read(path: str | os.PathLike[str]) -> ConvexProgram:
    """Read a program in free or fixed MPS, or in the LP format of CPLEX or lp_solve.

    It is a `QuadraticProgram` if its objective has a quadratic term, and else a `LinearProgram`.

    The format, compression (gzip, bzip2, xz) and encoding (UTF-8, UTF-16, Latin-1) are detected
    from the content. Rows and columns keep the file's order and names. Integer columns are relaxed
    with a warning, and anything else that is doubtful gives a warning too.

    Raises
    ------
    FormatError
        If the file is damaged, or holds more than a linear or convex quadratic program.
    OSError
        If it cannot be opened.
    """
    text = load(_as_string(path))
    program = _reader(text)(text)
    for message in text.warnings:
        warnings.warn(message, stacklevel=2)
    return program


def write(lp: ConvexProgram, path: str | os.PathLike[str]) -> None:
    """Write a linear or quadratic program to a file named ``*.mps``, ``*.qps`` or ``*.lp``.

    To compress the file, add ``.gz``, ``.bz2`` or ``.xz`` to its name.

    The file appears whole or not at all, and reads back bit for bit, except that MPS may round the
    larger bound of a ranged row. Rows and columns without names are called R0, R1, … and C0, C1, ….

    Raises
    ------
    ValueError
        If the extension is unknown, or the format cannot hold a name or a row's bounds.
    """
    if not isinstance(lp, ConvexProgram):
        raise TypeError(
            f"lp must be a LinearProgram or a QuadraticProgram, not {type(lp).__name__}"
        )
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


def _reader(text: Text) -> Callable[[Text], ConvexProgram]:
    """Choose the reader by the file's first word.

    If no format starts with that word, the extension decides. The two LP formats may start alike,
    and lp_solve's is then told by its semicolons.
    """
    first = re.search(rb"\S|\Z", text.data)
    assert first is not None
    top = Text(text.path, text.data[first.start() : first.start() + TOP_BYTES])
    start = (top.with_plain_spaces() or top).data
    if _OPENS_LP_SOLVE.match(start):
        return read_lp_solve
    is_named_lp = format_extension(text.path) == ".lp" and not _OPENS_MPS.match(start)
    if not (is_named_lp or _OPENS_LP.match(start)):
        return read_mps
    has_statements = b";" in text.data and not start.lstrip().startswith(b"\\")
    return read_lp_solve if has_statements and not _END_LINE.search(text.data) else read_lp


def _as_string(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a str or a Path, not {type(path).__name__}")
    return os.fsdecode(path)
