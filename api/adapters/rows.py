"""A linear program from the rows of a modelling library, which come one by one."""

from collections.abc import Iterable, Sequence

import numpy as np
import scipy.sparse as sp

from dikin.structure.models.program import LinearProgram

Terms = Iterable[tuple[int, float]]  # pairs of a column and its coefficient
Bounds = tuple[float | None, float | None]  # None means that there is no bound


class Rows:
    def __init__(self) -> None:
        self.names: list[str] = []
        self.bounds: list[Bounds] = []
        self.start = [0]
        self.columns: list[int] = []
        self.values: list[float] = []

    def add(self, name: str, terms: Terms, bounds: Bounds) -> None:
        for column, value in terms:
            self.columns.append(column)
            self.values.append(value)
        self.start.append(len(self.columns))
        self.names.append(name)
        self.bounds.append(bounds)

    def program(
        self,
        names: Sequence[str],
        bounds: Sequence[Bounds],
        costs: Terms,
        *,
        offset: float,
        maximize: bool,
    ) -> LinearProgram:
        """The program of these rows, over columns with the given names and bounds."""
        c = np.zeros(len(names))
        for column, cost in costs:
            c[column] += cost
        entries = np.array(self.values, np.float64), np.array(self.columns, np.int64), self.start
        row_lower, row_upper = _sides(self.bounds)
        lower, upper = _sides(bounds)
        return LinearProgram(
            c,
            sp.csr_array(entries, shape=(len(self.names), len(names))),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            offset=offset,
            maximize=maximize,
            row_names=_if_distinct(self.names),
            column_names=_if_distinct(names),
        )


def _sides(bounds: Sequence[Bounds]) -> tuple[list[float], list[float]]:
    return (
        [-np.inf if lower is None else float(lower) for lower, _ in bounds],
        [np.inf if upper is None else float(upper) for _, upper in bounds],
    )


def _if_distinct(names: Sequence[str]) -> Sequence[str] | None:
    """Drop the names if any is repeated. They serve only in messages, so that is no error."""
    return names if len(set(names)) == len(names) else None
