"""The units in which a model is stated, as far as its numbers show them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.operators import Operator
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.bits import as_bits, from_bits
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.model import Model, Vectors

# A number below this share of its fellows is dust: what rounding has left of a zero.
DUST = 1e-12
# In a typical magnitude, a larger number counts as this, because it may stand for infinity.
LARGEST_TYPICAL = 1e4
# An upper bound limits x but seldom shows its size, so only this share of it counts.
SHARE_OF_BOUND = 0.01
# Where a constant cancels the objective, this share of the rest still counts as its size. The gap
# that is then asked for is near the level of rounding errors.
UNCANCELLED = 1e-5
# A running product is turned into a logarithm before it leaves the range of this and its inverse.
LARGEST_PRODUCT = 1e100

Norms = tuple[Floats, Floats]  # the largest magnitude in each row and in each column


class Units(NamedTuple):
    """Typical sizes, of at most one. They take the place of the 1 in a relative error."""

    x: float
    y: float
    cost: float


class ObjectiveSize(NamedTuple):
    """What a duality gap is compared with."""

    unit: float
    fixed: float = 0.0  # the part of the objective that comes from the fixed columns
    offset: float = 0.0

    @property
    def constant(self) -> float:
        return self.offset + self.fixed

    def at(self, varying: float, terms: float = 0.0) -> float:
        """The size where the rest of the objective has this value, and sums terms of this size.

        Each constant can lessen the size, but never raise it.
        """
        whole = varying + self.fixed
        cancelled = min(abs(whole), abs(whole + self.offset)) + UNCANCELLED * abs(varying)
        size = min(abs(varying), cancelled)
        return size + min(1.0, self.unit + max(size, terms))


def typical_magnitude(
    groups: Sequence[tuple[Space, Floats]], most: float = math.inf
) -> float | None:
    """The geometric mean of the significant magnitudes in the first group that has any.

    Each counts as `most` at most. The groups are in the same units, and together say what is dust.
    """
    largest = max(space.max(largest_finite, values) for space, values in groups)
    for space, values in groups:
        total, count = space.sum(_logarithms, values, largest, most)
        if count:
            return min(float(np.exp2(total / count)), largest)
    return None


def units_over(A: Operator, model: Vectors, norms: Norms, weights: Floats) -> tuple[Units, float]:
    """A model's units, and the cost of its fixed columns.

    The unit of x comes from the first of these that the model has: the rows' bounds that keep x
    from zero, their other bounds, and the columns'. The costs are divided by their `weights`.
    """
    sizes = np.empty(2 * A.rows.size + 3 * A.columns.size)
    _list_sizes(model, norms, weights, sizes)
    ends = np.cumsum([A.rows.size] * 2 + [A.columns.size] * 2)
    groups = list(zip([A.rows] * 2 + [A.columns] * 3, np.split(sizes, ends), strict=True))
    typical = (
        typical_magnitude(of, LARGEST_TYPICAL) for of in (groups[:3], groups[3:4], groups[4:])
    )
    fixed = A.columns.dot(model.c, np.where(model.lower == model.upper, model.lower, 0.0))
    return Units(*(min(size or 1.0, 1.0) for size in typical)), fixed


def units_of(model: Model, norms: Norms, weights: Floats) -> tuple[Units, float]:
    """The same in one compiled call, for a model that this process holds whole."""
    sizes = np.empty(2 * len(norms[0]) + 3 * len(norms[1]))
    x, y, cost, fixed = _units(model, norms, weights, sizes)
    return Units(x, y, cost), fixed


@unchecked
@kernel
def _units(
    model: Model, norms: Norms, weights: Floats, sizes: Floats
) -> tuple[float, float, float, float]:
    c, _, row_lower, row_upper, lower, upper, offset = model
    _list_sizes(Vectors(c, row_lower, row_upper, lower, upper, offset), norms, weights, sizes)
    m = len(row_lower)
    n = len(c)
    fixed = 0.0
    for j in range(n):
        if lower[j] == upper[j]:
            fixed += c[j] * lower[j]
    x = _small_unit(sizes[: 2 * m + n], m)
    y = _small_unit(sizes[2 * m + n : 2 * m + 2 * n], 0)
    return x, y, _small_unit(sizes[2 * m + 2 * n :], 0), fixed


@inner
def _small_unit(sizes: Floats, rows: int) -> float:
    """The typical magnitude, or one if that is less. Two groups of `rows` entries come first."""
    largest = largest_finite(0, len(sizes), sizes)
    for first, end in ((0, rows), (rows, 2 * rows), (2 * rows, len(sizes))):
        total, count = _logarithms(first, end, sizes, largest, LARGEST_TYPICAL)
        if count:
            return min(float(np.exp2(total / count)), largest, 1.0)
    return 1.0


@kernel
def _list_sizes(model: Vectors, norms: Norms, weights: Floats, sizes: Floats) -> None:
    """List the three groups that show the unit of x, then the groups of y and of the costs."""
    m = len(model.row_lower)
    n = len(model.c)
    for i in range(m):
        lower = model.row_lower[i]
        upper = model.row_upper[i]
        sizes[i] = min(max(0.0, lower), upper) / norms[0][i]
        nearer = min(abs(lower), abs(upper))
        sizes[m + i] = (nearer or max(abs(lower), abs(upper))) / norms[0][i]
    for j in range(n):
        cost = 0.0 if model.lower[j] == model.upper[j] else unweighted(model.c[j], weights, j)
        has_lower = 0 < abs(model.lower[j]) < math.inf
        sizes[2 * m + j] = model.lower[j] if has_lower else SHARE_OF_BOUND * model.upper[j]
        sizes[2 * m + n + j] = cost / norms[1][j]
        sizes[2 * m + 2 * n + j] = cost


@inner(inline=True)
def unweighted(cost: float, weights: Floats, j: int) -> float:
    """A number in the units of cost j, without the probability that weights it, if any does."""
    return cost / weights[j] if len(weights) else cost


@inner(inline=True)
def is_significant(size: float, largest: float) -> bool:
    """Whether a magnitude is neither zero, dust nor infinite.

    The largest may stand for infinity, so no magnitude is dust unless it is also tiny beside one.
    """
    return (size > DUST * min(largest, 1.0)) & (size < math.inf)


@kernel
def largest_finite(first: int, end: int, values: Floats) -> float:
    """Magnitudes are compared by their bits, which vectorises."""
    largest = 0
    for k in range(first, end):
        size = abs(values[k])
        largest = max(largest, as_bits(size) if size < math.inf else 0)
    return float(from_bits(largest))


@kernel
def _logarithms(
    first: int, end: int, values: Floats, largest: float, most: float
) -> tuple[float, float]:
    """The sum of the significant magnitudes' binary logarithms, and their number."""
    total = 0.0
    count = 0.0
    product = 1.0
    for k in range(first, end):
        if is_significant(abs(values[k]), largest):
            size = min(abs(values[k]), most)
            count += 1
            if 1 / LARGEST_PRODUCT < product * size < LARGEST_PRODUCT:
                product *= size
            else:
                total += math.log2(product) + math.log2(size)
                product = 1.0
    return total + math.log2(product), count
