"""The compile cache, keyed on everything that a kernel was built from.

numba stamps a cached function with its own file alone, and so misses an edit to a callee in
another file. Here the stamp covers the module and the dikin modules that it imports, transitively.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from dikin.kernels.runtime.cache_files import CacheFiles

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
    found = {module}
    pending = [module]
    while pending:
        new = _source(pending.pop())[1] - found
        found |= new
        pending += new
    return hashlib.sha256(b"".join(_source(name)[0] for name in sorted(found))).hexdigest()


class ImportAwareCache(NullCache):  # type: ignore[misc]
    """A kernel's cache, in the folder that numba would choose and under the stamp of `fingerprint`.

    Files beside the package are read even if it is read-only, as in an image that was built with
    `dikin compile`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(function.__code__.co_filename)
        folders = []
        with suppress(RuntimeError, OSError):  # no folder can be written to
            folders.append(CompileResultCacheImpl(function).locator.get_cache_path())
        if not numba.config.CACHE_DIR:
            folders.append(str(source.with_name("__pycache__")))
        versions = f"{sys.implementation.cache_tag}-numba-{numba.__version__}"
        name = f"{source.stem}.{function.__qualname__}.{versions}"
        checks = "-checked" if numba.config.BOUNDSCHECK else ""
        self._files = CacheFiles(folders, name + checks, fingerprint(function.__module__))

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Load a kernel without importing numba's compiler, which takes longer than a small solve."""
        rtsys.initialize(target_context)
        data = self._files.load((signature, target_context.codegen().magic_tuple()))
        return data and CompileResult._rebuild(target_context, *data)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._files.folders and not compiled.library.has_dynamic_globals:
            with suppress(OSError):
                self._files.save((signature, compiled.codegen.magic_tuple()), compiled._reduce())
