"""`Cholesky`, for any sparse positive definite matrix."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.engines import FixedOrder, Requirement, order_pattern
from dikin.kernels.linalg.arrays import as_csc, as_floats
from dikin.kernels.linalg.cautions import caution
from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.sparse import Compressed, from_scipy, to_scipy
from dikin.kernels.linalg.vectors import deliver
from dikin.kernels.numeric.inspection import columns_of, copy_panels, mark_paths
from dikin.kernels.numeric.modify import SUCCESS
from dikin.kernels.numeric.null_pivots import estimate_rounding, small_pivots
from dikin.kernels.numeric.selected_inverse import invert, look_up
from dikin.kernels.numeric.substitute import BACKWARD, BOTH, FORWARD
from dikin.kernels.runtime.array_types import Floats, Indices, Matrix
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.state import BY_JIT, READY
from dikin.kernels.symbolic.ordering import Ordering
from dikin.kernels.symmetric import SymmetricFactor

# A pivot that a downdate takes below this share of its largest earlier value is rounding error.
CANCELLED_PIVOT = 1e-15
# Below this share it has lost most of its digits.
WEAKENED_PIVOT = 1e-8
# This many modifications are kept as they came, before they are summed into one matrix.
MOST_PENDING = 1000

DEFINITE = Requirement("M is not positive definite")


class Cholesky(SymmetricFactor):
    """The factorisation M[p][:, p] = L·Lᵀ of a sparse positive definite matrix.

    Parameters
    ----------
    M : sparse or dense matrix
        Read from its lower triangle. Explicit zeros stay in the pattern.
    ordering : name, or a permutation
        ``"auto"``, ``"minimum-degree"``, ``"minimum-fill"`` or ``"nested-dissection"``.
    threads : int, optional

    Raises
    ------
    FactorizationError
        If M is not positive definite. Its ``pivot`` is the row at which that showed.
    MemoryError
        If the factor cannot fit. Nothing of its size has been allocated by then.

    Warns
    -----
    UserWarning
        If a pivot is positive only by rounding, or M's two triangles differ.
    """

    _name = "M"
    _engine: FixedOrder
    # The changes since the last factorisation. They are kept so that the matrix can be analysed
    # again if one adds fill.
    _pending: list[tuple[sp.csc_array, float]]
    _summed: sp.csc_array | None

    def __init__(
        self, M: Matrix, *, ordering: Ordering = "auto", threads: int | None = None
    ) -> None:
        self._analyse(M, ordering, threads)
        self._factorize(self._triangle.data)

    def _analyse(self, M: Matrix, ordering: Ordering, threads: int | None) -> None:
        super().__init__(M, ordering, threads)
        self._engine = self._new_engine(self._triangle.entries, self._triangle.data)
        self._updates = 0

    def _new_engine(self, lower: tuple[Indices, Indices, Indices], data: Floats) -> FixedOrder:
        pattern = order_pattern(self._order, lower, self._ordering, self._threads)
        return FixedOrder(pattern, DEFINITE, data, len(self._triangle.data), np.zeros(self._order))

    def _factorize(self, values: Floats) -> None:
        self._pending = []
        self._summed = None
        super()._factorize(values)
        self._check_pivots()

    def _check_pivots(self) -> None:
        solver = self._engine.factor.solver
        if small_pivots(solver.values)[1]:
            error = np.empty(self._order)
            estimate_rounding(solver, error)
            self._warn_of_rounding(error)

    @property
    def info(self) -> Info:
        """The size of the factor, and counts of the work so far."""
        return replace(super().info, updates=self._updates)

    def solve(self, b: ArrayLike, out: Floats | None = None) -> Floats:
        """The solution for a vector, or for a matrix of right-hand sides."""
        b = self._sides(b, "b", out)
        with self._lock:
            return deliver(self._substitute(b, BOTH), out)

    def forward(self, b: ArrayLike) -> Floats:
        """L⁻¹·b[p], for a vector or a matrix."""
        b = self._sides(b, "b", None)
        with self._lock:
            z = self._substitute(b, FORWARD)
            z *= self._root_of_inverse(z.ndim)
        return z

    def backward(self, z: ArrayLike) -> Floats:
        """The x with x[p] = L⁻ᵀ·z. If z is standard normal, x has the covariance M⁻¹."""
        z = self._sides(z, "z", None)
        with self._lock:
            return self._substitute(z * self._root_of_inverse(z.ndim), BACKWARD)

    def _root_of_inverse(self, axes: int) -> Floats:
        self._require_factor()
        root = np.sqrt(self._engine.factor.solver.values.inverse)
        return root if axes == 1 else root[:, None]

    def inverse_diagonal(self) -> Floats:
        """The diagonal of M⁻¹, for the cost of two or three factorisations."""
        rows = np.arange(self._order, dtype=np.int32)
        return self._inverse_at(rows, rows)

    def selected_inverse(self) -> sp.csc_array:
        """M⁻¹ on both triangles of M's pattern, which includes that of any updates."""
        with self._lock:
            self._require_factor()
            rows, columns = self._triangle.coords
            pattern = sp.csc_array((np.ones(len(rows)), (rows, columns)), (self._order,) * 2)
            if not self._engine.state.flags[BY_JIT]:
                if self._summed is not None:
                    pattern += abs(self._summed)
                for V, _ in self._pending:
                    pattern += abs(V.sign()) @ abs(V.sign()).T
            Z = sp.csc_array(pattern + pattern.T)
            Z.sort_indices()
            Z.data = self._inverse_at(*Z.tocoo().coords)
            return Z

    def _inverse_at(self, rows: Indices, columns: Indices) -> Floats:
        with self._lock:
            self._require_factor()
            factor = self._engine.factor
            column = np.empty(self._order, np.int32)
            column[factor.analysis.layout.order] = np.arange(self._order, dtype=np.int32)
            inverse = invert(factor.analysis, factor.solver.values)
        entries = np.empty(len(rows))
        look_up(inverse, column.take(rows), column.take(columns), entries)
        return entries

    @property
    def L(self) -> sp.csc_array:
        """The lower triangular factor, as a new matrix."""
        with self._lock:
            self._require_factor()
            layout = self._engine.factor.work.layout
            values = self._engine.factor.work.values
            return to_scipy(columns_of(layout, values.L, np.sqrt(values.D)), self._order)

    def logdet(self) -> float:
        """The natural logarithm of M's determinant."""
        with self._lock:
            self._require_factor()
            return float(np.log(self._engine.factor.work.values.D).sum())

    def update(self, V: Matrix) -> None:
        """M becomes M + V·Vᵀ, for a vector or a matrix V.

        If V·Vᵀ has entries outside the factor's pattern, the sum is analysed and factored anew, and
        `permutation` and `state` change.
        """
        self._change(V, 1.0)

    def downdate(self, V: Matrix) -> None:
        """M becomes M − V·Vᵀ.

        If that is not positive definite, `FactorizationError` is raised and nothing changes.
        If a pivot loses over eight digits, there is a warning.
        """
        self._change(V, -1.0)

    def _change(self, V: Matrix, sign: float) -> None:
        V = V if sp.issparse(V) else as_floats(V, "V")
        V = as_csc(V.reshape((-1, 1)) if V.ndim == 1 else V, "V")
        if V.shape[0] != self._order:
            raise ValueError(f"V must have {self._order} rows, not {V.shape[0]}")
        V.eliminate_zeros()
        with self._lock:
            self._require_factor()
            flags = self._engine.state.flags
            if flags[BY_JIT]:
                self._pending = []
                self._summed = None
                self._engine.factor.paths.peak.fill(0.0)
                flags[BY_JIT] = 0
            if (kept := self._modify(from_scipy(V), sign)) is None:
                kept = self._analyse_again(V, sign)
            self._updates += V.shape[1]
            self._pending.append((V, sign))
            if len(self._pending) > MOST_PENDING:
                self._summed = self._sum(self._pending)
                self._pending = []
            if sign < 0 and kept.min(initial=1.0) < WEAKENED_PIVOT:
                row = self._engine.factor.work.layout.order[kept.argmin()]
                caution(
                    f"the downdate cancelled all but {kept.min():.0e} of the pivot of row {row}, "
                    "so the factor has lost accuracy: refactor the matrix"
                )

    def _analyse_again(self, V: sp.csc_array, sign: float) -> Floats:
        """Factor the sum anew. Returns the share of each diagonal entry that V has left."""
        old = self._engine.state
        given = old.given
        extra = self._sum([*self._pending, (V, sign)]).tocoo()
        added = (*extra.coords, given + np.arange(extra.nnz))
        rows, columns, places = (
            np.append(*pair).astype(np.int32)
            for pair in zip(self._triangle.entries, added, strict=True)
        )
        data = np.append(old.weights[:given], extra.data)
        engine = self._new_engine((rows, columns, places), data)
        engine.state.diagonal[:] = old.diagonal
        self._factorizations += 1
        engine.refactor(data)
        self._engine = engine
        layout, values, *_ = engine.factor.solver
        return np.asarray(values.magnitude / (values.magnitude + (V * V).sum(axis=1)[layout.order]))

    def _modify(self, V: Compressed, sign: float) -> Floats | None:
        """Modify the factor along the elimination tree, or return None if V adds fill.

        Returns each pivot that has changed as a share of its peak, and one for the others.
        The panels that this touches are saved, and put back on failure.
        """
        factor = self._engine.factor
        rank = len(V.start) - 1
        layout = factor.work.layout
        values = factor.work.values
        paths = factor.paths
        touched = np.zeros(len(paths.above), bool)
        if (entries := mark_paths(layout, paths, V, touched)) < 0:
            return None
        saved = np.empty(entries)
        diagonals = [(part, part.copy()) for part in (values.D, values.inverse, paths.peak)]
        before = diagonals[0][1]
        copy_panels(layout, values.L, touched, saved, False)
        self._engine.state.flags[READY] = 0
        failed = factor.modify(
            V, np.arange(rank, dtype=np.int64), np.full(rank, sign), CANCELLED_PIVOT, np.inf
        )
        if failed != SUCCESS:
            copy_panels(layout, values.L, touched, saved, True)
            for part, copy in diagonals:
                part[:] = copy
        self._engine.state.flags[READY] = 1
        if failed != SUCCESS:
            pivot = int(layout.order[failed])
            raise FactorizationError(
                f"M would not be positive definite: the pivot of row {pivot} fails", pivot
            )
        return np.divide(values.D, paths.peak, out=np.ones(self._order), where=before != values.D)

    def _sum(self, changes: list[tuple[sp.csc_array, float]]) -> sp.csc_array:
        V = sp.hstack([V for V, _ in changes], format="csc")
        require_memory(40.0 * float(np.diff(V.indptr).max(initial=0)) ** 2, "the fill that V adds")
        signs = np.concatenate([np.full(V.shape[1], sign) for V, sign in changes])
        total = sp.tril(V @ sp.diags_array(signs) @ V.T)
        return sp.csc_array(total if self._summed is None else self._summed + total)
