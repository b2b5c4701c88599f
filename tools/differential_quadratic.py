"""Solve seeded awkward quadratic programs, and compare with Clarabel.

    python -m tools.differential_quadratic --count 5000

Each is a model of `tools.differential` with a Q, which is most often singular. An optimum is judged
as one of the linear program whose costs are the gradient there. Claims are judged, and the exit
status is set, as in that tool.
"""

import sys
from collections.abc import Iterator

import clarabel
import numpy as np
import scipy.sparse as sp

import dikin
from dikin.solvers.driver import SEEKING_CONFLICT
from dikin.structure.models.quadratic_program import with_hessian
from tests import peer, programs
from tools import differential
from tools.certificates import NEGLIGIBLE_SUM
from tools.differential import Trial
from tools.differential_models import ORDERS, generate

CONFIGURATIONS = {
    "default": {},
    "no-presolve": {"presolve": False},
    "augmented": {"linear_solver": "augmented"},
}
STATUSES = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
# Along a ray, Q·d may be this share of its terms.
FLAT = 1e-10


def diagonal(random, n):
    return np.diag(random.integers(1, 4, n))


def partly_diagonal(random, n):
    return np.diag(random.integers(1, 4, n) * (random.random(n) < 0.3))


def low_rank(random, n):
    return random.integers(-2, 3, (random.integers(1, 4), n))


def few_columns(random, n):
    return random.integers(-2, 3, (3, n)) * (random.random(n) < 0.3)


def sparse(random, n):
    return random.integers(-3, 4, (n, n)) * (random.random((n, n)) < 1.5 / n)


def differences(random, n):
    return np.diff(np.eye(n), axis=0)


def computed(random, n):
    """Like a sample covariance, this is semidefinite only up to rounding."""
    return random.normal(size=(random.integers(1, 2 * n + 1), n))


# Each gives an F, and Q is FᵀF. Their number is prime to that of the linear families.
FACTORS = (diagonal, partly_diagonal, low_rank, few_columns, sparse, differences, computed)
# Q is multiplied by one of these.
WEIGHTS = (1.0, 1.0, 1.0, 2.0**-10, 2.0**10)


def solve_by_clarabel(lp: dikin.LinearProgram, Q: np.ndarray) -> peer.Answer:
    sign = -1 if lp.maximize else 1
    A = sp.vstack([lp.A, sp.eye_array(len(lp.c))], format="csr")
    lower = np.append(lp.row_lower, lp.lower)
    upper = np.append(lp.row_upper, lp.upper)
    equal = lower == upper
    below = np.isfinite(upper) & ~equal
    above = np.isfinite(lower) & ~equal
    rows = sp.csc_matrix(sp.vstack([A[equal], A[below], -A[above]]))
    sides = np.concatenate([upper[equal], upper[below], -lower[above]])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(below.sum() + above.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    P = sp.csc_matrix(np.triu(sign * Q))
    found = clarabel.DefaultSolver(P, sign * lp.c, rows, sides, cones, settings).solve()
    status = STATUSES.get(str(found.status), "undecided")
    return peer.Answer(status, sign * found.obj_val + lp.offset, None, None)


def trials(
    seed: int, only: list[str] | None = None, time_limit: float | None = None
) -> Iterator[Trial]:
    kind, _, plain, statement = generate(seed)
    random = np.random.default_rng([seed, 5])
    factor = FACTORS[seed % len(FACTORS)]
    F = factor(random, len(plain.c))
    weight = random.choice(WEIGHTS)
    Q = (-weight if plain.maximize else weight) * (F.T @ F)
    expected = solve_by_clarabel(plain, Q)
    orders = random.choice(ORDERS)
    lp = programs.rescaled(plain, seed, orders)
    unit = programs.rescaled(plain.replace(c=np.ones(len(Q))), seed, orders).c
    Q = unit[:, None] * Q * unit
    qp = with_hessian(statement.of(lp), statement.cost_unit / statement.x_unit * Q)
    model = f"seed {seed}, {factor.__name__}·{weight:g} units=1e{orders} on {kind}, {lp.A.shape}"
    for label, options in CONFIGURATIONS.items():
        if only and label not in only:
            continue
        try:
            result = dikin.solve(qp, threads=1, time_limit=time_limit, **options)
        except Exception as error:
            yield Trial(label, options, "crashed", f"{model}: {error!r}", False)
            continue
        tangent = _tangent(lp, Q, result.x / statement.x_unit, result.y / statement.cost_unit)
        outcome, found = differential.judged(tangent, result, expected, statement)
        if result.status == "unbounded" and not _is_flat(Q, result.ray):
            outcome = "false"
        detail = f"{model}: {found}; Clarabel: {expected.status} {expected.objective:.10g}"
        yield Trial(label, options, outcome, detail, SEEKING_CONFLICT in result.message)


def _tangent(
    lp: dikin.LinearProgram, Q: np.ndarray, x: np.ndarray, y: np.ndarray
) -> dikin.LinearProgram:
    """A reduced cost that is only a rounding error of Q·x counts as zero, as one of Aᵀy does."""
    product = Q @ x  # one product serves twice, so that its rounding errors cancel in the objective
    gradient = lp.c + product
    priced = lp.A.T @ y
    c = np.where(abs(gradient - priced) <= NEGLIGIBLE_SUM * (abs(Q) @ abs(x)), priced, gradient)
    return lp.replace(c=c, offset=lp.offset - x @ product / 2 + (gradient - c) @ x)


def _is_flat(Q: np.ndarray, ray: np.ndarray) -> bool:
    return bool(np.all(np.abs(Q @ ray) <= FLAT * (np.abs(Q) @ np.abs(ray))))


if __name__ == "__main__":
    sys.exit(differential.main(trials=trials, labels=list(CONFIGURATIONS), description=__doc__))
