"""The patterns of a model's matrix and of its predicted factor, on a grid small enough to draw."""

from typing import NamedTuple

import numpy as np

from dikin.kernels.runtime.array_types import Flags, Indices, Offsets
from dikin.kernels.symbolic.analysis import WIDEST_PANEL
from dikin.kernels.symbolic.layout import Layout, lay_out
from dikin.kernels.symbolic.supernodes import find_panels
from dikin.structure.models.quadratic_program import ConvexProgram
from dikin.structure.reformulation.quadratic import original_of
from dikin.structure.survey import predicted_formulation

# The grid has at most this many cells along a side.
CELLS = 500

Places = Indices | Offsets


class Pattern(NamedTuple):
    name: str
    shape: tuple[int, int]
    occupied: Flags  # for each cell of the grid


def patterns(lp: ConvexProgram, presolve: bool) -> list[Pattern]:
    """The pattern of A as it was given, and that of L unless there is nothing to factor.

    L includes the zeros that its supernodes store.
    """
    columns = np.repeat(np.arange(lp.A.shape[1]), np.diff(lp.A.indptr))
    found = [Pattern("A", lp.A.shape, _grid(lp.A.shape, lp.A.indices, columns, columns))]
    original = original_of(lp, threads=1)
    if original.crossed_bounds() is not None:
        return found
    form = original.reformulate(presolve).form
    if form.rows.size or (form.Q and form.Q.coupling):
        formulation = predicted_formulation(form)[1]
        panels = find_panels(formulation.ordered.tree, 1, WIDEST_PANEL, 1)
        layout = lay_out(formulation.graph, panels)[0]
        found.append(_factor(layout))
    return found


def _factor(layout: Layout) -> Pattern:
    first = layout.first[:-1]
    last = layout.first[1:] - 1
    n = len(layout.order)
    below = np.diff(layout.row_start)
    diagonal = np.arange(n)
    rows = layout.rows[: layout.row_start[-1]]
    rectangles = _grid((n, n), rows, first.repeat(below), last.repeat(below))
    triangles = _grid((n, n), diagonal, first.repeat(last - first + 1), diagonal)
    return Pattern("L", (n, n), rectangles | triangles)


def _grid(shape: tuple[int, int], rows: Places, first: Places, last: Places) -> Flags:
    """The cells that hold part of a run of entries.

    Run k is in row ``rows[k]``, from column ``first[k]`` to column ``last[k]``.
    """
    m = max(shape[0], 1)
    n = max(shape[1], 1)
    height = min(m, CELLS)
    width = min(n, CELLS)
    line = rows.astype(np.int64) * height // m * (width + 1)
    size = height * (width + 1)
    opened = np.bincount(line + first.astype(np.int64) * width // n, minlength=size)
    closed = np.bincount(line + last.astype(np.int64) * width // n + 1, minlength=size)
    return np.asarray((opened - closed).reshape(height, width + 1).cumsum(axis=1)[:, :width] > 0)
