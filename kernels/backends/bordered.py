"""A few dense rows and columns around any backend, kept out of its factor.

    ⎡ C  R ⎤   the extra rows, which span the extra columns too
    ⎣ U  A ⎦

The border comes first in every vector, where a space spread over processes keeps its replicated
entries. Each factorisation solves once with A alone for each line of R and U that is not zero. What
remains is a Schur complement of the border's own order, so a solve costs one with A and a few sums.
"""

import math

import numpy as np

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.backends.refinement import TINY
from dikin.kernels.linalg.operators import Operator
from dikin.kernels.linalg.regularization import BORDER_SHIFT
from dikin.kernels.runtime.array_types import Floats, Floats2D
from dikin.kernels.runtime.compiler import kernel

# An iterative backend solves for the border this much more accurately than was last needed.
# Between two factorisations the accuracy wanted can rise tenfold, and so can the weights.
MARGIN = 1e-2


class BorderedOperator:
    """The bordered matrix. `extra_rows` is [C R], and `extra_columns` is Uᵀ."""

    def __init__(self, A: Operator, extra_rows: Floats, extra_columns: Floats) -> None:
        self.inner = A
        self.extra_rows = extra_rows
        self.extra_columns = extra_columns
        self.height = len(extra_rows)
        self.width = len(extra_columns)
        self.rows = A.rows.extended(self.height)
        self.columns = A.columns.extended(self.width)

    def matvec(self, x: Floats) -> Floats:
        return self._forward(
            self.extra_rows, self.extra_columns, x, self.inner.matvec(x[self.width :])
        )

    def rmatvec(self, y: Floats) -> Floats:
        return self._backward(
            self.extra_rows, self.extra_columns, y, self.inner.rmatvec(y[self.height :])
        )

    def abs_matvec(self, x: Floats) -> Floats:
        body = self.inner.abs_matvec(x[self.width :])
        return self._forward(np.abs(self.extra_rows), np.abs(self.extra_columns), np.abs(x), body)

    def abs_rmatvec(self, y: Floats) -> Floats:
        body = self.inner.abs_rmatvec(y[self.height :])
        return self._backward(np.abs(self.extra_rows), np.abs(self.extra_columns), np.abs(y), body)

    def _forward(self, rows: Floats, columns: Floats, x: Floats, body: Floats) -> Floats:
        return _joined([self.columns.dot(row, x) for row in rows], body, x[: self.width], columns)

    def _backward(self, rows: Floats, columns: Floats, y: Floats, body: Floats) -> Floats:
        head = [self.inner.rows.dot(column, y[self.height :]) for column in columns]
        return _joined(head, body, y[: self.height], rows)


