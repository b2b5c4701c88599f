"""A tableau for a model that has gained or lost rows and columns."""

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.solvers.simplex.new_rows import fill_spare_rows
from dikin.solvers.simplex.state import STAYS, Variables
from dikin.solvers.simplex.tableau import Room, Tableau
from dikin.structure.models.edits import NEW, Origins
from dikin.structure.models.model import Model

# A is equilibrated again once its entries have grown by this factor, so the cost is spread thin.
MOST_GROWTH = 2.0
# A model that has gained rows is likely to gain more, and gets this many spare ones,
LEAST_SPARE_ROWS = 64
# and one more for every so many that it has. They slow each pass over the rows by that share.
ROWS_PER_SPARE = 16
# There is then room for as many entries again, and for this many more in each spare row.
ENTRIES_PER_SPARE = 100


def carried_over(old: Tableau, model: Model, origins: Origins) -> Tableau:
    """The tableau of the changed model. It is the `old` one, or uses that up.

    The scales, the basis and the dual method's weights are kept, and the new rows' activities join
    the basis. The factors are kept while the rows have room, and no row or basic column has gone.
    """
    (m, n) = len(origins.rows), len(origins.columns)
    (old_m, old_n) = old.shape
    keeps_rows = _keeps(origins.rows, old_m)
    keeps_columns = n == old_n and _keeps(origins.columns, old_n)
    has_outgrown = len(model.A.index) > MOST_GROWTH * old.scaled_entries
    if keeps_rows and keeps_columns and not has_outgrown and fill_spare_rows(old, model):
        return old
    spare = len(old.basic) - old_m
    if m and origins.rows[-1] == NEW:
        spare = LEAST_SPARE_ROWS + m // ROWS_PER_SPARE
    room = Room(spare, len(model.A.index) + spare * min(n, ENTRIES_PER_SPARE) if spare else 0)
    if has_outgrown:
        return Tableau(model, origins.basis(old.solution().basis), room=room)
    scale = np.zeros(n + m + spare)
    successor = np.empty(len(old.v.x), np.int32)
    _find_successors(*origins, old_m, old_n, old.scaled.scale, scale, successor)
    tableau = Tableau(model, started=False, scale=scale, room=room)
    tableau.scaled_entries = old.scaled_entries
    basic = np.empty(len(old.basic), np.int32)
    weights = old.weights.dual_weights, tableau.weights.dual_weights
    count = _carry(successor, old.v, tableau.v, *weights, basic)
    if keeps_rows and m == old_m and count == m + spare:
        tableau.factor.inherit(old.factor, basic[:count])
    else:
        tableau.factor.factor(np.append(basic[:count], n + np.flatnonzero(origins.rows == NEW)))
    tableau.sort_rows()
    tableau.restate(model)
    return tableau


def _keeps(origins: Offsets, count: int) -> bool:
    """Whether all of this many earlier lines are left."""
    return count == 0 or (len(origins) >= count and bool(origins[count - 1] == count - 1))


@kernel
def _find_successors(
    rows: Offsets,
    columns: Offsets,
    old_m: int,
    old_n: int,
    old_scale: Floats,
    scale: Floats,
    successor: Indices,
) -> None:
    """Find each old variable's new number, or NEW if it has gone, and carry its scale over."""
    n = len(columns)
    m = len(rows)
    for j in range(len(successor)):
        successor[j] = NEW
    for j in range(n + m):
        origin = columns[j] if j < n else rows[j - n]
        if origin != NEW:
            variable = origin if j < n else old_n + origin
            successor[variable] = j
            scale[j] = old_scale[variable]
    for spare in range(min(len(successor) - old_n - old_m, len(scale) - n - m)):
        successor[old_n + old_m + spare] = n + m + spare


@unchecked
@kernel
def _carry(
    successor: Indices,
    old: Variables,
    v: Variables,
    old_weights: Floats,
    weights: Floats,
    basic: Indices,
) -> int:
    """Carry the sides and the weights over. List what is left of the basis, and count it."""
    for j in range(len(v.x)):
        v.move[j] = STAYS
        v.d[j] = abs(v.upper[j]) - abs(v.lower[j])  # its sign selects the bound nearer to zero
    for j in range(len(successor)):
        if successor[j] != NEW:
            v.move[successor[j]] = old.move[j]
            v.d[successor[j]] = old.d[j]
            weights[successor[j]] = old_weights[j]
    count = 0
    for j in old.basic:
        basic[count] = successor[j]
        count += successor[j] != NEW
    return count
