"""`BlockQR`: the public face of the `block-qr` backend."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.backends.system import System
from dikin.kernels.linalg.arrays import as_csc, as_vector, require
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.parameters import check_count
from dikin.kernels.linalg.vectors import LARGEST_SCALING, finite_vector, nonnegative
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.kernels.runtime.threads import thread_count


class BlockQR:
    """A QR factor of D·Aᵀ for the matrix of a two-stage program, in time and memory linear in N::

        A = ⎡ A₀              ⎤
            ⎢ T₁  W₁          ⎥
            ⎢ ⋮       ⋱       ⎥
            ⎣ T_N         W_N ⎦

    A·D²·Aᵀ is never formed, so errors grow with the condition number of A·D and not with its square.
    W may have any rank. If A itself has dependent rows they are dropped, and (A·D)⁺ is that of the other rows.

    Parameters
    ----------
    A0 : sparse or dense matrix
    T, W : a matrix that all scenarios share, or a list of N matrices
    scenarios : int, optional
        N. It is needed only if both T and W are shared.
    threads : int, optional
        By default, the cores available to the process.

    References
    ----------
    Birge and Tang, "Computing Karmarkar's projections in stochastic linear programming", 1993.
    """

    def __init__(
        self,
        A0: Matrix,
        T: Matrix | Sequence[Matrix],
        W: Matrix | Sequence[Matrix],
        *,
        scenarios: int | None = None,
        threads: int | None = None,
    ) -> None:
        # Imported here, so that `import dikin.kernels` does not pay for them.
        from dikin.kernels.blocks.matrix import from_matrices
        from dikin.kernels.blocks.qr import BlockQRBackend

        first, Ts, Ws = as_csc(A0, "A0"), _matrices(T, "T"), _matrices(W, "W")
        count = _scenario_count(scenarios, T=T, W=W)
        _check_shapes(Ts, "T", (Ws[0].shape[0], first.shape[1]))
        _check_shapes(Ws, "W", Ws[0].shape)
        self._A = from_matrices(first, Ts, Ws, count, thread_count(threads))
        self._system, self._factored = System(BlockQRBackend(self._A)), False

    @property
    def shape(self) -> tuple[int, int]:
        """That of A."""
        return self._A.rows.size, self._A.columns.size

    @property
    def info(self) -> Info:
        """The size of the factor, and counts of the work so far. ``replaced_pivots`` counts the rows dropped."""
        return replace(self._system.backend.info)

    def factor(self, d: ArrayLike, regularization: ArrayLike = 0.0) -> None:
        """Factor M = A·diag(d)²·Aᵀ + diag(regularization). A zero in d drops a column."""
        d = as_vector(d, "d", self.shape[1]).copy()
        require((d >= 0) & (d <= LARGEST_SCALING), d, "d", f"between 0 and {LARGEST_SCALING:g}")
        diagonal = nonnegative(regularization, "regularization", self.shape[0])
        self._factored = False
        self._system.factor(d, diagonal if diagonal.any() else None)
        self._factored = True

    def solve(self, r: ArrayLike, refine: bool = True) -> Floats:
        """M⁻¹r."""
        return self._solve(self._vector(r, "r", 0), refine)[1]

    def project(self, v: ArrayLike, refine: bool = True) -> Floats:
        """The orthogonal projection of v onto the null space of A·D."""
        return self._system.project(self._vector(v, "v", 1), refine)

    def pinv_matvec(self, r: ArrayLike, refine: bool = True) -> Floats:
        """(A·D)⁺·r = D·Aᵀ·M⁻¹·r: the shortest u with A·D·u = r."""
        x, d = self._solve(self._vector(r, "r", 0), refine)[0], self._system.d
        return np.divide(x, d, out=np.zeros_like(x), where=d > 0)

    def pinv_rmatvec(self, v: ArrayLike, refine: bool = True) -> Floats:
        """((A·D)⁺)ᵀ·v = M⁻¹·A·D·v: the y that brings D·Aᵀ·y nearest to v."""
        return self._solve(self._A.matvec(self._vector(v, "v", 1) * self._system.d), refine)[1]

    def __repr__(self) -> str:
        return f"<BlockQR: {self.shape[0]:,} × {self.shape[1]:,}, {self._A.row_stages.scenarios:,} scenarios>"

    def _solve(self, r: Floats, refine: bool) -> tuple[Floats, Floats]:
        return (self._system if refine else self._system.backend).solve_augmented(None, r)

    def _vector(self, given: ArrayLike, name: str, axis: int) -> Floats:
        if not self._factored:
            raise ValueError("there is no factor yet: call factor(d) first")
        return finite_vector(given, name, self.shape[axis])


def _is_list(given: Matrix) -> bool:
    """Whether this is many matrices, and not the rows of one."""
    many = (isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 3) and len(given) > 0
    return bool(many and (sp.issparse(given[0]) or np.ndim(given[0]) == 2))


def _matrices(given: Matrix, name: str) -> list[sp.csc_array]:
    return (
        [as_csc(one, f"{name}[{k}]") for k, one in enumerate(given)]
        if _is_list(given)
        else [as_csc(given, name)]
    )


def _scenario_count(scenarios: int | None, **given: Matrix) -> int:
    check_count(scenarios, "scenarios", 1, optional=True)
    counts = {name: len(matrices) for name, matrices in given.items() if _is_list(matrices)}
    counts |= {} if scenarios is None else {"scenarios": scenarios}
    if not counts:
        raise ValueError("T and W are both shared, so scenarios= must give their number")
    if len(set(counts.values())) > 1:
        raise ValueError(
            "the numbers of scenarios differ: "
            + ", ".join(f"{n} in {name}" for name, n in counts.items())
        )
    return max(counts.values())


def _check_shapes(matrices: list[sp.csc_array], name: str, shape: tuple[int, int]) -> None:
    for k, matrix in enumerate(matrices):
        if matrix.shape != shape:
            raise ValueError(
                f"{name}{f'[{k}]' * (len(matrices) > 1)} must have shape {shape}, not {matrix.shape}"
            )
