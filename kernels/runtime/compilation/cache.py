"""The compile cache of one kernel, keyed on everything that its machine code depends on."""

import hashlib
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache

from dikin.kernels.runtime.compilation import files
from dikin.kernels.runtime.compilation.fingerprint import fingerprint
from dikin.kernels.runtime.compilation.folders import IN_WHEEL, cache_folders, writable_folder
from dikin.kernels.runtime.compilation.records import from_record, to_record
from dikin.kernels.runtime.compilation.signatures import Signature
from dikin.kernels.runtime.compilation.targets import Target, own_target, runnable_tier

DIGITS = 16  # of a digest, in a file's name
# The settings of numba that change the code that it makes.
SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class KernelCache(NullCache):  # type: ignore[misc]
    """A file is named kernel.source.toolchain.signature, with digests for the last three."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = f"{function.__module__}.{function.__name__}"

    def find(self, signature: Signature) -> Path | None:
        return next((path for path in self._candidates(signature) if _is_file(path)), None)

    def destination(self, signature: Signature) -> Path | None:
        """Where the kernel will be kept when it has been compiled, if anywhere."""
        folder = writable_folder()
        if folder is None or fingerprint(self._module) is None:
            return None
        return folder / self._file_name(signature, own_target())

    def load_overload(self, signature: Signature, target_context: Any) -> Any:
        for path in self._candidates(signature):
            record = files.read(path)
            if record and (compiled := from_record(signature, record, target_context)):
                return compiled
        return None

    def save_overload(self, signature: Signature, compiled: Any) -> None:
        path = self.destination(signature)
        if path and not compiled.library.has_dynamic_globals:
            with suppress(OSError):
                files.write(path, to_record(signature, compiled))

    def _candidates(self, signature: Signature) -> Iterator[Path]:
        """The wheel comes first, so that results do not depend on what the cache holds."""
        if fingerprint(self._module) is None:
            return
        if tier := runnable_tier():
            yield IN_WHEEL / self._file_name(signature, tier)
        for folder in cache_folders():
            yield folder / self._file_name(signature, own_target())

    def _file_name(self, signature: Signature, target: Target) -> str:
        source = str(fingerprint(self._module))[:DIGITS]
        return f"{self._name}.{source}.{_toolchain(target)}.{_digest(signature)}{files.SUFFIX}"


@cache
def _toolchain(target: Target) -> str:
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    settings = [int(getattr(numba.config, name) or 0) for name in SETTINGS]
    return _digest((versions, settings, sys.platform, platform.machine(), target))


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:DIGITS]


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # the folder belongs to another user
        return False
