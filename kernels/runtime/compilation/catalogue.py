"""The list of all kernels with their signatures, and the batches in which they are compiled."""

import pkgutil
from collections import defaultdict
from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any, NamedTuple

from dikin.kernels.runtime.compilation.signatures import Signature

PACKAGES = ("kernels", "structure", "solvers", "formats")


class Entry(NamedTuple):
    """One piece of machine code."""

    kernel: Any
    signature: Signature

    @property
    def name(self) -> str:
        function = self.kernel.py_func
        return f"{function.__module__}.{function.__name__}".removeprefix("dikin.")

    @property
    def is_listed(self) -> bool:
        """Whether its name alone tells another process which entry this is."""
        module = self.kernel.py_func.__module__
        if not module.startswith("dikin."):
            return False
        own = [entry for entries in _declared[module] for entry in entries()]
        return [entry for entry in own if entry.kernel is self.kernel] == [self]


# For each module that has been imported, the functions that list its entries.
_declared: dict[str, list[Callable[[], Iterable[Entry]]]] = defaultdict(list)

# A batch is a list of packages, modules and kernels, without the leading "dikin.".
# Processes work through it from both ends, so the largest kernels are at its ends.
_FACTOR = """
    kernels.numeric.factorize kernels.numeric.assembly kernels.numeric.simplicial
    kernels.linalg.sparse._transpose
    kernels.symbolic.layout kernels.symbolic.supernodes kernels.symbolic.common.tree
    kernels.symbolic.greedy kernels.numeric.substitute.substitute
"""
_CHECKS = "kernels.linalg.sparse._is_canonical kernels.linalg.vectors"
_SYMMETRIC = """
    kernels.symbolic.common.mirror kernels.linalg.symmetry kernels.linalg.triangle
    kernels.numeric.null_pivots.count_small_pivots
"""
_PRODUCTS = "kernels.linalg.operators kernels.linalg.space"
_SYSTEM = f"{_PRODUCTS} kernels.symbolic.common.graph._join {_FACTOR}"
_STANDARD_FORM = """
    structure.models structure.reformulation solvers.core
    structure.special.remote_bounds._find_sides
"""
_SIMPLEX = """
    solvers.simplex.primal solvers.simplex.primal_phases kernels.basis solvers.simplex.scaled
    solvers.simplex.placing solvers.simplex.values solvers.simplex.dual_phases solvers.simplex.dual
    solvers.simplex.vertex_driver structure.models structure.reformulation.scaling
    solvers.simplex.crash
"""

# When a call finds a kernel missing, it compiles the batch of every module on its call stack.
# A batch holds what the smallest model needs. Any other kernel is compiled when it is reached.
BATCHES = {
    "kernels.symmetric": f"{_FACTOR} {_CHECKS} {_SYMMETRIC}",
    "kernels.pivoting.factor": "kernels.pivoting",
    "kernels.normal_equations": f"{_CHECKS} {_SYSTEM}",
    "kernels.symbolic.dissection.recursion": "kernels.symbolic.dissection",
    "structure.presolve.presolved": "structure.presolve",
    "structure.presolve.folding.folded": "structure.presolve",
    "solvers.attempts": f"{_STANDARD_FORM} kernels.backends.elimination {_SYSTEM}",
    "solvers.interior.primal_dual": "solvers.interior.common.complementarity",
    "solvers.simplex.methods": _SIMPLEX,
    "solvers.simplex.phases": _SIMPLEX,
    "kernels.blocks.cholesky": "kernels.blocks.lane_cholesky kernels.blocks.cholesky",
    "kernels.blocks.qr": "kernels.blocks.chain",
    "formats.mps.reader": "formats.common",
    "formats.lp.reader": "formats.lp formats.common",
    "formats.lp_solve.reader": "formats.lp_solve formats.common",
}
# These lie within a batch's modules, but small models do not reach them.
RARE = """
    structure.presolve.rules.dependent_equations._eliminate
    structure.presolve.rules.dependent_equations._add_combination
    structure.presolve.postsolve.redo_steps structure.presolve.rules.aggregation.redo_aggregations
    structure.presolve.blocks._undo_each structure.presolve.blocks._redo_steps_of_each
    structure.presolve.blocks._redo_aggregations_of_each
    structure.models.hessian._gather structure.presolve.common.steps._add_costs
    kernels.numeric.assembly._mirror structure.models.model._nearer_sides
    structure.models.residuals.row_scales structure.presolve.folding.folded._sum_lines
""".split()  # noqa: SIM905
# For a stored matrix, only other kernels call these, and they are compiled along with those.
CALLEES = """
    structure.models.residuals.primal_residual structure.models.residuals.dual_residual
    structure.models.residuals.row_sums structure.models.residuals.column_sums
    structure.models.units._list_sizes structure.models.dust._has_tiny_entry
""".split()  # noqa: SIM905


def declare(module: str, entries: Callable[[], Iterable[Entry]]) -> None:
    _declared[module].append(entries)


def entries_of(names: Iterable[str]) -> list[Entry]:
    """Import these packages, modules and kernels, and list their entries, each once."""
    return list(dict.fromkeys(entry for name in names for entry in _entries(f"dikin.{name}")))


def every_entry() -> list[Entry]:
    entries_of(PACKAGES)  # some entries derive from others, which must all be imported first
    return entries_of(PACKAGES)


def imported_entries(*, but: str = "") -> list[Entry]:
    """The entries of all of dikin's modules that have been imported, but for one module."""
    modules = [name for name in sorted(_declared) if name.startswith("dikin.") and name != but]
    return [entry for name in modules for entries in _declared[name] for entry in entries()]


def batch_for(callers: Iterable[str]) -> list[Entry]:
    """The entries that a call is about to need, to judge by the modules on its stack."""
    batches = (BATCHES.get(module.removeprefix("dikin."), "") for module in callers)
    names = [name for batch in batches for name in batch.split()]
    return [entry for entry in entries_of(names) if entry.name not in RARE + CALLEES]


def _entries(name: str) -> list[Entry]:
    parent, _, last = name.rpartition(".")
    if not hasattr(import_module(parent), "__path__"):
        return [entry for entry in _entries(parent) if entry.kernel.py_func.__name__ == last]
    module = import_module(name)
    found = [entry for entries in _declared[name] for entry in entries()]
    for child in pkgutil.iter_modules(getattr(module, "__path__", ())):
        found += _entries(f"{name}.{child.name}")
    return found
