"""The `cholmod` backend: CHOLMOD, through scikit-sparse 0.4 or 0.5."""

import warnings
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
from dikin.kernels.runtime.memory import require_memory
from dikin.kernels.symbolic.graph import clique_graph
from dikin.kernels.symbolic.ordering import Order, order_graph

ABSENT = (
    "the method 'cholmod' needs scikit-sparse. Install SuiteSparse's headers and an optimised BLAS "
    "(on Debian, libsuitesparse-dev and libopenblas0-pthread), then "
    "`pip install scikit-sparse==0.4.16`; or install scikit-sparse from conda-forge"
)


class _Binding:
    """CHOLMOD's factor of B·Bᵀ, with one interface for both versions of scikit-sparse."""

    def __init__(self, B: sp.csc_matrix, reorder: bool) -> None:
        try:
            from sksparse import cholmod
        except ImportError as error:
            raise ImportError(ABSENT) from error
        self.failure = cholmod.CholmodNotPositiveDefiniteError
        self.old = hasattr(cholmod, "analyze_AAt")
        order = "default" if reorder else "natural"
        long = B.indices.dtype == np.int64
        if self.old and reorder:
            self.factor = cholmod.analyze_AAt(B, use_long=long)
        elif self.old:
            # Version 0.4's analyze_AAt can crash on the natural order, so it gets the product.
            ones = sp.csc_matrix((np.ones(B.nnz), B.indices, B.indptr), shape=B.shape)
            self.factor = cholmod.analyze(
                sp.csc_matrix(ones @ ones.T), ordering_method=order, use_long=long
            )
        else:
            self.factor = cholmod.CholeskyFactor(sp.csc_array(B), sym_kind="row", order=order)
        self.permutation: Indices = np.array(
            self.factor.P() if self.old else self.factor.get_perm(), np.int32
        )

    def factorize(self, B: sp.csc_matrix) -> bool:
        try:
            if self.old:
                self.factor.cholesky_AAt_inplace(B)
                # The simplicial LDLᵀ accepts negative pivots, so they are looked for here.
                return bool((self.factor.D() > 0).all())
            self.factor.factorize(sp.csc_array(B))
        except self.failure:
            return False
        return True

    def solve(self, r: Floats) -> Any:
        if self.old:
            return self.factor(r)
        with warnings.catch_warnings(action="ignore"):  # refinement deals with near-singularity
            return self.factor.solve(r)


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
        self.values_changed()
        self.binding: _Binding | None = _Binding(self.B, self.reorder) if m else None
        tree = order_graph(
            graph, self.order[self.binding.permutation] if self.binding else self.order
        ).tree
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
        self.B = sp.csc_matrix(arrays, shape=(m, n + m))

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
            with blas_threads(self.A.threads):
                if self.binding.factorize(self.B):
                    return
        raise FactorizationError("CHOLMOD could not factor the matrix, even with a large shift")

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        if self.binding is None:
            self._factorize()
        if self.binding is not None:
            out[self.order] = self.scale * self.binding.solve(self.scale * r[self.order])

    def __getstate__(self) -> dict[str, Any]:
        """CHOLMOD's factor cannot be pickled, so a copy computes its own when it needs one."""
        return vars(self) | {"binding": None}


@dataclass(frozen=True)
class Cholmod(Choice):
    def _build(self, A: SparseOperator, ordering: Order) -> CholmodBackend:
        return CholmodBackend(A, ordering)
