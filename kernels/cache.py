"""The compile cache, keyed on everything that a kernel was built from.

numba stamps a cached function with its own file alone, and so misses an edit to a callee in
another file. Here the stamp covers the module and the dikin modules that it imports, transitively.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.runtime import rtsys

_IMPORT = re.compile(rb"^from (dikin[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(module: str) -> tuple[bytes, frozenset[str]]:
    """A digest of a loaded module's text, and the loaded dikin modules that it names."""
    text = Path(str(sys.modules[module].__file__)).read_bytes()
    imports = set()
    for package, names in _IMPORT.findall(text):
        for name in re.findall(rb"\w+", names):
            submodule = (package + b"." + name).decode()
            imports.add(submodule if submodule in sys.modules else package.decode())
    return hashlib.sha256(text).digest(), frozenset(imports & sys.modules.keys())


@cache
def fingerprint(module: str) -> str:
    """A digest of the module and of every dikin module that it depends on."""
    found, pending = {module}, [module]
    while pending:
        new = _source(pending.pop())[1] - found
        found |= new
        pending += new
    return hashlib.sha256(b"".join(_source(name)[0] for name in sorted(found))).hexdigest()


class ImportAwareCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, in numba's places, under the stamp of `fingerprint`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = self._impl.filename_base + ("-checked" if numba.config.BOUNDSCHECK else "")
        self._cache_file = IndexDataCacheFile(self._cache_path, name, fingerprint(function.__module__))

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Without importing all that numba can compile, which takes longer than solving a small model."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)

    @classmethod
    def for_function(cls, function: Callable[..., Any]) -> Any:
        """The function's cache, or none if there is no folder to write to."""
        try:
            return cls(function)
        except (RuntimeError, OSError):
            return NullCache()
