"""The `cholmod` backend: CHOLMOD, through scikit-sparse 0.4 or 0.5."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.info import Info
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.regularization import CHOLMOD_SHIFTS
from dikin.kernels.linalg.sparse import take_lines, transpose
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.blas import blas_threads
from dikin.kernels.runtime.interruption import holding_ctrl_c
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.symbolic.common.graph import clique_graph
from dikin.kernels.symbolic.ordering import Order, order_graph

ABSENT = (
    "the method 'cholmod' needs scikit-sparse. Install SuiteSparse's headers and an optimised BLAS "
    "(on Debian, libsuitesparse-dev and libopenblas0-pthread), then "
    "`pip install scikit-sparse==0.4.16`; or install scikit-sparse from conda-forge"
)


# A factor with more nonzeros gets 64-bit indices. Supernodes store up to about twice the nonzeros,
# and the estimate may be low, so this is a quarter of what 32 bits can count.
MOST_NARROW_ENTRIES = 2**29
# CHOLMOD's factor is supernodal from 40 flops for each nonzero. This leaves a margin.
SIMPLICIAL_BELOW = 35


class _Binding:
    """CHOLMOD's factor of B·Bᵀ, with one interface for both versions of scikit-sparse."""

    def __init__(self, B: sp.csc_matrix, reorder: bool) -> None:
        try:
            with holding_ctrl_c():
                from sksparse import cholmod
        except ImportError as error:
            raise ImportError(ABSENT) from error
        self.cholmod = cholmod
        self.old = hasattr(cholmod, "analyze_AAt")
        with self._memory_errors():
            self.factor = self._analyse(B, reorder)
        permutation = self.factor.P() if self.old else self.factor.get_perm()
        self.permutation: Indices = np.array(permutation, np.int32)

    def _analyse(self, B: sp.csc_matrix, reorder: bool) -> Any:
        order = "default" if reorder else "natural"
        long = B.indices.dtype == np.int64
        if not self.old:
            return self.cholmod.CholeskyFactor(_as_array(B), sym_kind="row", order=order)
        if reorder:
            return self.cholmod.analyze_AAt(B, use_long=long)
        # Version 0.4's analyze_AAt can crash on the natural order, so it gets the product.
        ones = sp.csc_matrix((np.ones(B.nnz), B.indices, B.indptr), shape=B.shape)
        product = _with_indices(sp.csc_matrix(ones @ ones.T), B.indices.dtype)
        return self.cholmod.analyze(product, ordering_method=order, use_long=long)

    def factorize(self, B: sp.csc_matrix) -> bool:
        try:
            with self._memory_errors():
                if self.old:
                    self.factor.cholesky_AAt_inplace(B)
                    # The simplicial LDLᵀ accepts negative pivots, so they are looked for here.
                    return bool((self.factor.D() > 0).all())
                self.factor.factorize(_as_array(B))
        except self.cholmod.CholmodNotPositiveDefiniteError:
            return False
        # Version 0.5 would warn at every solve with a factor that is nearer to singular.
        return bool(self.factor.rcond >= B.shape[0] * np.finfo(np.float64).eps)

    def solve(self, r: Floats) -> Any:
        with self._memory_errors():
            return self.factor(r) if self.old else self.factor.solve(r)

    @contextmanager
    def _memory_errors(self) -> Iterator[None]:
        try:
            yield
        except self.cholmod.CholmodOutOfMemoryError as error:
            raise MemoryError(f"CHOLMOD ran out of memory: {error}") from None


def _with_indices(B: sp.csc_matrix, dtype: Any) -> sp.csc_matrix:
    """Set the width of the indices in place. SciPy's constructors would narrow them again."""
    B.indices = B.indices.astype(dtype, copy=False)
    B.indptr = B.indptr.astype(dtype, copy=False)
    return B


def _as_array(B: sp.csc_matrix) -> sp.csc_array:
    return _with_indices(sp.csc_array(B), B.indices.dtype)


