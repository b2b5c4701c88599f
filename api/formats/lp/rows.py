"""From a file's terms and labels to a matrix and the names of its rows."""

from collections import Counter

import numpy as np
import scipy.sparse as sp

from dikin.formats.common.names import NameTable
from dikin.formats.common.tokens import Words
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Offsets


def term_matrix(
    names: Words, values: Floats, columns: Indices, pointers: Offsets, width: int
) -> sp.csr_array:
    """Build a matrix whose row i has the terms from pointers[i] to pointers[i + 1].

    Repeated terms are summed, and explicit zeros are kept.
    """
    shape = (len(pointers) - 1, width)
    matrix = sp.csr_array((values, columns, pointers), shape=shape, copy=True)
    matrix.sum_duplicates()
    finite = np.isfinite(matrix.data)
    if not finite.all():
        p = finite.argmin()
        row = np.searchsorted(matrix.indptr, p, side="right") - 1
        terms = slice(pointers[row], pointers[row + 1])
        names[terms].refuse(
            columns[terms] == matrix.indices[p], "the coefficient of {} is infinite"
        )
    return matrix


def is_impossible(lower: Floats, upper: Floats) -> Flags:
    return np.isposinf(lower) | np.isneginf(upper)


def row_names(starts: Words, is_labelled: Flags, counted_from: int) -> list[str]:
    """Row i is called Ri if it has no label. A name that is taken gets a number."""
    labels = starts[is_labelled]
    repeated = NameTable(labels).repeated
    labels.warn(repeated, "the row name {} is repeated: a number is added to it")
    given = labels.strings()
    if is_labelled.all() and not repeated.any():
        return given
    pending = zip(given, repeated.tolist(), strict=True)
    taken = set(given)
    uses = Counter[str]()
    names = []
    for i, has_label in enumerate(is_labelled.tolist(), counted_from):
        stem, is_new = next(pending) if has_label else (f"R{i}", True)
        name = stem
        while is_new and name in taken:
            uses[stem] += 1
            name = f"{stem}#{uses[stem] + 1}"
        taken.add(name)
        names.append(name)
    return names
