"""Saving a file: compressed as the file's name says, and either whole or not at all."""

import bz2
import errno
import gzip
import io
import lzma
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

# This is the gzip command's default. Python's default of 9 is several times slower.
GZIP_LEVEL = 6
# The higher presets are very slow on repetitive text.
XZ_PRESET = 1
# Compressing this many characters takes a fraction of a second, and Ctrl-C acts between pieces.
PIECE_CHARACTERS = 2**20

COMPRESSORS: dict[str, Callable[[BinaryIO], AbstractContextManager[Any]]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", GZIP_LEVEL, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb", preset=XZ_PRESET),  # noqa: SIM115
}

Choice = TypeVar("Choice")


def format_extension(path: str) -> str:
    """The extension that names the format, in lower case: ".mps" for "model.MPS.gz"."""
    name = Path(path.lower())
    return Path(name.stem).suffix if name.suffix in COMPRESSORS else name.suffix


def choose_by_extension(path: str, choices: Mapping[str, Choice]) -> Choice:
    extension = format_extension(path)
    if extension not in choices:
        patterns = " or ".join("*" + known for known in choices)
        raise ValueError(
            f"path {path!r} has an unknown extension; use {patterns}, "
            f"alone or followed by one of {', '.join(COMPRESSORS)}"
        )
    return choices[extension]


def check_writable(path: Path) -> None:
    """Raise the OSError that `save` would, as far as can be told beforehand."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder", str(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path))
    if target.exists() and not os.access(target, os.W_OK):
        # Renaming a new file over it would bypass its write protection.
        raise PermissionError(errno.EACCES, "Cannot write to this file", str(path))
    if not _is_stream(target) and not os.access(target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "Cannot write to this file's folder", str(path))


def save(path: str, pieces: Iterable[str]) -> None:
    """Save text as UTF-8. That has no lone surrogates, so they are written as their escapes."""
    save_bytes(path, (piece.encode(errors="backslashreplace") for piece in _even_pieces(pieces)))


def save_bytes(path: str, pieces: Iterable[bytes]) -> None:
    """Write a new file beside `path`, then rename it.

    A link is followed, and permissions are kept.
    """
    check_writable(Path(path))
    compressor = COMPRESSORS.get(Path(path).suffix.lower(), nullcontext)
    target = Path(os.path.realpath(path))
    try:
        with (
            target.open("wb") if _is_stream(target) else _replacing(target) as file,
            compressor(file) as stream,
        ):
            for piece in pieces:
                stream.write(piece)
    except OSError as error:  # name the caller's file, not the temporary one
        raise OSError(error.errno, error.strerror, path) from None


def _is_stream(target: Path) -> bool:
    """A named pipe or a device must be written to, and never replaced."""
    return target.exists() and not target.is_file()


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    temporary = target.with_name(f".dikin-{os.urandom(8).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _even_pieces(pieces: Iterable[str]) -> Iterator[str]:
    """The same text, with small pieces joined and large ones cut."""
    pending = io.StringIO()
    for piece in pieces:
        pending.write(piece)
        if pending.tell() >= PIECE_CHARACTERS:
            text = pending.getvalue()
            pending = io.StringIO()
            for at in range(0, len(text), PIECE_CHARACTERS):
                yield text[at : at + PIECE_CHARACTERS]
    yield pending.getvalue()
