"""The compiled loops that measure a point's errors. docs/solving.md gives the formulas.

Maxima compare magnitudes by their bits, which makes NaN the largest.
"""

import math
from typing import NamedTuple

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.bits import as_bits, from_bits
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.structure.models.large_bounds import HUGE
from dikin.structure.models.model import Model
from dikin.structure.models.units import Norms, Units, unweighted

# A row's terms loosen its tolerance only until they are this many times its largest coefficient.
# Otherwise any contradiction could be hidden behind a large enough x.
GROWTH_LIMIT = 1e5
# A row's largest coefficient may belong to another column than the large x does. So beyond the
# limit that a coefficient of at most one would give, only this share of the row's terms counts. At
# the default tol, that excuses their rounding errors and nothing more.
SHARE_PAST_LIMIT = 1e-5
# Where the objective's terms cancel, this share of them still counts as its size, up to one.
SHARE_OF_COSTS = 0.01
# However small the model's units, they are taken as at least this share of the sizes at the point.
# At the default tol, that too excuses only rounding errors.
LEAST_UNIT = 1e-7
# Computing a sum may leave rounding errors of this share of its terms.
SUM_ROUNDING = 1e-14

# These are the sums of y times the slacks, the violations and the active bounds.
RowSums = tuple[float, float, float]
# These are the sums of z times the slacks, of x times the dual violations, of z times the active
# bounds, of the costs times x, and of the terms that count as the objective's size.
ColumnSums = tuple[float, float, float, float, float]
# The primal and the dual residual come first.
Measures = tuple[float, float, RowSums, ColumnSums]


class Lines(NamedTuple):
    """A model's rows, or its columns, at a point."""

    lower: Floats
    upper: Floats
    norm: Floats
    own: Floats  # y for the rows, and x for the columns
    product: Floats  # A·x for the rows, and Aᵀy for the columns
    terms: Floats  # the same product of magnitudes


@unchecked
@kernel
def measure(
    model: Model,
    norms: Norms,
    units: Units,
    weights: Floats,
    x: Floats,
    y: Floats,
    excuse: bool,
    sums: Floats,
) -> Measures:
    """Run all the loops on a stored matrix.

    The rows' products and terms, and then the columns', are added to `sums`.
    """
    m = len(y)
    n = len(x)
    rows = Lines(model.row_lower, model.row_upper, norms[0], y, sums[:m], sums[m : 2 * m])
    rest = sums[2 * m :]
    columns = Lines(model.lower, model.upper, norms[1], x, rest[:n], rest[n:])
    start, index, value = model.A
    largest_x = 0.0
    largest_y = 0.0
    for j in range(n):
        total = 0.0
        terms = 0.0
        for p in range(start[j], start[j + 1]):
            total += value[p] * y[index[p]]
            terms += abs(value[p] * y[index[p]])
        columns.product[j] += total
        columns.terms[j] += terms
        if x[j] != 0:
            largest_x = max(largest_x, abs(x[j]))
            for p in range(start[j], start[j + 1]):
                rows.product[index[p]] += value[p] * x[j]
                rows.terms[index[p]] += abs(value[p] * x[j])
    for i in range(m):
        largest_y = max(largest_y, abs(y[i]))
    return (
        primal_residual(0, m, rows, units.x, largest_x, 1.0),
        dual_residual(0, n, columns, model.c, weights, units.y, largest_y, excuse),
        row_sums(0, m, rows, excuse),
        column_sums(0, n, columns, model.c, excuse),
    )


@kernel
def primal_residual(
    first: int, end: int, rows: Lines, unit: float, largest_x: float, share_of_terms: float
) -> float:
    worst = 0
    for i in range(first, end):
        nearest = clipped(rows.product[i], rows.lower[i], rows.upper[i])
        scale = _row_scale(rows, i, nearest, _unit_at(unit, largest_x), share_of_terms)
        worst = max(worst, as_bits(abs((rows.product[i] - nearest) / scale)))
    return float(from_bits(worst))


@kernel
def row_scales(rows: Lines, unit: float, largest_x: float, bounds: Floats, scales: Floats) -> None:
    """Find what each row's violation of these bounds is divided by."""
    for i in range(len(bounds)):
        scales[i] = _row_scale(rows, i, bounds[i], _unit_at(unit, largest_x), 1.0)


@kernel
def dual_residual(
    first: int,
    end: int,
    columns: Lines,
    c: Floats,
    weights: Floats,
    unit: float,
    largest_y: float,
    excuse: bool,
) -> float:
    worst = 0
    for j in range(first, end):
        reduced = _varying_cost(columns, c, j) - columns.product[j]
        violation = unweighted(reduced - _multiplier(columns, j, reduced, excuse), weights, j)
        cost = unweighted(c[j], weights, j)
        terms = unweighted(columns.terms[j], weights, j)
        scale = _scale(columns.norm[j], _unit_at(unit, largest_y), cost, terms)
        worst = max(worst, as_bits(abs(violation / scale)))
    return float(from_bits(worst))