class CholmodBackend(Backend):
    """Factors B·Bᵀ for B = [A·D, √diagonal], with each row scaled to unit length."""

    A: SparseOperator

    def __init__(self, A: SparseOperator, ordering: Order) -> None:
        m = A.rows.size
        graph = clique_graph(A.by_column, A.by_row)
        self.reorder = isinstance(ordering, str) and ordering == "auto"
        given = None if self.reorder else order_graph(graph, ordering)
        self.order = np.arange(m, dtype=np.int32) if given is None else given.tree.order
        super().__init__(
            A, Info(method="cholmod", ordering="cholmod" if given is None else given.name, order=m)
        )
        # CHOLMOD's own ordering is about as good as minimum degree, or better.
        estimate = m * (m + 1) // 2
        if estimate > MOST_NARROW_ENTRIES:
            estimate = (given or order_graph(graph, "minimum-degree")).tree.nonzeros
        self.index_type = np.int64 if estimate > MOST_NARROW_ENTRIES else np.int32
        self.values_changed()
        self.binding: _Binding | None = _Binding(self.B, self.reorder) if m else None
        order = self.order[self.binding.permutation] if self.binding else self.order
        tree = order_graph(graph, order).tree
        self.info.nonzeros = tree.nonzeros
        self.info.flops = tree.flops
        self.info.bytes = 8 * tree.nonzeros
        require_memory(self.info.bytes, f"the factor, with {tree.nonzeros:,} nonzeros,")

    def values_changed(self) -> None:
        m = self.A.rows.size
        n = self.A.columns.size
        start, index, value = self.columns = transpose(take_lines(self.A.by_row, self.order), n)
        arrays = (
            np.append(value, np.ones(m)),
            np.append(index, np.arange(m)),
            np.append(start, start[-1] + 1 + np.arange(m)),
        )
        B = sp.csc_matrix(arrays, shape=(m, n + m))
        self.B = _with_indices(B, np.promote_types(B.indices.dtype, self.index_type))

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.set_scaling(d)
        self.regularization = regularization
        self.info.factorizations += 1
        self._factorize()

    def _factorize(self) -> None:
        if len(self.order) == 0:
            return
        self.binding = self.binding or _Binding(self.B, self.reorder)
        (start, index, value) = self.columns
        added = self.regularization[self.order]
        diagonal = self.A.normal_diagonal(self.d)[self.order] + added
        self.scale = np.divide(
            1.0, np.sqrt(diagonal), out=np.zeros_like(diagonal), where=diagonal > 0
        )
        self.B.data[: len(value)] = value * np.repeat(self.d, np.diff(start)) * self.scale[index]
        for shift in CHOLMOD_SHIFTS:
            self.B.data[len(value) :] = np.sqrt(added * self.scale**2 + shift + (diagonal == 0))
            with self._limited_blas():
                if self.binding.factorize(self.B):
                    return
        raise FactorizationError("CHOLMOD could not factor the matrix, even with a large shift")

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        if self.binding is None:
            self._factorize()
        if self.binding is not None:
            with self._limited_blas():
                out[self.order] = self.scale * self.binding.solve(self.scale * r[self.order])

    def _limited_blas(self) -> AbstractContextManager[None]:
        """A simplicial factor calls no BLAS, and setting the limit takes as long as a solve."""
        is_simplicial = self.info.flops < SIMPLICIAL_BELOW * self.info.nonzeros
        return nullcontext() if is_simplicial else blas_threads(self.A.threads)

    def __getstate__(self) -> dict[str, Any]:
        """CHOLMOD's factor cannot be pickled, so a copy computes its own when it needs one."""
        return vars(self) | {"binding": None}


@dataclass(frozen=True)
class Cholmod(Choice):
    def _build(self, A: SparseOperator, ordering: Order) -> CholmodBackend:
        return CholmodBackend(A, ordering)
