"""The reader of lp_solve's LP format."""

import re
from functools import partial

import numpy as np

from dikin.formats.common.conventions import warn_of_integers, with_infinities
from dikin.formats.common.names import UNKNOWN, NameTable, find_keywords
from dikin.formats.common.readings import first_that_fits
from dikin.formats.common.text import Text
from dikin.formats.lp.rows import is_impossible, row_names, term_matrix
from dikin.formats.lp.sections import SPELLINGS
from dikin.formats.lp.tokens import END, EQUAL, GREATER, LESS
from dikin.formats.lp_solve.statements import SIDES, Statements
from dikin.kernels.runtime.array_types import Flags, Floats, Offsets
from dikin.structure.models.program import LinearProgram

_SENSES = (*SPELLINGS["maximize"], *SPELLINGS["minimize"])
_FORMULA = re.compile(r"[−–×·≤≥^]")


def read_lp_solve(text: Text) -> LinearProgram:
    plain = text.with_plain_spaces() or text
    return first_that_fits(text, [(partial(_read, plain), plain)])


def _read(text: Text) -> LinearProgram:
    statements = Statements(text)
    maximize = _read_sense(statements)
    file = _File(statements)
    rows = np.flatnonzero(file.is_row)
    names = row_names(statements.starts[rows], statements.is_labelled[rows], counted_from=1)
    file.apply_ranges(dict(zip(names, rows.tolist(), strict=True)))
    lower, upper = file.bounds()
    column_names = file.columns.names.strings()
    file.columns.names.warn(
        np.array([bool(_FORMULA.search(name)) for name in column_names], np.bool_),
        "{} is read as one column's name, but looks like a formula",
    )
    if not np.isfinite(statements.objective_constant):
        raise statements.starts.error(0, "the objective has an infinite constant")
    return LinearProgram(
        file.matrix[[0]].toarray()[0],
        file.matrix[rows],
        row_lower=np.fmax(file.lower[rows], -np.inf),
        row_upper=np.fmin(file.upper[rows], np.inf),
        lower=lower,
        upper=upper,
        offset=statements.objective_constant,
        maximize=maximize,
        row_names=names,
        column_names=column_names,
    )


def _read_sense(statements: Statements) -> bool:
    first = statements.starts[:1]
    sense = find_keywords(first, _SENSES)[0]
    if statements.is_labelled[0] == (sense == UNKNOWN):
        raise first.error(0, "expected max: or min:, but found {}")
    if sense == UNKNOWN and not statements.is_blank[0]:
        first.text.warn(
            first.start[0], "the objective has no max: or min:, and is maximised as in lp_solve 5.5"
        )
    return bool(sense < len(SPELLINGS["maximize"]))


