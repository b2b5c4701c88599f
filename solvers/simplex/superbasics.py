"""From a point to a vertex: each nonbasic variable between its bounds goes to one of them, or into
the basis.
"""

import numpy as np

from dikin.solvers.simplex.batches import Steps, Watch, run
from dikin.solvers.simplex.pushes import push_primals
from dikin.solvers.simplex.state import EITHER, FINISHED
from dikin.solvers.simplex.tableau import Tableau, at_bounds


def remove_superbasics(tableau: Tableau, *, complete: bool = True) -> Steps[None]:
    """Each heads for its nearer bound, or for zero if it has none.

    With `complete`, the basic x are computed first.
    """
    v = tableau.v
    if not (v.move == EITHER).any():
        return
    target = at_bounds(v.lower, v.upper, v.upper - v.x < v.x - v.lower)
    due = (v.move == EITHER) & ((v.x != target) | (v.x == v.lower) | (v.x == v.upper))
    if due.any():
        if complete:
            tableau.completed(v.x)
        queue = np.flatnonzero(due).astype(np.int32)
        watch = Watch(tableau)
        tableau.tally["cursor"] = 0
        while (
            not watch.hopeless
            and (yield from run(tableau, lambda: push_primals(tableau.state, queue, target)))
            != FINISHED
        ):
            watch.stalled(-float(tableau.tally["cursor"]))
        tableau.tally["cursor"] = 0
        tableau.place(v.upper - v.x < v.x - v.lower)
