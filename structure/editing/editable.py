"""A program whose costs, bounds, rows and columns can be changed.

Each change is checked in full before any of it is made. Changing a few numbers, or adding a few
lines, takes time in proportion to those. New entries join the matrix when it is next needed.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_vector, require_finite
from dikin.kernels.linalg.parameters import check_flag
from dikin.kernels.linalg.sparse import Compressed, from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.structure.editing.entries import Entries, entries_of, merged
from dikin.structure.editing.lines import COST, LOWER, UPPER, Lines
from dikin.structure.models.convexity import checked_hessian
from dikin.structure.models.edits import Origins
from dikin.structure.models.model import Model
from dikin.structure.models.program import (
    INFINITE_BOUND,
    LinearProgram,
    as_bound,
    checked_bounds,
    checked_names,
    checked_number,
)
from dikin.structure.models.quadratic_program import (
    ConvexProgram,
    QuadraticProgram,
    with_checked_hessian,
)

# Each vector belongs to the rows or not, and is one of their `values`.
VECTORS = {
    "c": (False, COST),
    "lower": (False, LOWER),
    "upper": (False, UPPER),
    "row_lower": (True, LOWER),
    "row_upper": (True, UPPER),
}
# No lower bound may be +∞, and no upper bound −∞.
IMPOSSIBLE = {LOWER: math.inf, UPPER: -math.inf}
# A test for an abstract class takes ten times as long, so the usual class comes first.
_MAPPINGS = (dict, Mapping)
_NUMBERS = (float, Real)


class EditableProgram:
    def __init__(self, lp: ConvexProgram) -> None:
        of_rows = np.stack([np.zeros(len(lp.row_lower)), lp.row_lower, lp.row_upper])
        self.rows = Lines("row", of_rows, lp.row_names)
        self.columns = Lines("column", np.stack([lp.c, lp.lower, lp.upper]), lp.column_names)
        self.offset = lp.offset
        self.maximize = lp.maximize
        # Q lacks the columns that were added after it was given, which are linear.
        self.Q = lp.Q if isinstance(lp, QuadraticProgram) else None
        self._A = lp._model.A
        self._waiting: list[Entries] = []
        self._is_reshaped = False
        self._present: Model | None = lp._model
        self._program: ConvexProgram | None = lp

    @property
    def row_names(self) -> Sequence[str] | None:
        return self.rows.names

    @property
    def column_names(self) -> Sequence[str] | None:
        return self.columns.names

    @property
    def _model(self) -> Model:
        """The present program as a minimisation. Later changes leave this model as it is."""
        if self._present is None:
            rows = self.rows.values[:, : self.rows.count].copy()
            columns = self.columns.values[:, : self.columns.count].copy()
            c = -columns[COST] if self.maximize else columns[COST]
            offset = -self.offset if self.maximize else self.offset
            bounds = rows[LOWER], rows[UPPER], columns[LOWER], columns[UPPER]
            self._present = Model(c, self._matrix(), *bounds, offset)
        return self._present

    @property
    def _hessian(self) -> Compressed | None:
        Q = self._whole_Q()
        return None if Q is None else from_scipy(-Q if self.maximize else Q)

    def _whole_Q(self) -> sp.csc_array | None:
        n = self.columns.count
        if self.Q is not None and self.Q.shape[0] < n:
            start = np.pad(self.Q.indptr, (0, n - self.Q.shape[0]), "edge")
            self.Q = sp.csc_array((self.Q.data, self.Q.indices, start), shape=(n, n))
        return self.Q

    @property
    def program(self) -> ConvexProgram:
        if self._program is None:
            model = self._model
            linear = LinearProgram(
                self.columns.values[COST, : self.columns.count],
                to_scipy(model.A, self.rows.count),
                row_lower=model.row_lower,
                row_upper=model.row_upper,
                lower=model.lower,
                upper=model.upper,
                offset=self.offset,
                maximize=self.maximize,
                row_names=self.rows.names,
                column_names=self.columns.names,
            )
            Q = self._whole_Q()
            self._program = linear if Q is None else with_checked_hessian(linear, Q)
        return self._program

    @property
    def origins(self) -> Origins | None:
        """Where the lines were when `forget_origins` was last called, or None if none has moved."""
        if not self._is_reshaped:
            return None
        rows = self.rows
        return Origins(rows.origins[: rows.count], self.columns.origins[: self.columns.count])

    def forget_origins(self) -> None:
        if self._is_reshaped:
            self.rows.forget_origins()
            self.columns.forget_origins()
            self._is_reshaped = False

    def update(self, vectors: Mapping[str, Any], offset: Any, maximize: Any, Q: Any) -> None:
        """Replace entries of the `VECTORS`, the two scalars, and Q. None leaves any as it is."""
        writes: list[tuple[Floats, Any, Any]] = []
        for name, given in vectors.items():
            if given is not None:
                of_rows, kind = VECTORS[name]
                lines = self.rows if of_rows else self.columns
                writes += _writes(lines, kind, given, name)
        offset = self.offset if offset is None else checked_number(offset, "offset")
        if maximize is not None:
            check_flag(maximize, "maximize")
        maximize = self.maximize if maximize is None else bool(maximize)
        if Q is None and maximize != self.maximize:
            Q = self._whole_Q()
        if Q is not None:
            Q = checked_hessian(Q, self.columns.count, maximize, self.columns.names)
        self._changed()
        self.offset = offset
        self.maximize = maximize
        if Q is not None:
            self.Q = Q if Q.nnz else None
        for vector, place, value in writes:
            vector[place] = value

    def add_rows(
        self, A: Matrix, lower: ArrayLike, upper: ArrayLike, names: Iterable[str] | None
    ) -> None:
        entries, (added, width) = entries_of(A, vector_is_row=True)
        if width != self.columns.count:
            raise ValueError(f"A must have {self.columns.count} columns, but has {width}")
        entries.row[:] += self.rows.count
        self._add(self.rows, added, entries, 0.0, lower, upper, names)

    def add_columns(
        self,
        c: ArrayLike,
        A: Matrix,
        lower: ArrayLike,
        upper: ArrayLike,
        names: Iterable[str] | None,
    ) -> None:
        entries, (height, added) = entries_of(A, vector_is_row=False)
        if height != self.rows.count:
            raise ValueError(f"A must have {self.rows.count} rows, but has {height}")
        costs = as_vector(c, "c", added, scalar=True)
        require_finite(costs, "c")
        entries.column[:] += self.columns.count
        self._add(self.columns, added, entries, costs, lower, upper, names)

    def delete(self, lines: Lines, which: object) -> None:
        kept = np.flatnonzero(~lines.selected(which))
        if len(kept) < lines.count:
            A = to_scipy(self._matrix(), self.rows.count)
            Q = self._whole_Q()
            if lines is self.rows:
                A = A[kept, :]
                rest = lines.only(kept), self.columns
            else:
                A = A[:, kept]
                Q = None if Q is None else Q[:, kept][kept, :].sorted_indices()
                rest = self.rows, lines.only(kept)
            self._changed(reshaped=True)
            # One statement makes the changes, so that Ctrl-C cannot come between them.
            self._A, self.Q, (self.rows, self.columns) = from_scipy(A.sorted_indices()), Q, rest

    def _add(
        self,
        lines: Lines,
        added: int,
        entries: Entries,
        cost: Floats | float,
        lower: ArrayLike,
        upper: ArrayLike,
        names: Iterable[str] | None,
    ) -> None:
        values = (
            cost,
            _new_bounds(lower, "lower", added, LOWER),
            _new_bounds(upper, "upper", added, UPPER),
        )
        new_names = lines.new_names(checked_names(names, "names", added), added)
        first = lines.count
        waiting = len(self._waiting)

        def commit() -> None:
            self._changed(reshaped=True)
            lines.put(first, first + added, values, new_names)
            self._waiting[waiting:] = [entries]

        try:
            commit()
        except KeyboardInterrupt:
            commit()  # half a change would leave a matrix of the wrong shape
            raise

    def _changed(self, *, reshaped: bool = False) -> None:
        self._present = None
        self._program = None
        self._is_reshaped |= reshaped

    def _matrix(self) -> Compressed:
        if self._waiting:
            self._A, self._waiting = merged(self._A, self.columns.count, self._waiting), []
        return self._A


def _writes(lines: Lines, kind: int, given: Any, name: str) -> list[tuple[Floats, Any, Any]]:
    """Check new values for one vector. Return the vector, a place and a value for each write."""
    vector = lines.values[kind]
    if isinstance(given, _MAPPINGS):
        return [
            (vector, lines.number(key, name), _entry(value, kind, name, key))
            for key, value in given.items()
        ]
    if kind == COST:
        values = as_vector(given, name, lines.count, scalar=True)
        require_finite(values, name)
    else:
        values = checked_bounds(given, name, lines.count, impossible=IMPOSSIBLE[kind])
    return [(vector, slice(lines.count), values)]


def _entry(value: object, kind: int, name: str, key: object) -> float:
    if not isinstance(value, _NUMBERS):
        raise TypeError(f"{name}[{_shown(key)}] must be a real number, not {value!r}")
    number = float(value) if kind == COST else as_bound(float(value))
    if math.isfinite(number) or (kind != COST and number == -IMPOSSIBLE[kind]):
        return number
    rule = "finite" if kind == COST else f"finite or {-IMPOSSIBLE[kind]}"
    raise ValueError(f"{name}[{_shown(key)}] is {value}, but must be {rule}")


def _shown(key: object) -> str:
    return repr(str(key)) if isinstance(key, str) else str(key)


def _new_bounds(given: ArrayLike, name: str, count: int, kind: int) -> Floats | float:
    if isinstance(given, float) and (abs(given) < INFINITE_BOUND or given == -IMPOSSIBLE[kind]):
        return given
    return checked_bounds(given, name, count, impossible=IMPOSSIBLE[kind])
