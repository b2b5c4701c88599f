"""Standard streams whose failure does not stop a command."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast


def discard(stream: TextIO) -> None:
    """Send the stream to the null device, or Python would fail again on flushing it at exit."""
    with suppress(OSError), open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), stream.fileno())


class _Patient:
    """A stream that notes an error, and then discards what it is given."""

    def __init__(self, stream: TextIO, errors: list[OSError]) -> None:
        self._stream = stream
        self._errors = errors

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            self._errors.append(error)
            discard(self._stream)


@contextmanager
def postponing_stream_errors() -> Iterator[None]:
    """If a pipe closes or a disk fills under a standard stream, raise that only after the block."""
    errors: list[OSError] = []
    out, err = (s and cast(TextIO, _Patient(s, errors)) for s in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        yield
        print(end="", flush=True)
    if errors:
        raise errors[0]
