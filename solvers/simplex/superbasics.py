"""From a point to a vertex: each superbasic variable goes to a bound, or into the basis.

A superbasic variable is a nonbasic one that is between its bounds.
"""

import numpy as np

from dikin.solvers.simplex.batches import StallDetector, Steps, run
from dikin.solvers.simplex.placing import NEARER_SIDE, nearer_bounds
from dikin.solvers.simplex.pushes import push_primals
from dikin.solvers.simplex.state import EITHER, FINISHED
from dikin.solvers.simplex.tableau import Tableau


def remove_superbasics(
    tableau: Tableau, *, complete: bool = True, shuffled: bool = False
) -> Steps[None]:
    """Push each superbasic variable towards its nearer bound, or zero if it has none.

    With `complete`, the basic x are computed first. If the order is `shuffled`, neighbours are
    seldom pushed in turn, and so the tight rows seldom form long chains.
    """
    v = tableau.v
    if not np.count_nonzero(v.move == EITHER):
        return
    target = np.empty(len(v.x))
    nearer_bounds(v.lower, v.upper, v.x, target)
    due = (v.move == EITHER) & ((v.x != target) | (v.x == v.lower) | (v.x == v.upper))
    if due.any():
        if complete:
            tableau.completed(v.x)
        queue = np.flatnonzero(due).astype(np.int32)
        if shuffled:
            np.random.default_rng(0).shuffle(queue)
        detector = StallDetector(tableau)
        tableau.scalars["cursor"] = 0
        while not detector.hopeless:
            ending = yield from run(tableau, lambda: push_primals(tableau.state, queue, target))
            if ending == FINISHED:
                break
            detector.stalled(-float(tableau.scalars["cursor"]))
        tableau.scalars["cursor"] = 0
        tableau.place(NEARER_SIDE)