@kernel
def row_sums(first: int, end: int, rows: Lines, excuse: bool) -> RowSums:
    by_slack = by_violation = by_bound = 0.0
    for i in range(first, end):
        y = rows.own[i]
        nearest = clipped(rows.product[i], rows.lower[i], rows.upper[i])
        bound = _active_bound(rows, i, y)
        slack = nearest - bound
        violation = rows.product[i] - nearest
        by_bound += y * bound
        if not (excuse and abs(slack) + abs(violation) <= SUM_ROUNDING * rows.terms[i]):
            by_slack += y * slack
            by_violation += y * violation
    return by_slack, by_violation, by_bound


@kernel
def column_sums(first: int, end: int, columns: Lines, c: Floats, excuse: bool) -> ColumnSums:
    by_slack = by_violation = by_bound = objective = size = 0.0
    for j in range(first, end):
        x = columns.own[j]
        cost = _varying_cost(columns, c, j)
        reduced = cost - columns.product[j]
        z = _multiplier(columns, j, reduced, excuse)
        bound = _active_bound(columns, j, z)
        by_slack += z * (x - bound)
        by_violation += (reduced - z) * x
        by_bound += z * bound
        objective += cost * x
        size += (SHARE_OF_COSTS * abs(cost) + SHARE_PAST_LIMIT * columns.terms[j]) * abs(x)
    return by_slack, by_violation, by_bound, objective, size


@kernel
def cost_of(first: int, end: int, c: Floats, x: Floats) -> float:
    """cᵀx, summed in the order of `column_sums`, so that its rounding error has been checked."""
    total = 0.0
    for j in range(first, end):
        total += c[j] * x[j]
    return total


@kernel
def move_within_bounds(
    x: Floats, lower: Floats, upper: Floats, y: Floats, row_lower: Floats, row_upper: Floats
) -> None:
    for j in range(len(lower)):
        x[j] = clipped(x[j], lower[j], upper[j])
    for i in range(len(row_lower)):
        y[i] = _valid_part(y[i], row_lower[i], row_upper[i])


@inner(inline=True)
def clipped(value: float, lower: float, upper: float) -> float:
    """The nearest number within the bounds, or NaN for NaN."""
    raised = lower if value < lower else value
    return upper if raised > upper else raised


@inner(inline=True)
def _valid_part(multiplier: float, lower: float, upper: float) -> float:
    """The multiplier, or zero if its sign belongs to an infinite bound."""
    invalid = ((multiplier > 0) & (lower == -math.inf)) | ((multiplier < 0) & (upper == math.inf))
    return 0.0 if invalid else multiplier


@inner(inline=True)
def _active_bound(lines: Lines, k: int, multiplier: float) -> float:
    """The bound to which a multiplier belongs, or zero if the multiplier is zero."""
    bound: float = lines.lower[k] if multiplier > 0 else lines.upper[k]
    return bound if multiplier != 0 else 0.0


@inner(inline=True)
def _varying_cost(columns: Lines, c: Floats, j: int) -> float:
    """The cost of a fixed column only adds a constant, and so counts as zero."""
    cost: float = c[j]
    return 0.0 if columns.lower[j] == columns.upper[j] else cost


@inner(inline=True)
def _multiplier(columns: Lines, j: int, reduced: float, excuse: bool) -> float:
    """A reduced cost, if it is the multiplier of a finite bound, and otherwise zero."""
    z = _valid_part(reduced, columns.lower[j], columns.upper[j])
    bound = _active_bound(columns, j, z)
    is_rounding = (bound != 0) & (abs(z) <= SUM_ROUNDING * columns.terms[j])
    is_remote = abs(bound - columns.own[j]) >= HUGE / 2
    return 0.0 if excuse & (is_rounding | is_remote) else z


@inner(inline=True)
def _unit_at(unit: float, largest: float) -> float:
    return min(1.0, max(unit, LEAST_UNIT * largest))


@inner(inline=True)
def _row_scale(rows: Lines, i: int, bound: float, unit: float, share_of_terms: float) -> float:
    terms = rows.terms[i]
    limit = max(SHARE_PAST_LIMIT * terms, GROWTH_LIMIT * min(rows.norm[i], 1.0))
    return _scale(rows.norm[i], unit, bound, min(share_of_terms * terms, limit))


@inner(inline=True)
def _scale(norm: float, unit: float, constant: float, terms: float) -> float:
    return min(norm * unit, 1.0) + abs(constant) + min(terms, GROWTH_LIMIT * max(norm, 1.0))
