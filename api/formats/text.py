"""From a file as it was saved to the one kind of text that readers see: UTF-8, with LF line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from io import BufferedIOBase
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from dikin.formats.errors import FormatError

Bytes = NDArray[np.uint8]

MAX_TEXT_BYTES = 4_000_000_000  # about 10⁸ nonzeros, and positions still fit in 32 bits
MAX_LINE_BYTES = 2**24
CHUNK_BYTES = 4 * MAX_LINE_BYTES  # in any encoding, a chunk with no line end is past the limit

_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], BufferedIOBase]] = {
    b"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd"}
_PRINTABLE = b"\t\n\v\f" + bytes(range(32, 256))
_DOS_END_OF_FILE = b"\x1a"


@dataclass(frozen=True)
class Text:
    """A file's text, and the warnings that reading it has given so far."""

    path: str
    data: bytes = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    @property
    def array(self) -> Bytes:
        return np.frombuffer(self.data, np.uint8)

    def error(self, position: int, cause: str) -> FormatError:
        """The error for a fault at the given byte."""
        return FormatError(self.path, self.data.count(b"\n", 0, position) + 1, cause)

    def warn(self, position: int, cause: str) -> None:
        """Note a doubt. The public function issues it, and so can point at its own caller."""
        self.warnings.append(str(self.error(position, cause)))


def load(path: str) -> Text:
    """Read a file, whatever its compression, encoding and line ends."""
    data = _to_utf8(path, _decompressed(path)).rstrip(_DOS_END_OF_FILE)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _check_size(path, len(data))
    text = Text(path, data)
    _check_line_lengths(text)
    if controls := data.translate(None, _PRINTABLE):
        cause = f"found the control character {controls[0]:#04x}: the file is damaged, or is not text"
        raise text.error(data.index(controls[0]), cause)
    return text


def _decompressed(path: str) -> bytes:
    with open(path, "rb") as file:
        head = file.peek()
        for magic, kind in _OTHER_ARCHIVES.items():
            if head.startswith(magic):
                raise FormatError(path, None, f"this is a {kind} archive; unpack it, or use gzip, bzip2 or xz")
        for magic, decompressor in _DECOMPRESSORS.items():
            if head.startswith(magic):
                try:
                    with decompressor(file) as stream:
                        return _read_within_limits(path, stream)
                except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
                    raise FormatError(path, None, f"the archive is damaged or cut short ({error})") from None
        return _read_within_limits(path, file)


def _read_within_limits(path: str, stream: BufferedIOBase) -> bytes:
    chunks = []
    while chunk := stream.read(CHUNK_BYTES):
        chunks.append(chunk)
        _check_size(path, sum(map(len, chunks)))
        if len(chunk) == CHUNK_BYTES and b"\n" not in chunk and b"\r" not in chunk:
            break  # enough for the check of line lengths to refuse
    return b"".join(chunks)


def _to_utf8(path: str, data: bytes) -> bytes:
    if encoding := _utf16_encoding(data):
        try:
            return data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding).count("\n") + 1
            raise FormatError(path, line, f"the UTF-16 text is damaged ({error.reason})") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            return data.decode("latin-1").encode()
    return data


def _utf16_encoding(data: bytes) -> str | None:
    """Without a byte-order mark, UTF-16 shows in the zero half of its first character."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if re.match(rb"[^\0]\0", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"\0[^\0]", data) else None


def _check_size(path: str, size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise FormatError(path, None, f"the text is longer than the limit of {MAX_TEXT_BYTES:,} bytes")


def _check_line_lengths(text: Text) -> None:
    start = 0
    while start + MAX_LINE_BYTES < len(text.data):
        end = text.data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            raise text.error(start, f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
        start = end + 1
