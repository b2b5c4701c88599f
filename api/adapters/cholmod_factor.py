"""The `Factor` of `dikin.adapters.cholmod`.

dikin may renumber a factor's columns in any way that leaves its fill alone. This class hides that,
and keeps the permutation P of its analysis, as CHOLMOD does.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin.adapters.cholmod_errors import (
    CholmodError,
    CholmodInvalidError,
    CholmodNotPositiveDefiniteError,
    cholmod_errors,
)
from dikin.adapters.unpivoted import AnySigns, Definite
from dikin.kernels import FactorizationError
from dikin.kernels.linalg.arrays import as_csc, as_floats
from dikin.kernels.linalg.errors import NewEntryError
from dikin.kernels.linalg.vectors import right_hand_side
from dikin.kernels.numeric.substitute import BACKWARD, FORWARD
from dikin.kernels.runtime.array_types import Floats, Indices, Matrix, Offsets

# The columns of a sparse right-hand side are made dense this many at a time.
SPARSE_STRIP = 96


def real_matrix(A: Matrix) -> Matrix:
    if np.iscomplexobj(A):
        raise CholmodInvalidError("dikin does not offer complex matrices or right-hand sides")
    return A


def gram(A: Matrix) -> sp.csc_array:
    A = as_csc(real_matrix(A), "A")
    return sp.csc_array(A @ A.T)


class Factor:
    """P·A·Pᵀ = L·D·Lᵀ. `analyze`, `cholesky` and their like make one."""

    def __init__(self, A: Matrix, ordering: str | None, simplicial_below: float) -> None:
        self._definite = Definite(A, ordering or np.arange(A.shape[0]))
        chosen = self._definite.permutation
        self._p = chosen if ordering else np.sort(chosen)
        self._definite.keep_ordering(self._p)
        self._place = np.argsort(self._p)
        info = self._definite.info
        self._may_be_indefinite = info.flops < simplicial_below * max(info.nonzeros, 1)
        self._numeric: Definite | AnySigns | None = None

    def copy(self) -> "Factor":
        return deepcopy(self)

    def cholesky_inplace(self, A: Matrix, beta: float = 0) -> None:
        """Factor A + beta·I on this analysis."""
        with cholmod_errors():
            if not np.isfinite(shift := float(as_floats(beta, "beta"))):
                raise ValueError(f"beta is {shift}, but must be finite")
            try:
                self._factorize(real_matrix(A), shift)
            except FactorizationError as error:
                self._numeric = None
                column = int(self._place[error.pivot])
                raise CholmodNotPositiveDefiniteError(str(error), column) from error

    def _factorize(self, A: Matrix, shift: float) -> None:
        try:
            try:
                self._definite.factor(A, shift)
            except NewEntryError:
                self._definite = Definite(A, self._p)
                self._definite.factor(A, shift)
        except FactorizationError:
            if not self._may_be_indefinite:
                raise
            self._numeric = AnySigns(A, self._p, shift)
        else:
            self._numeric = self._definite

    def cholesky_AAt_inplace(self, A: Matrix, beta: float = 0) -> None:
        """Factor A·Aᵀ + beta·I on this analysis."""
        with cholmod_errors():
            product = gram(A)
        self.cholesky_inplace(product, beta)

    def cholesky(self, A: Matrix, beta: float = 0) -> "Factor":
        """A new factor of A + beta·I, on this analysis."""
        other = self.copy()
        other.cholesky_inplace(A, beta)
        return other

    def cholesky_AAt(self, A: Matrix, beta: float = 0) -> "Factor":
        """A new factor of A·Aᵀ + beta·I, on this analysis."""
        other = self.copy()
        other.cholesky_AAt_inplace(A, beta)
        return other

    def update_inplace(self, C: Matrix, subtract: bool = False) -> None:
        """Add C·Cᵀ to the matrix, or subtract it."""
        factor = self._positive("update_inplace")
        with cholmod_errors():
            (factor.downdate if subtract else factor.update)(real_matrix(C))

    def P(self) -> Indices:
        return self._p.copy()

    def D(self) -> Floats:
        D = np.empty(len(self._p))
        D[self._columns()] = self._factor().pivots()
        return D

    def L(self) -> sp.csc_matrix:
        """The L of L·Lᵀ."""
        self._positive("L")
        return sp.csc_matrix(self._triangle() @ sp.diags_array(np.sqrt(self.D())))

    def L_D(self) -> tuple[sp.csc_matrix, sp.dia_matrix]:
        return self._triangle(), sp.dia_matrix(sp.diags_array(self.D()))

    def LD(self) -> sp.csc_matrix:
        """The unit triangle L, with D in place of its diagonal."""
        packed = self._triangle()
        packed.setdiag(self.D())
        return packed

    def solve_A(self, b: Any) -> Any:
        return self._apply(b, self._factor().solve)

    __call__ = solve_A

    def solve_LDLt(self, b: Any) -> Any:
        return self._apply(b, lambda v: self._factor().solve(v[self._place])[self._p])

    def solve_L(self, b: Any, use_LDLt_decomposition: bool = True) -> Any:
        if use_LDLt_decomposition:
            return self._apply(b, self._forward)
        self._positive("solve_L")
        return self._apply(b, self._forward, lambda v: (v.T / np.sqrt(self.D())).T)

    def solve_Lt(self, b: Any, use_LDLt_decomposition: bool = True) -> Any:
        if use_LDLt_decomposition:
            return self._apply(b, self._backward)
        self._positive("solve_Lt")
        return self._apply(b, lambda v: (v.T / np.sqrt(self.D())).T, self._backward)

    def solve_LD(self, b: Any) -> Any:
        return self._apply(b, self._forward, self._divide)

    def solve_DLt(self, b: Any) -> Any:
        return self._apply(b, self._divide, self._backward)

    def solve_D(self, b: Any) -> Any:
        return self._apply(b, self._divide)

    def apply_P(self, b: Any) -> Any:
        return self._apply(b, lambda v: v[self._p])

    def apply_Pt(self, b: Any) -> Any:
        return self._apply(b, lambda v: v[self._place])

    def slogdet(self) -> tuple[float, float]:
        D = self.D()
        return float(np.sign(D).prod()), float(np.log(np.abs(D)).sum())

    def logdet(self) -> float:
        return self._positive("logdet").logdet()

    def det(self) -> float:
        sign, logarithm = self.slogdet()
        return float(sign * np.exp(logarithm))

    def inv(self) -> sp.csc_matrix:
        return self.solve_A(sp.csc_matrix(sp.eye_array(len(self._p))))

    def _factor(self) -> Definite | AnySigns:
        if self._numeric is None:
            raise CholmodError("this Factor holds only an analysis: call cholesky_inplace first")
        return self._numeric

    def _positive(self, action: str) -> Definite:
        factor = self._factor()
        if not isinstance(factor, Definite):
            column = int(np.argmax(self.D() <= 0))
            message = f"{action} needs a positive definite matrix, but pivot {column} is negative"
            raise CholmodNotPositiveDefiniteError(message, column)
        return factor

    def _columns(self) -> Offsets:
        """The place in P of each column of dikin's own factor."""
        return self._place[self._factor().permutation]

    def _triangle(self) -> sp.csc_matrix:
        L = self._factor().triangle().tocoo()
        columns = self._columns()
        return sp.csc_matrix((L.data, (columns[L.row], columns[L.col])), L.shape)

    def _forward(self, v: Floats) -> Floats:
        z = np.empty_like(v)
        z[self._columns()] = self._factor().half(v[self._place], FORWARD)
        return z

    def _backward(self, z: Floats) -> Floats:
        return self._factor().half(z[self._columns()], BACKWARD)[self._p]

    def _divide(self, v: Floats) -> Floats:
        return np.asarray((v.T / self.D()).T)

    def _apply(self, b: Any, *steps: Callable[[Floats], Floats]) -> Any:
        """Apply the steps in turn. A sparse b gets a sparse result, made a strip at a time."""
        self._factor()
        with cholmod_errors():
            if sp.issparse(real_matrix(b)) and b.ndim == 2 and b.shape[1] > SPARSE_STRIP:
                b = b.tocsc()
                starts = range(0, b.shape[1], SPARSE_STRIP)
                strips = [self._apply(b[:, j : j + SPARSE_STRIP], *steps) for j in starts]
                return sp.hstack(strips, format="csc")
            v = right_hand_side(b, "b", len(self._p))
            for step in steps:
                v = step(v)
        if not sp.issparse(b) or v.ndim == 1:
            return v
        return sp.csc_array(v) if isinstance(b, sp.sparray) else sp.csc_matrix(v)
