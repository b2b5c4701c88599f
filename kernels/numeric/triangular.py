"""One panel's part in a triangular solve."""

from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner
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


@inner
def forward_block(L: Floats, at: int, x: Floats) -> None:
    """x ← T⁻¹x, for the unit lower triangle T of the square block at ``L[at]``."""
    width = len(x)
    for first in range(0, width, LANES):
        for i in range(first, min(first + LANES, width)):
            row = at + i * width
            products = splat(0.0)
            for k in range(0, first, LANES):
                products = multiply_add(load(L, row + k), load(x, k), products)
            value = x[i] - total(products)
            for k in range(first, i):
                value -= L[row + k] * x[k]
            x[i] = value


@inner
def backward_block(L: Floats, at: int, x: Floats) -> None:
    """x ← T⁻ᵀx."""
    width = len(x)
    for first in range((width - 1) // LANES * LANES, -1, -LANES):
        end = min(first + LANES, width)
        for k in range(end - 2, first - 1, -1):
            value = x[k]
            for i in range(end - 1, k, -1):
                value -= L[at + i * width + k] * x[i]
            x[k] = value
        for k in range(0, first, LANES):
            products = splat(0.0)
            for i in range(first, end):
                products = multiply_add(load(L, at + i * width + k), splat(-x[i]), products)
            store(x, k, add(load(x, k), products))


@inner
def forward_rows(L: Floats, at: int, rows: Indices, solved: Floats, x: Floats) -> None:
    """x[rows] −= B·solved, for the rows B that start at ``L[at]``."""
    width = len(solved)
    whole = (width - 1) // LANES * LANES
    last = load_first(solved, whole, width - whole)
    paired = len(rows) // 2 * 2 if whole else 0
    for i in range(0, paired, 2):
        a = at + i * width
        b = at + (i + 1) * width
        upper = multiply(load_first(L, a + whole, width - whole), last)
        lower = multiply(load_first(L, b + whole, width - whole), last)
        for k in range(0, whole, LANES):
            known = load(solved, k)
            upper = multiply_add(load(L, a + k), known, upper)
            lower = multiply_add(load(L, b + k), known, lower)
        x[rows[i]] -= total(upper)
        x[rows[i + 1]] -= total(lower)
    for i in range(paired, len(rows)):
        products = multiply(load_first(L, at + i * width + whole, width - whole), last)
        for k in range(0, whole, LANES):
            products = multiply_add(load(L, at + i * width + k), load(solved, k), products)
        x[rows[i]] -= total(products)


@inner
def backward_rows(L: Floats, at: int, rows: Indices, x: Floats, unsolved: Floats) -> None:
    """unsolved −= Bᵀ·x[rows]. It runs from the last row up, as the whole solve runs through L."""
    width = len(unsolved)
    whole = (width - 1) // LANES * LANES
    rest = width - whole
    odd = len(rows) % 4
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
        for k in range(0, whole, LANES):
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
        for k in range(0, whole, LANES):
            store(unsolved, k, multiply_add(load(L, a + k), xa, load(unsolved, k)))
        last = multiply_add(load_first(L, a + whole, rest), xa, last)
    store_first(unsolved, whole, rest, add(last, load_first(unsolved, whole, rest)))
