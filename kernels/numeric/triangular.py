"""One panel's part in a triangular solve."""

from dikin.kernels.numeric.storage import Values, is_in_single
from dikin.kernels.runtime.array_types import Floats, Indices, Singles
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.prefetch import prefetch
from dikin.kernels.runtime.simd import (
    LANES,
    add,
    load,
    load_first,
    multiply,
    multiply_add,
    splat,
    store,
    store_first,
    total,
)

# A solve asks for the entries of L this far ahead. The CPU's own prefetching loses track of short
# rows, and of rows that are read from the last one up. The distance is not tuned.
AHEAD = 512


@inner
def forward_block(L: Floats, at: int, x: Floats) -> None:
    """x ← T⁻¹x, for the unit lower triangle T of the square block at ``L[at]``."""
    width = len(x)
    ahead = max(AHEAD, LANES * width)
    for first in range(0, width, LANES):
        for i in range(first, min(first + LANES, width)):
            row = at + i * width
            products = splat(0.0)
            prefetch(L, row + first + ahead)
            for k in range(0, first, LANES):
                prefetch(L, row + k + ahead)
                products = multiply_add(load(L, row + k), load(x, k), products)
            value = x[i] - total(products)
            for k in range(first, i):
                value -= L[row + k] * x[k]
            x[i] = value


@inner
def backward_block(L: Floats, at: int, x: Floats) -> None:
    """x ← T⁻ᵀx."""
    width = len(x)
    ahead = max(AHEAD, LANES * width)
    for first in range((width - 1) // LANES * LANES, -1, -LANES):
        end = min(first + LANES, width)
        for i in range(first, end):
            prefetch(L, at + i * width + first - ahead)
        for k in range(end - 2, first - 1, -1):
            value = x[k]
            for i in range(end - 1, k, -1):
                value -= L[at + i * width + k] * x[i]
            x[k] = value
        for k in range(0, first, LANES):
            products = splat(0.0)
            for i in range(first, end):
                prefetch(L, at + i * width + k - ahead)
                products = multiply_add(load(L, at + i * width + k), splat(-x[i]), products)
            store(x, k, add(load(x, k), products))


@inner(inline=True)
def forward_rows(values: Values, at: int, rows: Indices, solved: Floats, x: Floats) -> None:
    """x[rows] −= B·solved, for the rows B that start at ``L[at]``."""
    if is_in_single(values, len(solved)):
        _forward_rows(values.singles, at, rows, solved, x)
    else:
        _forward_rows(values.L, at, rows, solved, x)


@inner(inline=True)
def backward_rows(values: Values, at: int, rows: Indices, x: Floats, unsolved: Floats) -> None:
    """unsolved −= Bᵀ·x[rows]."""
    if is_in_single(values, len(unsolved)):
        _backward_rows(values.singles, at, rows, x, unsolved)
    else:
        _backward_rows(values.L, at, rows, x, unsolved)


@inner
def _forward_rows(L: Floats | Singles, at: int, rows: Indices, solved: Floats, x: Floats) -> None:
    width = len(solved)
    whole = (width - 1) // LANES * LANES
    last = load_first(solved, whole, width - whole)
    paired = len(rows) // 2 * 2 if whole else 0
    for i in range(0, paired, 2):
        a = at + i * width
        b = at + (i + 1) * width
        prefetch(L, a + whole + AHEAD)
        prefetch(L, b + whole + AHEAD)
        upper = multiply(load_first(L, a + whole, width - whole), last)
        lower = multiply(load_first(L, b + whole, width - whole), last)
        for k in range(0, whole, LANES):
            prefetch(L, a + k + AHEAD)
            prefetch(L, b + k + AHEAD)
            known = load(solved, k)
            upper = multiply_add(load(L, a + k), known, upper)
            lower = multiply_add(load(L, b + k), known, lower)
        x[rows[i]] -= total(upper)
        x[rows[i + 1]] -= total(lower)
    for i in range(paired, len(rows)):
        prefetch(L, at + i * width + AHEAD)
        products = multiply(load_first(L, at + i * width + whole, width - whole), last)
        for k in range(0, whole, LANES):
            products = multiply_add(load(L, at + i * width + k), load(solved, k), products)
        x[rows[i]] -= total(products)


@inner
def _backward_rows(
    L: Floats | Singles, at: int, rows: Indices, x: Floats, unsolved: Floats
) -> None:
    """This runs from the last row up, as the whole solve runs through L."""
    width = len(unsolved)
    whole = (width - 1) // LANES * LANES
    rest = width - whole
    odd = len(rows) % 4
    behind = AHEAD + 4 * width
    last = splat(0.0)
    for i in range(len(rows) - 4, odd - 1, -4):
        a = at + i * width
        b = a + width
        c = a + 2 * width
        d = a + 3 * width
        xa = splat(-x[rows[i]])
        xb = splat(-x[rows[i + 1]])
        xc = splat(-x[rows[i + 2]])
        xd = splat(-x[rows[i + 3]])
        for row in (a, b, c, d):
            prefetch(L, row + whole - behind)
        for k in range(0, whole, LANES):
            for row in (a, b, c, d):
                prefetch(L, row + k - behind)
            upper = multiply_add(load(L, a + k), xa, multiply(load(L, b + k), xb))
            lower = multiply_add(
                load(L, c + k), xc, multiply_add(load(L, d + k), xd, load(unsolved, k))
            )
            store(unsolved, k, add(upper, lower))
        upper = multiply_add(
            load_first(L, a + whole, rest), xa, multiply(load_first(L, b + whole, rest), xb)
        )
        lower = multiply_add(
            load_first(L, c + whole, rest), xc, multiply(load_first(L, d + whole, rest), xd)
        )
        last = add(last, add(upper, lower))
    for i in range(odd):
        a = at + i * width
        xa = splat(-x[rows[i]])
        prefetch(L, a + whole - behind)
        for k in range(0, whole, LANES):
            prefetch(L, a + k - behind)
            store(unsolved, k, multiply_add(load(L, a + k), xa, load(unsolved, k)))
        last = multiply_add(load_first(L, a + whole, rest), xa, last)
    store_first(unsolved, whole, rest, add(last, load_first(unsolved, whole, rest)))