class BorderedBackend(Backend):
    """Block elimination.

    The border's unknowns are ordered as its columns' x/d, then its rows' y.
    """

    A: BorderedOperator

    def __init__(self, inner: Backend, extra_rows: Floats, extra_columns: Floats) -> None:
        super().__init__(BorderedOperator(inner.A, extra_rows, extra_columns), inner.info)
        self.inner = inner
        self.solves_for_x = inner.solves_for_x
        width = self.A.width
        size = self.A.width + self.A.height
        self._corner = extra_rows[:, :width]
        self._R = extra_rows[:, width:]
        self._U = {
            k: column for k, column in enumerate(extra_columns) if inner.A.rows.largest(column) > 0
        }
        self._solved = [*self._U, *range(width, size)]
        # For each line of the border, the largest residual in its own solve that would have been
        # harmless to the solves since the last factorisation.
        self._enough = np.zeros(len(self._solved))
        self._xs, self._ys = (
            np.zeros((len(self._solved), space.size)) for space in (inner.A.columns, inner.A.rows)
        )

    def factor(self, d: Floats, regularization: Floats) -> None:
        width = self.A.width
        height = self.A.height
        self._scale = d[:width]
        body = d[width:]
        self.inner.factor(body, regularization[height:])
        self.d = d if self.inner.d is body else np.concatenate([self._scale, self.inner.d])
        schur = np.zeros((width + height, width + height))
        schur.flat[:: len(schur) + 1] = [-1.0] * width + list(regularization[:height])
        schur[width:, :width] = self._corner * self._scale
        schur[:width, width:] = schur[width:, :width].T
        enough = self._enough
        self._enough = np.full(len(self._solved), np.inf)
        enough[~np.isfinite(enough)] = 0.0
        for line, k in enumerate(self._solved):
            if k < width:
                f = None
                g = d[k] * self._U[k]
            else:
                f = self._R[k - width]
                g = np.zeros(self._ys.shape[1])
            x, y = self.inner.solve_augmented(f, g, MARGIN * enough[line])
            self._xs[line] = x
            self._ys[line] = y
            schur[:, k] -= self._coupling(x, y)
        self._inverse = _quasi_definite_inverse(schur, width)

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        out[:] = self.solve_augmented(None, r, tolerance)[1]

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        width = self.A.width
        height = self.A.height
        x, y = self.inner.solve_augmented(None if f is None else f[width:], g[height:], tolerance)
        given = np.concatenate(
            [np.zeros(width) if f is None else self._scale * f[:width], g[:height]]
        )
        border = self._inverse @ (given - self._coupling(x, y))
        weights = -border[self._solved]
        self._enough = np.minimum(self._enough, tolerance / (np.abs(weights) + TINY))
        x = _joined(self._scale * border[:width], x, weights, self._xs)
        y = _joined(border[width:], y, weights, self._ys)
        return x, y

    def recover(self, cause: str) -> bool:
        recovered = self.inner.recover(cause)
        self.info = self.inner.info
        self.solves_for_x = self.inner.solves_for_x
        return recovered

    def _coupling(self, x: Floats, y: Floats) -> Floats:
        """What the inner unknowns add to the border's equations."""
        A = self.inner.A
        sums = np.zeros(self.A.width + self.A.height)
        for k, column in self._U.items():
            sums[k] = self._scale[k] * A.rows.dot(column, y)
        sums[self.A.width :] = [A.columns.dot(row, x) for row in self._R]
        return sums


def _quasi_definite_inverse(schur: Floats, negative: int) -> Floats:
    """Invert a small, badly scaled matrix whose first pivots are negative. It is overwritten."""
    scales = np.empty_like(schur)
    _balance(schur, negative, scales)
    try:
        return scales * np.linalg.inv(schur)
    except np.linalg.LinAlgError:
        return np.full_like(schur, np.nan)


@kernel
def _balance(M: Floats2D, negative: int, scales: Floats2D) -> None:
    """Scale M symmetrically to a unit diagonal, and shift that away from zero.

    `scales` gets the factor of each entry.
    """
    n = len(M)
    for i in range(n):
        scales[i, i] = 1 / math.sqrt(abs(M[i, i])) if abs(M[i, i]) > 0 else 1.0
    for i in range(n):
        for j in range(n):
            M[i, j] = scales[i, i] * M[i, j] * scales[j, j]
            if i != j:
                scales[i, j] = scales[i, i] * scales[j, j]
    for i in range(n):
        scales[i, i] *= scales[i, i]
        M[i, i] += -BORDER_SHIFT if i < negative else BORDER_SHIFT


def _joined(head: Floats | list[float], body: Floats, weights: Floats, lines: Floats) -> Floats:
    """Concatenate `head` and `body`, and add weightsᵀ·lines to the last entries."""
    out = np.empty(len(head) + len(body))
    out[: len(head)] = head
    _combine(out, body, weights, lines)
    return out


@kernel
def _combine(out: Floats, body: Floats, weights: Floats, lines: Floats2D) -> None:
    tail = out[len(out) - len(body) :]
    spanned = out[len(out) - lines.shape[1] :]
    for j in range(len(body)):
        tail[j] = body[j]
    for k in range(len(weights)):
        weight = weights[k]
        line = lines[k]
        for j in range(len(line)):
            spanned[j] += weight * line[j]
