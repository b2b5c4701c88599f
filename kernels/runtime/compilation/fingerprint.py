"""A digest of all the source that a kernel is built from.

numba stamps a cached function with the path and date of its own file. That misses an edit to a
callee in another file, and differs between two installations of the same code. This digest covers
the text of the module and of the dikin modules that it imports, transitively, and nothing else.
"""

import hashlib
import marshal
import re
import sys
from functools import cache
from typing import Any

_IMPORT = re.compile(rb"^from (dikin[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def fingerprint(module: str) -> str | None:
    """The digest for a module that has been imported, or None if its code cannot be read."""
    found = {module}
    pending = [module]
    try:
        while pending:
            new = _contents(pending.pop())[1] - found
            found |= new
            pending += new
    except (OSError, ImportError, AttributeError, KeyError):
        return None
    return hashlib.sha256(b"".join(_contents(name)[0] for name in sorted(found))).hexdigest()


@cache
def _contents(name: str) -> tuple[bytes, set[str]]:
    """A digest of one module, and the dikin modules that it imports."""
    module = sys.modules[name]
    loader: Any = module.__loader__
    try:
        is_source = str(module.__file__).endswith(".py")
        text = loader.get_data(module.__file__) if is_source else None
    except (OSError, AttributeError):
        text = None
    if text is None:  # a frozen application may hold only bytecode
        code = loader.get_code(name)
        if code is None:
            raise ImportError(name)
        imports = {one for one in code.co_names if one.startswith("dikin.") and one in sys.modules}
        imports |= {f"{one}.{member}" for one in imports for member in code.co_names}
        return hashlib.sha256(marshal.dumps(code, 2)).digest(), imports & sys.modules.keys()
    imports = set()
    for package, members in _IMPORT.findall(text):
        for member in re.findall(rb"\w+", members):
            submodule = (package + b"." + member).decode()
            imports.add(submodule if submodule in sys.modules else package.decode())
    return hashlib.sha256(text).digest(), imports & sys.modules.keys()