class _File:
    """Statement k as lower[k] ≤ matrix[k]·x ≤ upper[k], with NaN for a side that it lacks."""

    def __init__(self, statements: Statements) -> None:
        self.statements = statements
        terms = statements.terms
        self.columns = NameTable(terms.names)
        place = SIDES * terms.statement + terms.side
        variables = np.bincount(place, minlength=SIDES * len(statements)).reshape(-1, SIDES)
        is_constraint = (statements.keyword == UNKNOWN) & ~statements.is_blank
        is_constraint[0] = False
        count = variables.sum(axis=1)
        # A label and one relation, such as `wood: >= 2`, give an earlier row its other bound.
        self.is_range = is_constraint & statements.is_labelled & statements.is_empty[:, 0]
        self.is_range &= count == 0
        self._check(is_constraint, variables)

        # Everything moves to the side that has the variables, or to the left if both have some.
        is_double = statements.relations[:, 1] != END
        main = (is_double | ((variables[:, 0] == 0) & (variables[:, 1] > 0))).astype(np.int64)
        values = np.where(terms.side == main[terms.statement], 1, -1) * terms.coefficient
        pointers = np.append(0, np.cumsum(count))
        width = len(self.columns)
        self.matrix = term_matrix(terms.names, values, self.columns.numbers, pointers, width)
        self.lower, self.upper = self._sides(main)

        self.is_bound = is_constraint & ~statements.is_labelled & (count == 1)
        self.is_bound[self.is_bound] = values[pointers[:-1][self.is_bound]] != 0
        self.is_row = is_constraint & ~self.is_bound & ~self.is_range

    def _check(self, is_constraint: Flags, variables: Offsets) -> None:
        statements = self.statements
        first, second = statements.relations.T
        is_double = second != END
        lacks_side = statements.is_empty.copy()
        lacks_side[:, 0] &= ~self.is_range
        lacks_side[:, 2] &= is_double
        faults = {
            "has no relation": first == END,
            "has nothing on one side of a relation": lacks_side.any(axis=1),
            "has variables outside its two relations; a ';' may be missing": (
                is_double & (variables[:, 0] + variables[:, 2] > 0)
            ),
            "has two relations, which must point the same way": (
                is_double & ((first != second) | (first == EQUAL))
            ),
        }
        for cause, faulty in faults.items():
            statements.starts.refuse(is_constraint & faulty, "the statement at {} " + cause)

    def _sides(self, main: Offsets) -> tuple[Floats, Floats]:
        statements = self.statements
        every = np.arange(len(statements))
        own = statements.constants[every, main]
        statements.starts.refuse(
            ~np.isfinite(own) & (every > 0), "the statement at {} has an infinite constant"
        )
        own[0] = 0.0
        lower, upper = np.full((2, len(statements)), np.nan)
        for k, relation in enumerate(statements.relations.T):
            is_on_right = main == k
            side = with_infinities(statements.constants[every, k + is_on_right] - own)
            is_upper = relation == np.where(is_on_right, LESS, GREATER)
            is_lower = relation == np.where(is_on_right, GREATER, LESS)
            lower = np.where(is_lower | (relation == EQUAL), side, lower)
            upper = np.where(is_upper | (relation == EQUAL), side, upper)
        statements.starts.refuse(
            is_impossible(lower, upper), "the statement at {} cannot meet its infinite bound"
        )
        return lower, upper

    def apply_ranges(self, rows: dict[str, int]) -> None:
        starts = self.statements.starts
        for k in np.flatnonzero(self.is_range).tolist():
            row = rows.get(starts.string(k))
            if row is None:
                raise starts.error(k, "this range is for the unknown row {}")
            for bounds in self.lower, self.upper:
                if np.isfinite(bounds[k]):
                    if np.isfinite(bounds[row]):
                        raise starts.error(k, "row {} already has this bound")
                    bounds[row] = bounds[k]

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the columns' bounds. Of several the tightest holds, and declarations come last."""
        single = self.matrix[np.flatnonzero(self.is_bound)]
        with np.errstate(over="ignore"):
            ends = np.stack([self.lower[self.is_bound], self.upper[self.is_bound]]) / single.data
        ends = with_infinities(np.where(single.data > 0, ends, ends[::-1])) + 0.0
        lower, upper = np.full((2, len(self.columns)), np.nan)
        np.fmax.at(lower, single.indices, ends[0])
        np.fmin.at(upper, single.indices, ends[1])
        names = self.columns.names
        names.refuse(is_impossible(lower, upper), "column {} cannot meet its infinite bound")

        binary = self._declared("bin", "binary")
        free = self._declared("free")
        is_bounded = ~np.isnan(lower) | ~np.isnan(upper)
        names.warn((binary | free) & is_bounded, "bin or free replaces the bounds of column {}")
        warn_of_integers(names, binary | self._declared("int"))
        lower = np.select([binary, free, np.isnan(lower)], [0.0, -np.inf, 0.0], lower)
        upper = np.select([binary, free | np.isnan(upper)], [1.0, np.inf], upper)
        return lower, upper

    def _declared(self, *keywords: str) -> Flags:
        names = self.statements.declared(*keywords)
        columns = self.columns.find(names)
        names.warn(columns == UNKNOWN, "{} is declared, but is in no statement: it is ignored")
        return np.isin(np.arange(len(self.columns)), columns)
