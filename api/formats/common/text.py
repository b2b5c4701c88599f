"""Loading a file as the one kind of text that the readers see: UTF-8, with LF line ends.

Every step works on one chunk at a time. So a file that exceeds a limit is refused early, and Ctrl-C
acts between chunks.
"""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Annotated, BinaryIO

import numpy as np
from numpy.typing import NDArray

from dikin.formats.common.errors import FormatError
from dikin.kernels.runtime.compilation.signatures import READ_ONLY

Bytes = Annotated[NDArray[np.uint8], READ_ONLY]

# This is enough for about 10⁸ nonzeros, and positions still fit in 32 bits.
MAX_TEXT_BYTES = 4_000_000_000
# Some writers put a whole LP objective on one line. This is enough for 10⁷ terms.
MAX_LINE_BYTES = 2**28
# The slowest step, bzip2, takes a fraction of a second on a chunk of this size.
CHUNK_BYTES = 2**22

_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd"}
_PRINTABLE = b"\t\n\v\f" + bytes(range(32, 256))
_DOS_END_OF_FILE = b"\x1a"
# These are Unicode's spaces beyond ASCII, and the one of zero width.
_OTHER_SPACES = "\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200C))
)
_OTHER_SPACE = re.compile(b"|".join(space.encode() for space in _OTHER_SPACES))


@dataclass(frozen=True)
class Text:
    """A file's text, and the warnings that reading it has given so far."""

    path: str
    data: bytes = field(repr=False)
    warnings: list[UserWarning] = field(default_factory=list)

    @property
    def array(self) -> Bytes:
        return np.frombuffer(self.data, np.uint8)

    def stretches(self) -> Iterator[tuple[int, int]]:
        """The start and end of each run of whole lines, about a chunk long."""
        begin = 0
        while begin < len(self.data):
            end = self.data.find(b"\n", begin + CHUNK_BYTES) + 1 or len(self.data)
            yield begin, end
            begin = end

    def with_plain_spaces(self) -> "Text | None":
        """The text with a blank for each no-break or other Unicode space; None if it has none."""
        if self.data.isascii() or not _OTHER_SPACE.search(self.data):
            return None
        pieces = (_OTHER_SPACE.sub(b" ", self.data[begin:end]) for begin, end in self.stretches())
        return Text(self.path, b"".join(pieces))

    def error(self, position: int, cause: str) -> FormatError:
        """The error for a fault at the given byte."""
        starts = range(0, position, CHUNK_BYTES)
        line = 1 + sum(self.data.count(b"\n", at, min(at + CHUNK_BYTES, position)) for at in starts)
        return FormatError(self.path, line, cause)

    def warn(
        self, position: int, cause: str, count: int = 1, category: type[UserWarning] = UserWarning
    ) -> None:
        """Record a warning about the first of `count` similar places.

        The public function issues it later, so that it points at that function's caller.
        """
        others = f" (and {count - 1:,} more like it)" if count > 1 else ""
        self.warnings.append(category(str(self.error(position, cause + others))))


def load(path: str, *, verbatim: bool = False) -> Text:
    """Read a file, whatever its compression, encoding and line ends.

    With `verbatim`, line ends and other control characters are left as they are.
    """
    gathered = partial(_gathered, path, verbatim=verbatim)
    with open(path, "rb") as file:
        chunks = _decompressed(path, file)
        first = next(chunks, b"")
        if encoding := _utf16_encoding(first):
            return gathered(_transcoded(chain([first], chunks), encoding))
        text = gathered(chain([first.removeprefix(codecs.BOM_UTF8)], chunks))
    pieces = (text.data[begin:end] for begin, end in text.stretches())
    return text if _is_utf8(text) else gathered(_transcoded(pieces, "latin-1"))


def _decompressed(path: str, file: io.BufferedReader) -> Iterator[bytes]:
    head = file.peek()
    for magic, kind in _OTHER_ARCHIVES.items():
        if head.startswith(magic):
            raise FormatError(
                path, None, f"this is a {kind} archive; unpack it, or use gzip, bzip2 or xz"
            )
    for magic, decompressor in _DECOMPRESSORS.items():
        if head.startswith(magic):
            try:
                with decompressor(file) as stream:
                    yield from iter(partial(stream.read, CHUNK_BYTES), b"")
            except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
                raise FormatError(
                    path, None, f"the archive is damaged or cut short ({error})"
                ) from None
            return
    yield from iter(partial(file.read, CHUNK_BYTES), b"")


def _utf16_encoding(data: bytes) -> str | None:
    """Detect UTF-16 by its byte-order mark, or else by a zero byte in its first character."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if re.match(rb"[^\0]\0", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"\0[^\0]", data) else None


def _is_utf8(text: Text) -> bool:
    try:
        for begin, end in text.stretches():
            text.data[begin:end].decode()
    except UnicodeDecodeError:
        return False
    return True


def _transcoded(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """Convert the chunks to UTF-8.

    Bytes that cannot be decoded become a control character, which is later refused with the number
    of its line.
    """
    pieces = codecs.iterdecode(chunks, encoding, "replace")
    return (piece.replace("\ufffd", "\0").encode() for piece in pieces)


def _gathered(path: str, chunks: Iterable[bytes], verbatim: bool) -> Text:
    """Join the chunks, with LF line ends. Refuse control characters and text beyond the limits."""
    whole = io.BytesIO()
    line_start = 0

    def fault(position: int, cause: str) -> FormatError:
        return Text(path, whole.getvalue()).error(position, cause)

    for chunk in chunks if verbatim else _with_line_feeds(chunks):
        at = whole.tell()
        if at + len(chunk) > MAX_TEXT_BYTES:
            raise FormatError(
                path, None, f"the text is longer than the limit of {MAX_TEXT_BYTES:,} bytes"
            )
        whole.write(chunk)
        if at + _first_line_length(chunk) - line_start > MAX_LINE_BYTES:
            raise fault(
                line_start, f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes"
            )
        last = chunk.rfind(b"\n")
        if last >= 0:
            line_start = at + last + 1
        if not verbatim and (controls := chunk.translate(None, _PRINTABLE)):
            cause = (
                f"found the control character {controls[0]:#04x}: "
                "the file is damaged, or is not text"
            )
            raise fault(at + chunk.index(controls[0]), cause)
    return Text(path, whole.getvalue())


def _first_line_length(chunk: bytes) -> int:
    """Only a chunk's first line can be too long, because a chunk is shorter than the limit."""
    end = chunk.find(b"\n")
    return end if end >= 0 else len(chunk)


def _with_line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Convert every line end to LF.

    Each chunk is held back until the next has been seen. A CRLF may be split between the two, and
    the last chunk may end in the DOS end-of-file mark.
    """
    held = b""
    for chunk in chunks:
        yield _line_feeds(held.removesuffix(b"\r") if chunk.startswith(b"\n") else held)
        held = chunk
    tail = len(held.rstrip(_DOS_END_OF_FILE + b"\r\n"))
    yield _line_feeds(held[:tail] + held[tail:].replace(_DOS_END_OF_FILE, b""))


def _line_feeds(chunk: bytes) -> bytes:
    return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk
