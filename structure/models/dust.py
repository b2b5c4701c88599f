"""Dust: the tiny numbers that rounding leaves where a model's author meant zero."""

import numpy as np

from dikin.kernels.linalg.sparse import line_of_entries
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.structure.models.large_bounds import HUGE
from dikin.structure.models.model import Data, Model, with_bounds
from dikin.structure.models.units import largest_finite

# A number below this share of its fellows is taken for a rounding error. Some tens of them add up
# to no more.
ROUNDING = 1e-14
# If the bounds are typically smaller than this, they may all be dust.
ONLY_DUST = 1e-15
# A column's cost shows that it is in ordinary units if it is at least this share of the largest.
ORDINARY_COST = 1e-8
# So do its bounds, if both are smaller than this.
ORDINARY_BOUND = 1e6


def without_dust(model: Model) -> Model:
    """The model with zeros for the dust in A and in the bounds, or itself if it has none."""
    model = without_dust_in_A(model)
    return without_dust_in_bounds(model) or model


def without_dust_in_A(model: Model) -> Model:
    """An entry is dust if it is tiny in its row, unless the column's units may explain that."""
    A = model.A
    if not _has_tiny_entry(A.value):
        return model
    sizes = np.abs(A.value)
    column = line_of_entries(A)
    in_row = np.zeros(len(model.row_lower))
    in_column = np.zeros(len(model.c))
    np.maximum.at(in_row, A.index, sizes)
    np.maximum.at(in_column, column, sizes)
    costs = np.abs(model.c)
    is_ordinary = costs > ORDINARY_COST * costs.max()
    is_ordinary |= np.maximum(-model.lower, model.upper) < ORDINARY_BOUND
    is_dust = (sizes > 0) & (sizes < ROUNDING * in_row[A.index])
    is_dust &= is_ordinary[column] | (sizes < ROUNDING * in_column[column])
    if not is_dust.any():
        return model
    return model._replace(A=A._replace(value=np.where(is_dust, 0.0, A.value)))


@kernel
def _has_tiny_entry(values: Floats) -> bool:
    least = ROUNDING * largest_finite(0, len(values), values)
    found = False
    for p in range(len(values)):
        found |= (abs(values[p]) < least) & (values[p] != 0)
    return found


def without_dust_in_bounds(model: Data) -> Data | None:
    """A bound is dust if it is tiny beside the largest, and also beside one."""
    bounds = (model.row_lower, model.row_upper, model.lower, model.upper)
    sizes = np.abs(np.concatenate(bounds, axis=None))
    if not ((sizes > 0) & (sizes < ROUNDING)).any():
        return None
    least = ROUNDING * min(1.0, sizes[sizes < np.inf].max())
    if not ((sizes > 0) & (sizes < least)).any():
        return None
    return with_bounds(model, *(np.where(np.abs(bound) < least, 0.0, bound) for bound in bounds))


@unchecked
@kernel
def has_extremes(model: Model) -> bool:
    """Whether any number may be dust, or huge. One pass spares most models all further tests."""
    found = _has_tiny_entry(model.A.value) or largest_finite(0, len(model.c), model.c) >= HUGE
    for bounds in (model.row_lower, model.row_upper, model.lower, model.upper):
        for k in range(len(bounds)):
            size = abs(bounds[k])
            found |= ((size > 0) & (size < ROUNDING)) | ((size >= HUGE) & (size < np.inf))
    return found
