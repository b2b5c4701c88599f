"""The files of the compile cache: one for each compiled kernel, named for what it was built from.

numba numbers its files in an index. Two processes that compile different signatures at once can
then take the same number, after which the index gives one signature the other's machine code.
These files need no index. A cache that fails costs time, and nothing else.
"""

import os
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

SUFFIX = ".nbc"
DAY = 24 * 3600.0
# A file is removed when it has not been used for this many seconds.
LIFETIME = 30 * DAY
# The files used least recently are removed when the folder holds more bytes than this.
CAPACITY = 500e6
# A process waits this many seconds for another to compile a kernel, which may have been suspended.
LONGEST_WAIT = 120.0
POLL = 0.05  # seconds


def read(path: Path) -> bytes | None:
    """The file's record, or None if it is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):  # the date of a file is that of its last use, to within a day
        if path.stat().st_mtime < time.time() - DAY:
            os.utime(path)
    record = content[4:]
    return record if record and content[:4] == _checksum(record) else None


def write(path: Path, record: bytes) -> None:
    """Other processes see the whole file or none of it."""
    draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(_checksum(record) + record)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def prune(folder: Path) -> None:
    """Remove the files that have gone unused for long, or that exceed the folder's capacity."""
    dated = []
    with suppress(OSError):
        for path in folder.iterdir():
            if path.suffix in (SUFFIX, ".lock", ".tmp"):
                with suppress(OSError):
                    dated.append((path.stat(), path))
    size = 0
    for status, path in sorted(dated, key=lambda entry: -entry[0].st_mtime):
        size += status.st_size
        if size > CAPACITY or status.st_mtime < time.time() - LIFETIME:
            with suppress(OSError):
                path.unlink()


@contextmanager
def claim(path: Path | None, pause: Callable[[], None] | None = None) -> Iterator[bool]:
    """Take the right to make a file, and yield whether this process should go on to make it.

    Without `pause`, that is False if another process has the right. With it, this waits its turn,
    and calls `pause` meanwhile. Where files cannot be locked, every process may go on.
    """
    if path is None:
        yield True
        return
    from filelock import FileLock, Timeout

    lock = FileLock(path.with_suffix(".lock"))
    give_up = time.monotonic() + LONGEST_WAIT
    go_on = True
    while time.monotonic() < give_up:
        try:
            lock.acquire(timeout=POLL if pause else 0)
        except Timeout:
            if pause:
                pause()
                continue
            go_on = False
        except (OSError, NotImplementedError):
            pass
        break
    try:
        yield go_on
    finally:
        lock.release()


def _checksum(record: bytes) -> bytes:
    return zlib.crc32(record).to_bytes(4)
