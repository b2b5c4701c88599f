"""Methods and linear solvers by name."""

from dikin.kernels.backends.choices import CHOICES, as_choice
from dikin.kernels.backends.foreign import LinearSolver
from dikin.kernels.backends.protocol import Choice
from dikin.solvers.auto import Automatic
from dikin.solvers.core.foreign import ForeignMethod, HasIterates
from dikin.solvers.core.method import IterativeMethod, Method
from dikin.solvers.decomposition.dantzig_wolfe import DantzigWolfe
from dikin.solvers.ellipsoid.method import Ellipsoid
from dikin.solvers.interior.angular import Angular
from dikin.solvers.interior.dual_affine import DualAffine
from dikin.solvers.interior.path_following import PathFollowing
from dikin.solvers.interior.potential_reduction import PotentialReduction
from dikin.solvers.interior.primal_affine import PrimalAffine
from dikin.solvers.interior.primal_dual import PrimalDual
from dikin.solvers.interior.projective import Projective
from dikin.solvers.network.network_simplex import NetworkSimplex
from dikin.solvers.simplex.methods import DualSimplex, Simplex
from dikin.structure.special.bound_row_selection import Implicit

INTERIOR_METHODS: dict[str, IterativeMethod] = {
    "primal-dual": PrimalDual(),
    "projective": Projective(),
    "dual-affine": DualAffine(),
    "primal-affine": PrimalAffine(),
    "angular": Angular(),
    "path-following": PathFollowing(),
    "potential-reduction": PotentialReduction(),
}
METHODS: dict[str, Method] = {
    **INTERIOR_METHODS,
    "simplex": Simplex(),
    "dual-simplex": DualSimplex(),
    "network-simplex": NetworkSimplex(),
    "dantzig-wolfe": DantzigWolfe(),
    "ellipsoid": Ellipsoid(),
    "auto": Automatic(),
}
LINEAR_SOLVERS: dict[str, Choice] = {**CHOICES, "implicit-rows": Implicit(CHOICES["auto"])}

GivenMethod = str | Method | HasIterates


def as_method(given: GivenMethod) -> Method:
    if isinstance(given, str):
        if given not in METHODS:
            raise ValueError(f"unknown method {given!r}; use one of {', '.join(METHODS)}")
        return METHODS[given]
    if isinstance(given, Method):
        return given
    if isinstance(given, type) or not callable(getattr(given, "iterates", None)):
        raise TypeError(
            "method must be a name, parameters such as dikin.solvers.PrimalDual(), "
            f"or an object with iterates(problem, context), not {given!r}"
        )
    return ForeignMethod(given)


def name_of(method: Method) -> str:
    """The name that selects a method of this class, or else the name of the class."""
    names = (name for name, known in METHODS.items() if type(known) is type(method))
    return next(names, method.name)


def as_linear_solver(given: str | LinearSolver) -> Choice:
    if given in ("block-qr", "block-cholesky"):
        raise ValueError(
            f"linear_solver {given!r} needs a TwoStageProgram, such as dikin.read_smps gives"
        )
    return as_choice(given, "linear_solver", LINEAR_SOLVERS)
