"""Turning the panels of all parts into one factor, numbered in the order of elimination."""

import math

from dikin.kernels.numeric.null_pivots import count_small_pivots, estimate_rounding
from dikin.kernels.numeric.substitute import Solver
from dikin.kernels.pivoting.elimination import COUPLING, INVERSE, MAGNITUDE, PIVOT
from dikin.kernels.pivoting.equilibration import reciprocal
from dikin.kernels.pivoting.workspace import (
    HEIGHT,
    NEXT_PANEL,
    NODES_AT,
    VALUES_AT,
    WIDTH,
    Workspace,
)
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner


@inner
def collect(work: Workspace) -> float:
    """Fill in `work.solver`. Returns the growth: the largest terms of a pivot, as scaled."""
    static = work.fronts.layout
    solver = work.solver
    layout = solver.layout
    values = solver.values
    column = work.scratch[0, 0]
    s = j = end = 0
    growth = 0.0
    for part in range(len(solver.part_start)):
        solver.part_start[part] = s
        for k in range(static.first[work.fronts.part_start[part]], work.parts[part, NEXT_PANEL]):
            panel = work.panels[k]
            nodes = work.nodes[panel[NODES_AT] :]
            for i in range(panel[WIDTH]):
                node = nodes[i]
                square = work.scale[node] ** 2
                unscale = reciprocal(square)
                growth = max(growth, work.pivots[node, MAGNITUDE])
                column[node] = j
                layout.order[j] = static.order[node]
                values.D[j] = work.pivots[node, PIVOT] * unscale
                values.magnitude[j] = work.pivots[node, MAGNITUDE] * unscale
                values.inverse[j] = work.pivots[node, INVERSE] * square
                partner = nodes[min(i + 1, panel[WIDTH] - 1)]
                coupling = work.pivots[node, COUPLING]
                values.coupling[j] = coupling * work.scale[node] * work.scale[partner]
                j += 1
            for i in range(panel[WIDTH], panel[HEIGHT]):
                layout.rows[end] = nodes[i]
                end += 1
            layout.value_start[s] = panel[VALUES_AT]
            s += 1
            layout.first[s] = j
            layout.row_start[s] = end
    solver.panels[0] = s
    for p in range(end):
        layout.rows[p] = column[layout.rows[p]]
    return growth


@inner
def drop_null_pivots(solver: Solver, error: Floats) -> float:
    """Zero the pivots that are only rounding error, and their inverses. `error` is workspace.

    Returns the least ratio of a pivot to its rounding error, or infinity if none is near.
    """
    values = solver.values
    least = math.inf
    if count_small_pivots(values)[1] == 0:
        return least
    estimate_rounding(solver, error)
    j = 0
    while j < len(error):
        last = j + (values.coupling[j] != 0)
        size = abs(values.D[j]) / error[j]
        if last > j:
            size = math.sqrt(size * abs(values.D[last]) / error[last])
        if not size > 1:
            size = values.D[j] = values.inverse[j] = values.coupling[j] = 0.0
            values.D[last] = values.inverse[last] = 0.0
        least = min(least, size)
        j = last + 1
    return least
