"""A result's message in a modelling library's own names, which are looked up only when needed."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Offsets
from dikin.solvers.core.result import Result, Status
from dikin.structure.models.printing import printable
from dikin.structure.models.quadratic_program import ConvexProgram
from dikin.structure.reformulation.assembled import AssembledModel

# This gives the name of a row or a column, with any indices in square brackets.
Namer = Callable[[int], str]


def with_names(result: Result, lp: ConvexProgram, row: Namer, column: Namer) -> Result:
    """The result, with these names where its message explains a conflict or a ray."""
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        return result
    numbered = _explanation(AssembledModel(lp, 1), result)
    named = _explanation(_Named(lp, row, column), result)
    return replace(result, message=result.message.replace(numbered, named))


def _explanation(original: AssembledModel, result: Result) -> str:
    if result.ray is None:
        return original.crossed_bounds() or ""
    if result.status is Status.INFEASIBLE:
        return original.explain_farkas(result.ray)
    return original.explain_direction(result.ray)


class _Named(AssembledModel):
    def __init__(self, lp: ConvexProgram, row: Namer, column: Namer) -> None:
        super().__init__(lp, 1)
        self._row = row
        self._column = column

    def row_name(self, i: int) -> str:
        return f"constraint {printable(self._row(i))}"

    def column_name(self, j: int) -> str:
        return f"variable {printable(self._column(j))}"

    def _family_keys(self, space: Space, at: Offsets) -> Sequence[Hashable]:
        name = self._row if space is self.A.rows else self._column
        return [name(k).partition("[")[0] for k in at.tolist()]
