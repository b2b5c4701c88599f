"""What `Cholesky` and `LDL` share: a symmetric matrix on a fixed pattern, and its factor."""

import warnings
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.factorization import Factorization
from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.linalg.triangle import LowerTriangle
from dikin.kernels.linalg.vectors import check_out, deliver, right_hand_side
from dikin.kernels.numeric.assembly import NO_LINES, Entries, plan_assembly
from dikin.kernels.numeric.factor import Factor
from dikin.kernels.numeric.pivots import SOUND
from dikin.kernels.runtime.array_types import Floats, Indices, Matrix
from dikin.kernels.runtime.cores import thread_count
from dikin.kernels.state import BY_JIT, READY, State, new_state
from dikin.kernels.symbolic.analysis import analyse
from dikin.kernels.symbolic.common.mirror import mirror
from dikin.kernels.symbolic.ordering import Ordering, check_ordering, order_graph

# The ordering is chosen for this many factorisations. Some callers need one, and others hundreds.
EXPECTED_FACTORIZATIONS = 5


class SymmetricFactor(Factorization):
    _name: str  # of the matrix, in messages
    _property: str  # what a matrix that cannot be factored is not

    def _read(self, matrix: Matrix, ordering: Ordering, threads: int | None) -> None:
        super().__init__()
        self._triangle = triangle = LowerTriangle(matrix, self._name)
        if triangle.looks_upper:
            warnings.warn(
                f"{self._name} is read from its lower triangle, "
                "but has entries only above the diagonal",
                stacklevel=3,
            )
        self._order = triangle.order
        self._ordering = check_ordering(ordering, self._order)
        self._threads = thread_count(threads)
        self._signs: Floats | None = None
        self._factorizations = self._updates = 0

    def _analyse(self, values: Floats, diagonal: Floats, extra: sp.coo_array | None = None) -> None:
        """Analyse and factor the matrix plus the lower triangle `extra`.

        On failure nothing has changed.
        """
        rows, columns = self._triangle.coords
        places = self._triangle.places
        weights = values.copy()
        if extra is not None:
            rows = np.append(rows, extra.coords[0])
            columns = np.append(columns, extra.coords[1])
            places = np.append(places, len(values) + np.arange(extra.nnz))
            weights = np.append(values, extra.data)
        lower = (np.ascontiguousarray(array, np.int32) for array in (rows, columns, places))
        both, graph = mirror(self._order, *lower)
        ordered = order_graph(graph, self._ordering, self._threads, EXPECTED_FACTORIZATIONS)
        analysis = analyse(graph, ordered, self._threads)
        entries = Entries(Compressed(both.start, both.column, np.ones(len(both.label))), both.label)
        signs = None if self._signs is None else self._signs[analysis.layout.order]
        assembly = plan_assembly(analysis.layout, NO_LINES, NO_LINES, entries)
        factor = Factor(analysis, assembly, signs, 0.0, 0.0, 0.0)
        state = new_state(factor, len(values), weights, diagonal, scaling=False)
        self._factorize(factor, state)
        self._factor = factor
        self._state = state

    def _factorize(self, factor: Factor, state: State) -> None:
        state.flags[READY] = state.flags[BY_JIT] = 0
        self._factorizations += 1
        if factor.factor(state.weights, state.diagonal):
            j = int(np.argmax(factor.work.rule.replaced != SOUND))
            pivot = int(factor.work.layout.order[j])
            value = factor.work.rule.replaced[j]
            raise FactorizationError(
                f"{self._name} is not {self._property}: the pivot of row {pivot} is {value:.3g}",
                pivot,
            )
        state.flags[READY] = 1

    @property
    def state(self) -> State:
        """The opaque first argument of the functions in `dikin.kernels.jit`."""
        return self._state

    @property
    def permutation(self) -> Indices:
        """The rows of the matrix, in the order of elimination."""
        return self._factor.work.layout.order.copy()

    @property
    def info(self) -> Info:
        """The size of the factor, and counts of the work so far."""
        info = self._factor.describe(type(self).__name__.lower())
        return replace(info, factorizations=self._factorizations, updates=self._updates)

    def refactor(self, matrix: Matrix, /) -> None:
        """Factor another matrix with the same pattern, in the same memory."""
        values = self._triangle.values(matrix, self._name)
        with self._lock:
            self._state.weights[: len(values)] = values
            self._state.weights[len(values) :] = 0.0
            self._factorize(self._factor, self._state)

    def solve(self, b: ArrayLike, out: Floats | None = None) -> Floats:
        """The solution for a vector, or for a matrix of right-hand sides."""
        b = right_hand_side(b, "b", self._order)
        if out is not None:
            check_out(out, b.shape)
        with self._lock:
            self._require_factor()
            if b.ndim == 1:
                x = np.empty(self._order)
                self._factor.solve(b, x)
            else:
                x = b.T.copy()
                self._factor.solve_many(x)
        return deliver(x.T, out)

    def __repr__(self) -> str:
        nonzeros = self._factor.analysis.nonzeros
        return f"<{type(self).__name__}: order {self._order:,}, {nonzeros:,} nonzeros in L>"

    def _require_factor(self) -> None:
        if not self._state.flags[READY]:
            raise FactorizationError(
                "there is no factor, as the last factorisation did not finish: call refactor"
            )
