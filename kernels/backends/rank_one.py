"""The `rank-one` backend: Karmarkar's lazy scaling (Goldfarb and Todd §9.4).

The factor is that of a d̃ which follows d only where the two have drifted apart, by one rank-one
update for each such entry. Its own solves are those of d̃, and give inexact projections. The layer
above finishes them with conjugate gradients where the system for d itself is wanted.
"""

from dataclasses import dataclass

import numpy as np

from dikin.kernels.backends.direct import FactoredBackend
from dikin.kernels.backends.formulation import NO_COLUMNS, Formulation, formulate
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.parameters import check_number, check_option
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.symbolic.ordering import Order


class RankOneBackend(FactoredBackend):
    """Stores the factor of `held`, with d̃ = scale·held. So a common factor in d costs nothing."""

    def __init__(self, formulation: Formulation, drift: float, only_on_failure: bool) -> None:
        super().__init__("rank-one", formulation)
        self.drift = drift
        self.budget = np.inf if only_on_failure else self.sparse.cost
        self.held: Floats | None = None

    def values_changed(self) -> None:
        super().values_changed()
        self.held = None

    def factor(self, d: Floats, regularization: Floats) -> None:
        # If this is interrupted, the next call starts afresh.
        held = self.held
        self.held = None
        if held is None or not np.array_equal(regularization, self.regularization):
            return self._refactor(d, regularization)
        both = (d > 0) & (held > 0)
        scale = 1.0
        if both.any() and not regularization.any():
            scale = float(np.median(d[both] / held[both]))
        drifted = np.flatnonzero((d > self.drift * scale * held) | (self.drift * d < scale * held))
        return self._follow(held, scale, drifted, d, regularization)

    def update(self, columns: Offsets, old: Floats, d: Floats, regularization: Floats) -> None:
        held = self.held
        self.held = None
        if held is None:
            self._refactor(d, regularization)
        else:
            self._follow(held, self.scale, columns, d, regularization)

    def _follow(
        self, held: Floats, scale: float, columns: Offsets, d: Floats, regularization: Floats
    ) -> None:
        new = d[columns] / scale
        if self._modify(columns, held[columns], new, self.budget):
            held[columns] = new
            self._hold(held, scale)
            self.modified = True  # even without an update, as the scaling now lags
        else:
            self._refactor(d, regularization)

    def _refactor(self, d: Floats, regularization: Floats) -> None:
        self.regularization = regularization.copy()
        self._factor_sparse(d * d, regularization)
        self._hold(d.copy(), 1.0)

    def _hold(self, held: Floats, scale: float) -> None:
        self.set_scaling(scale * held)
        self.held = held
        self.scale = scale

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        self.sparse.solve(r, out)
        out /= self.scale**2

    def recover(self, cause: str) -> bool:
        if self.modified:
            self.held = None
        return self.modified


@dataclass(frozen=True)
class RankOne(Choice):
    """A factor that follows d lazily, by rank-one updates.

    Parameters
    ----------
    drift : float
        An entry is updated once it is off by more than this factor, beyond a factor common to all.
    refactor : ``"when-cheaper"`` or ``"on-failure"``
        Whether a new factor is also computed when the updates would cost more, or only when they
        lose accuracy.
    """

    drift: float = 1.5
    refactor: str = "when-cheaper"

    def __post_init__(self) -> None:
        check_number(self.drift, "drift", 1.0, 1e6, closed=True)
        check_option(self.refactor, "refactor", ("when-cheaper", "on-failure"))

    def _build(self, A: SparseOperator, ordering: Order) -> RankOneBackend:
        formulation = formulate(A, NO_COLUMNS, ordering).improved(ordering)
        return RankOneBackend(formulation, self.drift, self.refactor == "on-failure")
