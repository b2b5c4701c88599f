"""Compiled sparse kernels for A·D²·Aᵀ, and the linear-programming methods built on them.

The names in ``__all__`` are public. Any other name may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dikin import former_modules
from dikin.whole_imports import import_whole

if TYPE_CHECKING:
    from dikin.files import read, write
    from dikin.formats.common.errors import FormatError
    from dikin.plotting import plot
    from dikin.scipy_interface import linprog
    from dikin.sensitivity import parametric, ranging
    from dikin.smps import read_smps
    from dikin.solvers.core.result import Iteration, Result, Status
    from dikin.solving import solve
    from dikin.solving_again import Solver
    from dikin.structure.models.basis import Basis
    from dikin.structure.models.program import LinearProgram
    from dikin.structure.models.quadratic_program import QuadraticProgram
    from dikin.structure.models.verification import Residuals
    from dikin.structure.stages.multistage import MultiStageProgram
    from dikin.structure.stages.program import TwoStageProgram

__all__ = [
    "Basis",
    "FormatError",
    "Iteration",
    "LinearProgram",
    "MultiStageProgram",
    "QuadraticProgram",
    "Residuals",
    "Result",
    "Solver",
    "Status",
    "TwoStageProgram",
    "linprog",
    "parametric",
    "plot",
    "ranging",
    "read",
    "read_smps",
    "solve",
    "write",
]

# The module that defines each public name. It is imported on first use, so that
# `import dikin.kernels` does not load the layers above it.
_DEFINING_MODULES = {
    "Basis": "dikin.structure.models.basis",
    "FormatError": "dikin.formats.common.errors",
    "Iteration": "dikin.solvers.core.result",
    "LinearProgram": "dikin.structure.models.program",
    "MultiStageProgram": "dikin.structure.stages.multistage",
    "QuadraticProgram": "dikin.structure.models.quadratic_program",
    "Residuals": "dikin.structure.models.verification",
    "Result": "dikin.solvers.core.result",
    "Solver": "dikin.solving_again",
    "Status": "dikin.solvers.core.result",
    "TwoStageProgram": "dikin.structure.stages.program",
    "linprog": "dikin.scipy_interface",
    "parametric": "dikin.sensitivity",
    "plot": "dikin.plotting",
    "ranging": "dikin.sensitivity",
    "read": "dikin.files",
    "read_smps": "dikin.smps",
    "solve": "dikin.solving",
    "write": "dikin.files",
}
_PACKAGES = ("adapters", "kernels", "solvers")

former_modules.register()


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return import_whole(f"dikin.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("dikin")
    if name not in _DEFINING_MODULES:
        raise AttributeError(f"module 'dikin' has no attribute {name!r}")
    value = getattr(import_whole(_DEFINING_MODULES[name]), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
