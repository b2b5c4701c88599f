"""What the solution formats share.

In memory a solution is a document: the JSON object, whose tables "columns" and "rows" hold one
sequence for each field.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from dikin.formats.common.spelling import names_or_numbers
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO
from dikin.structure.models.program import BaseProgram

if TYPE_CHECKING:
    from dikin.structure.stages.program import TwoStageProgram

Document = dict[str, Any]
Program: TypeAlias = "BaseProgram | TwoStageProgram"

FORMAT = "dikin-solution"
# The version rises only if a field changes its meaning, as readers ignore unknown fields.
VERSION = 1
BASIS_WORDS = {LOWER: "lower", BASIC: "basic", UPPER: "upper", ZERO: "zero"}


def names_of(program: Program) -> tuple[Sequence[str], Sequence[str]]:
    """The names of the rows and of the columns, in a result's order."""
    if isinstance(program, BaseProgram):
        return names_or_numbers(program.row_names, program.column_names, program.A.shape)
    m0, n0 = program.first.A.shape
    m, n = program.second.A.shape
    count = len(program.probabilities)
    rows, columns = program._names()
    return names_or_numbers(rows, columns, (m0 + count * m, n0 + count * n))
