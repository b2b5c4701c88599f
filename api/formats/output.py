"""Saving text: compressed as the file's name says, and either whole or not at all."""

import bz2
import gzip
import lzma
import os
import shutil
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO

GZIP_LEVEL = 6  # the gzip command's default; Python's 9 is several times slower
XZ_PRESET = 1  # likewise: the higher presets are very slow on repetitive text

COMPRESSORS: dict[str, Callable[[BinaryIO], AbstractContextManager[Any]]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", GZIP_LEVEL, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb", preset=XZ_PRESET),  # noqa: SIM115
}


def format_extension(path: str) -> str:
    """The extension that names the format, in lower case: ".mps" for "model.MPS.gz"."""
    name = Path(path.lower())
    return Path(name.stem).suffix if name.suffix in COMPRESSORS else name.suffix


def save(path: str, pieces: Iterable[str]) -> None:
    """Write a new file beside `path`, then rename it. A link is followed, and permissions are kept."""
    compressor = COMPRESSORS.get(Path(path).suffix.lower(), nullcontext)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".dikin-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            with compressor(file) as stream:
                for piece in pieces:
                    stream.write(piece.encode())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:  # name the caller's file, not the draft
        raise OSError(error.errno, error.strerror, path) from None
    finally:
        with suppress(OSError):
            draft.unlink()
