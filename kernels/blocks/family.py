"""Many matrices on one pattern, with the entries that they share stored once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.arrays import MAX_ORDER
from dikin.kernels.linalg.sparse import Compressed, from_scipy, line_of_entries, to_scipy
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Matrix, Offsets


class Family(NamedTuple):
    """Matrices that differ only in the entries at the positions `varying`.

    Member k is `shared` with ``values[k]`` at those positions, where `shared` itself holds zeros.
    """

    shared: Compressed  # by sorted columns
    varying: Offsets
    row: Indices  # of each varying entry
    column: Indices
    values: Floats2D


def family_of(matrix: Compressed, varying: Offsets, values: Floats) -> Family:
    shared = matrix._replace(value=matrix.value.copy())
    shared.value[varying] = 0.0
    varying = varying.astype(np.int64)
    rows = matrix.index[varying]
    columns = line_of_entries(matrix)[varying]
    return Family(shared, varying, rows, columns, np.array(values, order="C"))


def alone(matrix: Compressed) -> Family:
    """The family of one member."""
    return family_of(matrix, np.empty(0, np.int64), np.empty((1, 0)))


def on_one_pattern(matrices: list[sp.csc_array], members: int) -> Family:
    """The family of canonical matrices of one shape, on the union of their patterns.

    If only one matrix is given, all members equal it.
    """
    m, n = matrices[0].shape
    keys = [
        np.repeat(np.arange(n) * m, np.diff(matrix.indptr)) + matrix.indices for matrix in matrices
    ]
    union = np.unique(np.concatenate(keys))
    values = np.zeros((len(matrices), len(union)))
    for row, key, matrix in zip(values, keys, matrices, strict=True):
        row[np.searchsorted(union, key)] = matrix.data
    varying = np.flatnonzero((values != values[0]).any(axis=0))
    pattern = Compressed(
        np.searchsorted(union, np.arange(n + 1) * m),
        (union % max(m, 1)).astype(np.int32),
        values[0],
    )
    return family_of(pattern, varying, np.broadcast_to(values[:, varying], (members, len(varying))))


def side_by_side(left: Family, right: Family) -> Family:
    (start, index, value) = right.shared
    before = len(left.shared.index)
    start = np.append(left.shared.start, before + start[1:])
    index = np.append(left.shared.index, index)
    value = np.append(left.shared.value, value)
    varying = np.append(left.varying, before + right.varying)
    values = np.hstack([left.values, right.values])
    return family_of(Compressed(start, index, value), varying, values)


def rearranged(
    family: Family, height: int, arrange: Callable[[sp.csc_array, float], Matrix]
) -> Family:
    """Move, drop or add entries.

    `arrange` gets a matrix of labels for the entries, and the label for a new 1.
    """
    shared = family.shared
    labels = np.arange(1.0, len(family.shared.index) + 2)
    labelled = to_scipy(shared._replace(value=labels[:-1]), height).copy()
    matrix = sp.csc_array(arrange(labelled, labels[-1]))
    start, index, label = from_scipy(matrix.sorted_indices())
    source = label.astype(np.int64) - 1
    slot = np.full(len(labels), -1)
    slot[family.varying] = np.arange(len(family.varying))
    varying = np.flatnonzero(slot[source] >= 0)
    value = np.append(shared.value, 1.0)[source]
    values = family.values[:, slot[source[varying]]]
    return family_of(Compressed(start, index, value), varying, values)


def varying_at(family: Family, positions: Offsets) -> Family:
    """The same matrices, with these positions as the varying ones. They include its own."""
    values = np.tile(family.shared.value[positions], (len(family.values), 1))
    values[:, np.searchsorted(positions, family.varying)] = family.values
    return family_of(family.shared, positions, values)


def with_added_entries(matrix: Compressed, row: Offsets, column: Offsets, values: Floats) -> Family:
    """The family whose member k is the matrix plus ``values[k]`` in these distinct places."""
    keys = line_of_entries(matrix).astype(np.int64) * MAX_ORDER + matrix.index
    added = column * MAX_ORDER + row
    union = np.union1d(keys, added)
    value = np.zeros(len(union))
    value[np.searchsorted(union, keys)] = matrix.value
    start = np.searchsorted(union, np.arange(len(matrix.start)) * MAX_ORDER)
    varying = np.searchsorted(union, added)
    pattern = Compressed(start, (union % MAX_ORDER).astype(np.int32), value)
    return family_of(pattern, varying, values + value[varying])


def scaled(family: Family, row_scale: Floats, column_scale: Floats) -> Family:
    """Scale rows and columns. `column_scale` has a row for each member, or one row for all."""
    shared = family.shared
    column = line_of_entries(family.shared)
    usual = column_scale[0] if len(column_scale) else np.zeros(column_scale.shape[1])
    scale_varies = (column_scale != usual).any(axis=0)
    varying = np.union1d(family.varying, np.flatnonzero(scale_varies[column]))
    values = varying_at(family, varying).values
    values *= row_scale[shared.index[varying]] * column_scale[:, column[varying]]
    shared_values = shared.value * row_scale[shared.index] * usual[column]
    return family_of(shared._replace(value=shared_values), varying, values)


def magnitudes(family: Family) -> Floats:
    """Each entry's largest magnitude among the members."""
    sizes = np.abs(family.shared.value)
    sizes[family.varying] = np.abs(family.values).max(axis=0, initial=0.0)
    return sizes
