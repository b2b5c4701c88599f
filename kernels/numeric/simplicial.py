"""Right-looking LDLᵀ, one column at a time, for a factor that is small or very sparse.

Finding where a product belongs takes longer than computing it. So the place of every product is
found once, and a factorisation then runs through that list on one thread.
"""

import numpy as np

from dikin.kernels.numeric.assembly import open_panel
from dikin.kernels.numeric.pivots import PivotRule, settle_pivot
from dikin.kernels.numeric.storage import Values
from dikin.kernels.runtime.array_types import Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.symbolic.analysis import Analysis
from dikin.kernels.symbolic.layout import Layout, Updates

NO_PLACES = np.empty(0, np.int32)


def list_places(analysis: Analysis) -> Indices:
    """For each column, and each pair i ≥ k of its rows, the place of entry (i, k) in L.

    One more entry follows, so that only a factor without such a list has an empty one.
    """
    if not analysis.is_listed:
        return NO_PLACES
    n = len(analysis.layout.order)
    places = np.empty(int(analysis.flops - analysis.nonzeros) // 2 + 1, np.int32)
    _list(analysis.layout, analysis.updates, places, np.empty(n, np.int64), np.empty(n, np.int32))
    return places


@unchecked
@kernel
def _list(
    layout: Layout, updates: Updates, places: Indices, cursor: Offsets, position: Indices
) -> None:
    """A column meets its targets in the order of its rows, so its list is written in order."""
    end = 0
    for j in range(len(cursor)):
        cursor[j] = end
        below = layout.row_start[j + 1] - layout.row_start[j]
        end += below * (below + 1) // 2
        at = open_panel(layout, j, position).at
        for u in range(updates.start[j], updates.start[j + 1]):
            s = updates.source[u]
            rows = layout.rows[layout.row_start[s] + updates.skip[u] : layout.row_start[s + 1]]
            for i in range(len(rows)):
                places[cursor[s] + i] = at + position[rows[i]]
            cursor[s] += len(rows)


@inner
def eliminate_columns(layout: Layout, values: Values, rule: PivotRule, places: Indices) -> None:
    """Factor a matrix that has been assembled in L."""
    L = values.L
    product = wide(0)
    for j in range(len(layout.order)):
        at = layout.value_start[j]
        end = layout.value_start[j + 1]
        inverse = settle_pivot(values, rule, j, L[at])
        for k in range(at + 1, end):
            multiplier = L[k] * inverse
            if rule.mixed:
                values.magnitude[layout.rows[k - j - 1]] += abs(multiplier * L[k])
            for i in range(k, end):
                L[places[product]] -= multiplier * L[i]
                product += 1
            L[k] = multiplier
