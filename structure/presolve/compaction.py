"""Gather a workspace's live rows and columns into a model."""

import numpy as np

from dikin.kernels.runtime.array_types import Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.structure.models.model import Model
from dikin.structure.presolve.common.workspace import Workspace, empty_matrix


def compact(work: Workspace, rows: Offsets, columns: Offsets) -> Model:
    """`rows` and `columns` list the live lines, in order."""
    m, n, entries = len(rows), len(columns), work.rows["length"][rows].sum()
    A = empty_matrix(n, entries)
    offset = float(work.tally["offset"][0])
    model = Model(np.empty(n), A, np.empty(m), np.empty(m), np.empty(n), np.empty(n), offset)
    _compact(work, rows, columns, np.empty(len(work.rows), np.int32), model)
    return model


@unchecked
@kernel
def _compact(
    work: Workspace, rows: Offsets, columns: Offsets, new_row: Indices, model: Model
) -> None:
    for k in range(len(rows)):
        row = work.rows[rows[k]]
        new_row[rows[k]], model.row_lower[k], model.row_upper[k] = k, row.lower, row.upper
    A, q = work.by_column, 0
    for k in range(len(columns)):
        j = columns[k]
        column = work.columns[j]
        model.c[k], model.lower[k], model.upper[k] = column.cost, column.lower, column.upper
        for p in range(A.start[j], A.start[j + 1]):
            if work.rows[A.index[p]].alive:
                model.A.index[q], model.A.value[q] = new_row[A.index[p]], A.value[p]
                q += 1
        model.A.start[k + 1] = q
