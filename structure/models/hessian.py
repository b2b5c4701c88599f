"""The matrix Q of a quadratic objective ½·xᵀQx + cᵀx."""

import numpy as np

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Offsets
from dikin.kernels.runtime.compiler import kernel, unchecked


class Hessian:
    """Q as its diagonal and its `coupling`, which holds both triangles and may be None."""

    def __init__(self, diagonal: Floats, coupling: SparseOperator | None) -> None:
        self.diagonal = diagonal
        self.coupling = coupling

    @property
    def is_curved(self) -> Flags:
        """Which columns of Q are not zero."""
        curved: Flags = self.diagonal != 0
        return curved if self.coupling is None else curved | (self.coupling.column_sizes > 0)

    def product(self, x: Floats) -> Floats:
        """Q·x."""
        if self.coupling is None:
            return self.diagonal * x
        return self.coupling.rmatvec(x) + self.diagonal * x

    def terms(self, x: Floats) -> Floats:
        """|Q|·|x|."""
        own: Floats = np.abs(self.diagonal * x)
        return own if self.coupling is None else own + self.coupling.abs_rmatvec(x)

    def value(self, x: Floats) -> float:
        """½·xᵀQx."""
        return 0.5 * float((x * self.product(x)).sum())

    def multiply(self, factor: float) -> None:
        self.diagonal *= factor
        if self.coupling is not None:
            self.coupling.set_values(factor * self.coupling.by_column.value)

    def restricted(self, kept: Offsets, scale: Floats, order: int) -> "Hessian | None":
        """The Q of new variables v with ``x[kept] = scale·v``, or None if that is zero.

        Any further variables, up to `order`, enter the objective linearly.
        """
        diagonal = np.zeros(order)
        diagonal[: len(kept)] = scale * self.diagonal[kept] * scale
        if self.coupling is None:
            return Hessian(diagonal, None) if diagonal.any() else None
        return _gathered(self.coupling.by_column, kept, scale, diagonal, self.coupling.threads)


def hessian_of(Q: Compressed, threads: int) -> Hessian | None:
    """Split a symmetric matrix that has both of its triangles. A zero matrix gives None."""
    n = len(Q.start) - 1
    return _gathered(Q, np.arange(n), np.ones(n), np.zeros(n), threads)


def _gathered(
    Q: Compressed, kept: Offsets, scale: Floats, diagonal: Floats, threads: int
) -> Hessian | None:
    number = np.full(len(Q.start) - 1, -1, np.int32)
    number[kept] = np.arange(len(kept))
    start = np.zeros(len(diagonal) + 1, np.int64)
    room = Compressed(start, np.empty_like(Q.index), np.empty_like(Q.value))
    count = _gather(Q, kept, number, scale, diagonal, room)
    if count == 0:
        return Hessian(diagonal, None) if diagonal.any() else None
    coupling = Compressed(start, room.index[:count], room.value[:count])
    return Hessian(diagonal, SparseOperator(coupling, len(diagonal), threads))


@unchecked
@kernel
def _gather(
    Q: Compressed, kept: Offsets, number: Indices, scale: Floats, diagonal: Floats, out: Compressed
) -> int:
    """Scale and renumber the kept rows and columns. Count the entries off the diagonal."""
    count = 0
    for k in range(len(diagonal)):
        if k < len(kept):
            for p in range(Q.start[kept[k]], Q.start[kept[k] + 1]):
                i = number[Q.index[p]]
                if i == k:
                    diagonal[k] += scale[k] * Q.value[p] * scale[k]
                elif i >= 0:
                    out.index[count] = i
                    out.value[count] = (scale[i] * scale[k]) * Q.value[p]
                    count += 1
        out.start[k + 1] = count
    return count
