"""A compiled kernel as bytes, and back.

numba stores a kernel's bitcode beside its machine code, and parses it on every load, which takes
half the time of loading. Only a compiled caller needs the bitcode, so here it is parsed on demand.
"""

import pickle
from functools import cache, partial
from typing import Any

from llvmlite import binding as llvm
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from dikin.kernels.runtime.compilation.signatures import Signature


def to_record(signature: Signature, compiled: Any) -> bytes:
    (name, kind, (machine_code, bitcode)), *rest = compiled._reduce()
    module = compiled.library._final_module
    values = [*module.functions, *module.global_variables]
    symbols = {value.name for value in values if not value.is_declaration}
    library = name, kind, (machine_code, llvm.parse_assembly("").as_bitcode())
    return bytes(dumps((signature, library, rest, sorted(symbols), bitcode)))


def from_record(signature: Signature, record: bytes, target_context: Any) -> Any:
    """Load the kernel, or return None if the record is of another signature.

    This does not import numba's compiler, which would outlast a small solve.
    """
    saved_signature, library, rest, symbols, bitcode = pickle.loads(record)
    if saved_signature != signature:
        return None
    rtsys.initialize(target_context)
    target_context.codegen()._engine._defined_symbols.update(symbols)
    compiled = CompileResult._rebuild(target_context, library, *rest)
    compiled.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
    return compiled
