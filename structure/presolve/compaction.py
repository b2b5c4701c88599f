"""Gather a workspace's live rows and columns into a model."""

import numpy as np

from dikin.kernels.runtime.array_types import Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.structure.models.model import Model
from dikin.structure.presolve.common.workspace import Workspace, empty_matrix


def compact(work: Workspace, rows: Offsets, columns: Offsets) -> Model:
    """`rows` and `columns` list the live lines, in order."""
    m = len(rows)
    n = len(columns)
    entries = work.rows["length"][rows].sum()
    A = empty_matrix(n, entries)
    offset = float(work.scalars["offset"][0])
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
        new_row[rows[k]] = k
        model.row_lower[k] = row.lower
        model.row_upper[k] = row.upper
    A = work.by_column
    q = 0
    for k in range(len(columns)):
        j = columns[k]
        column = work.columns[j]
        model.c[k] = column.cost
        model.lower[k] = column.lower
        model.upper[k] = column.upper
        for p in range(A.start[j], A.start[j + 1]):
            if work.rows[A.index[p]].alive:
                model.A.index[q] = new_row[A.index[p]]
                model.A.value[q] = A.value[p]
                q += 1
        model.A.start[k + 1] = q
