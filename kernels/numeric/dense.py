"""Level-3 operations on dense blocks that lie inside flat arrays."""

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import LANES, load_first, multiply_add, splat, store_first
from dikin.kernels.runtime.tile import ROWS, STRIP, block_1, block_2, block_3

# (array, at, stride): row i starts at ``array[at + i·stride]``.
Block = tuple[Floats, int, int]
# (array, at, stride, step): the entries of a row are also `step` apart. A transpose has stride one.
Strided = tuple[Floats, int, int, int]


@inner
def subtract_product(c: Block, a: Strided, b: Block, rows: int, columns: int, depth: int) -> None:
    """C −= A·B, where C has these rows and columns."""
    for i in range(0, rows, ROWS):
        left = (a[0], a[1] + i * a[2], a[2], rows - i, a[3])
        for j in range(0, columns, STRIP):
            right = (b[0], b[1] + j, b[2], depth)
            target = (c[0], c[1] + i * c[2] + j, c[2], min(columns - j, STRIP))
            if columns - j > 2 * LANES:
                block_3(left, right, target)
            elif columns - j > LANES:
                block_2(left, right, target)
            else:
                block_1(left, right, target)


@inner
def solve_triangle(t: Strided, x: Block, order: int, columns: int) -> None:
    """X ← T⁻¹·X, for a unit lower triangle T.

    With negative strides that start from the far corner, T is the transpose of a lower triangle.
    """
    T, at, stride, step = t
    X, x_at, x_stride = x
    for first in range(0, order, ROWS):
        end = min(first + ROWS, order)
        if first > 0:
            rows = (X, x_at + first * x_stride, x_stride)
            left = (T, at + first * stride, stride, step)
            subtract_product(rows, left, x, end - first, columns, first)
        for i in range(first + 1, end):
            for j in range(0, columns, LANES):
                row = load_first(X, x_at + i * x_stride + j, columns - j)
                for k in range(first, i):
                    solved = load_first(X, x_at + k * x_stride + j, columns - j)
                    row = multiply_add(splat(-T[at + i * stride + k * step]), solved, row)
                store_first(X, x_at + i * x_stride + j, columns - j, row)


@inner(inline=True)
def clear(array: Floats, at: int, count: int) -> None:
    for k in range(at, at + count):
        array[k] = 0.0
