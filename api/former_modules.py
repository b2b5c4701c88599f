"""The modules in which earlier releases kept the classes that their pickles name.

A pickle records the module of each class, and imports it when it is loaded. `import dikin` comes
first in that import, and registers a stand-in for each module that has moved since.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each key is a module of release 0.1.0, and its value is the module that has its classes now.
MOVED = {
    "formats.errors": "formats.common.errors",
    "kernels.errors": "kernels.linalg.errors",
    "kernels.info": "kernels.linalg.info",
    "solvers.angular": "solvers.interior.angular",
    "solvers.dantzig_wolfe": "solvers.decomposition.dantzig_wolfe",
    "solvers.dual_affine": "solvers.interior.dual_affine",
    "solvers.network_simplex": "solvers.network.network_simplex",
    "solvers.path_following": "solvers.interior.path_following",
    "solvers.piecewise": "solvers.sensitivity.piecewise",
    "solvers.potential_reduction": "solvers.interior.potential_reduction",
    "solvers.primal_affine": "solvers.interior.primal_affine",
    "solvers.primal_dual": "solvers.interior.primal_dual",
    "solvers.projective": "solvers.interior.projective",
    "solvers.ranges": "solvers.sensitivity.ranges",
    "solvers.result": "solvers.core.result",
    "solvers.separation": "solvers.ellipsoid.separation",
    "structure.basis": "structure.models.basis",
    "structure.program": "structure.models.program",
    "structure.verification": "structure.models.verification",
}


class _FormerModule(ModuleType):
    """Imports the present module when one of its classes is first asked for."""

    def __getattr__(self, name: str) -> object:
        if not name[:1].isupper():
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        present = MOVED[self.__name__.removeprefix("dikin.")]
        return getattr(import_module(f"dikin.{present}"), name)


def register() -> None:
    for former in MOVED:
        module = _FormerModule(f"dikin.{former}")
        module.__spec__ = ModuleSpec(module.__name__, None)
        sys.modules.setdefault(module.__name__, module)
