"""From an interior optimum to an optimal basis (Megiddo, 1991; Bixby and Saltzman, 1994)."""

from collections.abc import Iterator

import numpy as np

from dikin.kernels.basis.elimination import NONE
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.method import Outcome, Vertex
from dikin.solvers.simplex.batches import StallDetector, Steps, run
from dikin.solvers.simplex.phases import outcomes, vertices
from dikin.solvers.simplex.pushes import push_duals
from dikin.solvers.simplex.state import FINISHED
from dikin.solvers.simplex.superbasics import remove_superbasics
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.models.model import Model

# A candidate whose pivot is no larger than this stays out of the first basis. It is left to the
# pushes, which have more pivots to choose from. This is not tuned.
CRASH_PIVOT = 1e-4


def cross_over(model: Model, x: Floats, y: Floats, budget: float) -> Iterator[Vertex]:
    tableau = Tableau(model, started=False)
    return vertices(tableau, _steps(tableau, x, y), budget)


def _steps(tableau: Tableau, x: Floats, y: Floats) -> Iterator[Outcome]:
    _crash(tableau, x, y)
    yield from _remove_dual_superbasics(tableau)
    yield from remove_superbasics(tableau, complete=False)
    yield from outcomes(tableau)


def _crash(tableau: Tableau, x: Floats, y: Floats) -> None:
    """Make x and y complementary, and take a basis from the variables between their bounds.

    Of a variable's distance from its bound and its reduced cost, the smaller becomes zero. That
    changes the model a little; the pushes ignore it, and the simplex method then puts it right.
    """
    v = tableau.v
    scaled = tableau.scaled
    n = len(x)
    x = x / scaled.x_scale[:n]
    x = np.append(x, tableau.activities(x)).clip(v.lower, v.upper)
    d = v.cost - tableau.matrix.rmatvec(y / scaled.d_scale[n:])
    bound = np.where(d > 0, v.lower, v.upper)
    held = np.abs(x - bound) <= np.abs(d)
    v.x[:] = np.where(held, bound, x)
    v.d[:] = np.where(held, d, 0.0)
    point = v.x.copy()
    tableau.start(np.flatnonzero(~held), superbasic=True, tiny=CRASH_PIVOT)
    v.x[:] = point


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
