"""From an interior optimum to an optimal basis (Megiddo, 1991; Bixby and Saltzman, 1994)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.method import Outcome, Vertex
from dikin.solvers.simplex.batches import StallDetector, Steps, run
from dikin.solvers.simplex.long_rows import pushed_in_pieces, spans
from dikin.solvers.simplex.phases import outcomes, vertices
from dikin.solvers.simplex.pushes import push_duals
from dikin.solvers.simplex.state import FINISHED
from dikin.solvers.simplex.superbasics import remove_superbasics
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.models.model import Model

# A candidate whose pivot is no larger than this stays out of the first basis. It is left to the
# pushes, which have more pivots to choose from. This is not tuned.
CRASH_PIVOT = 1e-4
# After pushes, a variable that is this near to a bound is at it, but for their rounding errors.
AT_BOUND = 1e-9


def cross_over(model: Model, x: Floats, y: Floats, budget: float) -> Iterator[Vertex]:
    tableau = Tableau(model, started=False)
    return vertices(tableau, _steps(tableau, x, y), budget)


def _steps(tableau: Tableau, x: Floats, y: Floats) -> Iterator[Outcome]:
    model = tableau.model
    between = _make_complementary(tableau, x, y)
    for span in spans(model, len(between) - len(y)):
        x = pushed_in_pieces(model, x, y, span, partial(_pushed, tableau))
        between = _make_complementary(tableau, x, y, near=AT_BOUND)
    _crash(tableau, between)
    yield from _remove_dual_superbasics(tableau)
    yield from remove_superbasics(tableau, complete=False)
    yield from outcomes(tableau)


def _pushed(whole: Tableau, model: Model, x: Floats, y: Floats) -> Floats:
    """Push x to a vertex of this model. The pivots are charged to the `whole` one."""
    tableau = Tableau(model, started=False)
    tableau.scalars["limit"] = whole.scalars["limit"] - whole.pivots
    _crash(tableau, _make_complementary(tableau, x, y, near=AT_BOUND))
    for outcome in remove_superbasics(tableau, complete=False, shuffled=True):
        checkpoint()
        if outcome is Outcome.LIMIT:
            break
    whole.scalars["pivots"] += tableau.pivots
    return (tableau.completed(tableau.v.x) * tableau.scaled.x_scale)[: len(x)]


def _make_complementary(tableau: Tableau, x: Floats, y: Floats, near: float = 0.0) -> Offsets:
    """Load x and y, and return the variables that are between their bounds.

    Of a variable's distance from its bound and its reduced cost, the smaller becomes zero. So does
    any distance below `near`. That changes the model a little; the pushes ignore it, and the
    simplex method then puts it right.
    """
    v = tableau.v
    scaled = tableau.scaled
    n = len(x)
    x = x / scaled.x_scale[:n]
    lower = scaled.lower
    upper = scaled.upper
    x = np.append(x, tableau.activities(x)).clip(lower, upper)
    d = scaled.cost - tableau.matrix.rmatvec(y / scaled.d_scale[n:])
    bound = np.where(d > 0, lower, upper)
    held = np.abs(x - bound) <= np.abs(d)
    nearer = np.where(x - lower < upper - x, lower, upper)
    is_near = np.abs(x - nearer) < near
    v.x[:] = np.where(held, bound, np.where(is_near, nearer, x))
    v.d[:] = np.where(held, d, 0.0)
    return np.flatnonzero(~held & ~is_near)


def _crash(tableau: Tableau, candidates: Offsets) -> None:
    """Take a basis from the candidates, and leave the point as it is."""
    point = tableau.v.x.copy()
    tableau.start(candidates, superbasic=True, tiny=CRASH_PIVOT)
    tableau.v.x[:] = point


def _remove_dual_superbasics(tableau: Tableau) -> Steps[None]:
    v = tableau.v
    detector = StallDetector(tableau)
    queue = v.basic[v.d[v.basic] != 0]
    place = np.empty(len(v.x), np.int32)
    tableau.scalars["cursor"] = 0
    ending = NONE
    while ending != FINISHED and not detector.hopeless:
        place[:] = NONE
        place[v.basic] = np.arange(len(v.basic))
        ending = yield from run(tableau, lambda: push_duals(tableau.state, queue, place))
        detector.stalled(-float(tableau.scalars["cursor"]))
    tableau.scalars["cursor"] = 0
