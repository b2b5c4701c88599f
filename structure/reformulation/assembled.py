"""The models whose matrix is stored, with the programs that the driver derives from them."""

from collections.abc import Hashable, Sequence
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import Compressed, from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.structure.models.dust import has_extremes, without_dust
from dikin.structure.models.large_bounds import (
    without_huge_bounds,
    without_huge_costs,
    without_large_bounds,
)
from dikin.structure.models.model import Model
from dikin.structure.models.printing import printable
from dikin.structure.models.residuals import Measures, cost_of, measure
from dikin.structure.models.standard_form import LineWeights
from dikin.structure.models.units import Norms, Units, units_of
from dikin.structure.models.verification import recession_cone
from dikin.structure.reformulation.listings import have_families, stems
from dikin.structure.reformulation.original import OriginalModel
from dikin.structure.reformulation.reduction import Reduction, keeping_bases
from dikin.structure.reformulation.reformulation import Reformulation, reformulated
from dikin.structure.reformulation.standardize import Standardized


class Program(Protocol):
    """What is needed of a user's program, or of one that is being edited."""

    @property
    def _model(self) -> Model: ...
    @property
    def _hessian(self) -> Compressed | None: ...
    @property
    def maximize(self) -> bool: ...
    @property
    def row_names(self) -> Sequence[str] | None: ...
    @property
    def column_names(self) -> Sequence[str] | None: ...


class AssembledModel(OriginalModel):
    """A program whose matrix is stored."""

    model: Model
    A: SparseOperator
    _line_weights: LineWeights | None = None

    def __init__(self, program: Program, threads: int, A: SparseOperator | None = None) -> None:
        """`A` is an operator from an earlier solve, which is kept if it has the same matrix."""
        model = program._model
        if A is None or A.by_column is not model.A or A.threads != threads:
            A = SparseOperator(model.A, len(model.row_lower), threads)
        super().__init__(model, A, program.maximize)
        self.program = program
        self.threads = threads

    def reformulate(self, presolved: bool, *, keep_rows: bool = False) -> Reformulation:
        return self._reformulated(self.model, presolved, keep_rows)

    def _reformulated(
        self, model: Model, presolved: bool, keep_rows: bool = False
    ) -> Reformulation:
        """`model` has the rows, the columns and the Q of this one."""
        return reformulated(
            model,
            self.threads,
            self.Q,
            presolved=presolved,
            keep_rows=keep_rows,
            weights=self._line_weights,
        )

    def equivalent(self) -> "AssembledModel":
        return self

    def as_given(self) -> Reformulation:
        """The standard form without presolve or scaling, in which the iterates are a paper's."""
        standard = Standardized(self.model, self.threads, keep_rows=True, scaled=False, Q=self.Q)
        return Reformulation(standard)

    def least_violation(self, *, keep_rows: bool = False) -> Reformulation:
        model = self.model
        m = len(self.model.row_lower)
        unit = sp.eye_array(m, format="csc")
        raising = unit[:, np.isfinite(model.row_lower)]
        lowering = unit[:, np.isfinite(model.row_upper)]
        extra = np.ones(raising.shape[1] + lowering.shape[1])
        elastic = model._replace(
            c=np.append(np.zeros_like(model.c), extra),
            A=from_scipy(sp.hstack([to_scipy(model.A, m), raising, -lowering], format="csc")),
            lower=np.append(model.lower, 0 * extra),
            upper=np.append(model.upper, np.inf * extra),
            offset=0.0,
        )
        return reformulated(elastic, self.threads, presolved=False, keep_rows=keep_rows)

    def stand_in(self, presolved: bool) -> Reformulation | None:
        if not has_extremes(self.model):
            return None
        relaxed = without_huge_bounds(self.model)
        plain = without_huge_costs(without_dust(relaxed))
        if plain is self.model:
            return None
        reformulation = self._reformulated(plain, presolved)
        reformulation.proves_bounds = plain is relaxed
        return reformulation

    def without_large_bounds(self) -> Reformulation | None:
        """The relaxation without large bounds, or None if there are none.

        They often stand for infinity, and only cost digits.
        """
        relaxed = without_large_bounds(self.model)
        return relaxed and self._reformulated(relaxed, presolved=True)

    def least_greatest_violation(self, ray: Floats) -> Reformulation:
        """Minimise the greatest violation t of the sides that a Farkas ray uses.

        Each side is loosened by about t times its row's largest entry. The weights differ a little,
        so that one conflict alone is the worst.
        """
        model = self.model
        rows = np.flatnonzero(ray)
        side = np.sign(ray[rows])
        weight = self._norms[0][rows] * np.random.default_rng(0).uniform(1, 2, len(rows))
        loosened = sp.hstack(
            [to_scipy(model.A, len(ray))[rows], (side * weight)[:, None]], format="csc"
        )
        loosened.sort_indices()
        program = Model(
            c=np.append(0 * model.c, 1.0),
            A=from_scipy(loosened),
            row_lower=np.where(side > 0, model.row_lower[rows], -np.inf),
            row_upper=np.where(side < 0, model.row_upper[rows], np.inf),
            lower=np.append(model.lower, 0.0),
            upper=np.append(model.upper, np.inf),
            offset=0.0,
        )
        return reformulated(program, self.threads, presolved=True)

    def steepest_ray(self, *, keep_rows: bool = False) -> Reformulation:
        return reformulated(self._directions(), self.threads, presolved=True, keep_rows=keep_rows)

    def _directions(self) -> Model:
        model = self.model
        lower, upper = (side.clip(-1.0, 1.0) for side in recession_cone(model.lower, model.upper))
        row_lower, row_upper = recession_cone(model.row_lower, model.row_upper)
        return Model(model.c, model.A, row_lower, row_upper, lower, upper, 0.0)

    @property
    def _norms(self) -> Norms:
        return self.A.norms

    def _find_units(self) -> tuple[Units, float]:
        return units_of(self.model, self.A.norms, self._cost_weights)

    def _measure(self, x: Floats, y: Floats, excuse: bool) -> Measures:
        zeros = np.zeros(2 * (len(x) + len(y)))
        return measure(
            self.model, self.A.norms, self.units, self._cost_weights, x, y, excuse, zeros
        )

    def objective(self, x: Floats) -> float:
        return cost_of(0, len(x), self.model.c, x) + self.model.offset

    def row_name(self, i: int) -> str:
        return f"row {printable(self.program.row_names[i]) if self.program.row_names else i}"

    def column_name(self, j: int) -> str:
        names = self.program.column_names
        return f"column {printable(names[j]) if names else j}"

    def _family_keys(self, space: Space, at: Offsets) -> Sequence[Hashable]:
        """Where the names tell no families apart, the numbers of entries may."""
        is_row = space is self.A.rows
        names = self.program.row_names if is_row else self.program.column_names
        if names and have_families(names):
            return stems(names[k] for k in at.tolist())
        lengths = np.diff((self.A.by_row if is_row else self.A.by_column).start)[at]
        keys: list[int] = np.frexp(lengths)[1].tolist()
        return keys


class OriginalLP(AssembledModel):
    """A linear program, on which the simplex methods can work too."""

    def reduce(self) -> Reduction:
        return keeping_bases(self.model)

    def stand_in_for_pivots(self, presolved: bool) -> Reduction | None:
        """Like `stand_in`, but with the huge bounds, which a simplex method ignores by itself."""
        if not has_extremes(self.model):
            return None
        plain = without_huge_costs(without_dust(self.model))
        if plain is self.model:
            return None
        return keeping_bases(plain) if presolved else Reduction(model=plain)
