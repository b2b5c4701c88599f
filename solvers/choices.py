"""Methods by name."""

from dikin.solvers.angular import Angular
from dikin.solvers.dual_affine import DualAffine
from dikin.solvers.method import Method
from dikin.solvers.path_following import PathFollowing
from dikin.solvers.potential_reduction import PotentialReduction
from dikin.solvers.primal_affine import PrimalAffine
from dikin.solvers.primal_dual import PrimalDual
from dikin.solvers.projective import Projective

METHODS: dict[str, Method] = {
    "primal-dual": PrimalDual(),
    "projective": Projective(),
    "dual-affine": DualAffine(),
    "primal-affine": PrimalAffine(),
    "angular": Angular(),
    "path-following": PathFollowing(),
    "potential-reduction": PotentialReduction(),
}


def as_method(given: str | Method) -> Method:
    if isinstance(given, str):
        if given not in METHODS:
            raise ValueError(f"unknown method {given!r}; use one of {', '.join(METHODS)}")
        return METHODS[given]
    if isinstance(given, type) or not hasattr(given, "iterates"):
        raise TypeError(f"method must be a name, or parameters such as dikin.solvers.PrimalDual(), not {given!r}")
    return given
