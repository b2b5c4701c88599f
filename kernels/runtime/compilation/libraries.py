"""The LLVM half of compiling, done once for each kernel.

numba optimises every function and generates its machine code, and then does both again inside each
caller. Here a callee is only simplified. The kernel links all its callees, and is optimised and
turned into machine code as one module.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary

ENVIRONMENT = "_ZN08NumbaEnv"  # numba looks up the variables with this prefix by name


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Turn numba's stack slots and tuples into registers, so that there is less to link."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_dead_code_elimination_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class CalleeLibrary(_Library):
    """The code of a function that only compiled code calls. It has no machine code of its own."""

    def finalize(self) -> None:
        self._finalized = True


class KernelLibrary(_Library):
    """The code of a function that Python calls, with that of everything that it calls."""

    def finalize(self) -> None:
        module = self._final_module
        entry_points = {function.name for function in _defined(module)}
        for library in _callees(self, set()):
            module.link_in(library._get_module_for_linking(), preserve=True)
        # LLVM may drop the unused arguments of a private function, and its body once it is inlined.
        for function in _defined(module):
            if function.name not in entry_points:
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        module.verify()
        self._finalize_final_module()


def _defined(module: Any) -> Iterator[Any]:
    return (function for function in module.functions if not function.is_declaration)


def _callees(caller: Any, seen: set[Any]) -> list[Any]:
    """The libraries to link, each after all its callers, as the linker takes only what is used."""
    order: list[Any] = []
    for library in caller._linking_libraries:
        if library not in seen:
            seen.add(library)
            below = _callees(library, seen) if isinstance(library, CalleeLibrary) else []
            order = [library, *below, *order]
    return order
