"""`BlockQR`, the public interface to the `block-qr` backend."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.backends.system import System
from dikin.kernels.linalg.arrays import as_csc
from dikin.kernels.linalg.parameters import check_count
from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.kernels.runtime.cores import thread_count
from dikin.kernels.scaled_factorization import ScaledFactorization


class BlockQR(ScaledFactorization):
    """A QR factor of D·Aᵀ for the matrix of a two-stage program, in time and memory linear in N::

        A = ⎡ A₀              ⎤
            ⎢ T₁  W₁          ⎥
            ⎢ ⋮       ⋱       ⎥
            ⎣ T_N         W_N ⎦

    A·D²·Aᵀ is never formed, so errors grow with the condition number of A·D and not with its
    square. W may have any rank. If A itself has dependent rows they are dropped, and (A·D)⁺ is that
    of the other rows. ``info.replaced_pivots`` counts them.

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

        first = as_csc(A0, "A0")
        Ts = _matrices(T, "T")
        Ws = _matrices(W, "W")
        count = _scenario_count(scenarios, T=T, W=W)
        _check_shapes(Ts, "T", (Ws[0].shape[0], first.shape[1]))
        _check_shapes(Ws, "W", Ws[0].shape)
        self._A = from_matrices(first, Ts, Ws, count, thread_count(threads))
        super().__init__(System(BlockQRBackend(self._A)), takes_free_columns=False)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of A."""
        return self._A.rows.size, self._A.columns.size

    def solve(
        self,
        r: ArrayLike,
        refine: bool = True,
        *,
        out: Floats | None = None,
        tol: float | None = None,
    ) -> Floats:
        """M⁻¹r, for a vector or for a matrix of right-hand sides.

        `tol` is a relative residual at which to stop. By default the solve goes on to rounding.
        """
        return self._solve(r, out, refine, tol)

    def pinv_matvec(self, r: ArrayLike, refine: bool = True) -> Floats:
        """(A·D)⁺·r = D·Aᵀ·M⁻¹·r: the shortest u with A·D·u = r."""
        r = finite_vector(r, "r", self._order)
        with self._lock:
            self._require_factor("pinv_matvec")
            x, _ = (self._system if refine else self._system.backend).solve_augmented(None, r)
            d = self._system.d
        return np.divide(x, d, out=np.zeros_like(x), where=d > 0)

    def pinv_rmatvec(self, v: ArrayLike, refine: bool = True) -> Floats:
        """((A·D)⁺)ᵀ·v = M⁻¹·A·D·v: the y that brings D·Aᵀ·y nearest to v."""
        v = finite_vector(v, "v", self._columns)
        with self._lock:
            self._require_factor("pinv_rmatvec")
            return self._solve(self._A.matvec(v * self._system.d), None, refine)

    def __repr__(self) -> str:
        scenarios = self._A.row_stages.scenarios
        return f"<BlockQR: {self._order:,} × {self._columns:,}, {scenarios:,} scenarios>"


def _is_list(given: Matrix) -> bool:
    """Whether this is many matrices, and not the rows of one."""
    many = (isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 3) and len(given) > 0
    return bool(many and (sp.issparse(given[0]) or np.ndim(given[0]) == 2))


def _matrices(given: Matrix, name: str) -> list[sp.csc_array]:
    if _is_list(given):
        return [as_csc(one, f"{name}[{k}]") for k, one in enumerate(given)]
    return [as_csc(given, name)]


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
            label = f"{name}[{k}]" if len(matrices) > 1 else name
            raise ValueError(f"{label} must have shape {shape}, not {matrix.shape}")
