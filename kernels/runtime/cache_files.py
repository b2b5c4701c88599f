"""Where one kernel's compiled forms are kept: a file for each, named for what it was built from.

numba numbers its files in an index. Two processes that compile different signatures at once can
then take the same number, after which the index gives one signature the other's machine code. These
files need no index.
"""

import glob
import hashlib
import os
import pickle
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.serialize import dumps

DIGITS = 16  # of a digest, in a file's name


class CacheFiles:
    """Reads from any of the folders, and writes to the first.

    A cache that fails costs time, and nothing else.
    """

    def __init__(self, folders: Sequence[str], name: str, stamp: object) -> None:
        self.folders = folders
        self.name = name
        self.stamp = stamp

    def load(self, key: object) -> Any:
        for folder in self.folders:
            with suppress(OSError):
                content = Path(folder, self._file_name(key)).read_bytes()
                if content[:4] == _checksum(record := content[4:]):
                    saved_key, data = pickle.loads(record)
                    if saved_key == key:
                        return data
        return None

    def save(self, key: object, data: Any) -> None:
        """Also removes the files that an older source left."""
        path = Path(self.folders[0], self._file_name(key))
        record = dumps((key, data))
        draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
        try:
            draft.write_bytes(_checksum(record) + record)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        for other in path.parent.glob(f"{glob.escape(self.name)}.*.nbc"):
            if not other.name.startswith(self._prefix()):
                other.unlink(missing_ok=True)

    def _prefix(self) -> str:
        return f"{self.name}.{_digest(self.stamp)}."

    def _file_name(self, key: object) -> str:
        return f"{self._prefix()}{_digest(key)}.nbc"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:DIGITS]


def _checksum(record: bytes) -> bytes:
    return zlib.crc32(record).to_bytes(4)
