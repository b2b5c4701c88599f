"""What the solution formats share.

In memory a solution is a document: the JSON object, whose tables "columns" and "rows" hold one
sequence for each field.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from dikin.formats.common.spelling import BATCH, names_or_numbers
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO
from dikin.structure.models.program import BaseProgram

if TYPE_CHECKING:
    from dikin.structure.stages.multistage import MultiStageProgram
    from dikin.structure.stages.program import TwoStageProgram

Document = dict[str, Any]
Program: TypeAlias = "BaseProgram | TwoStageProgram | MultiStageProgram"

FORMAT = "dikin-solution"
# The version rises only if a field changes its meaning, as readers ignore unknown fields.
VERSION = 1
TABLES = ("columns", "rows")
BASIS_WORDS = {LOWER: "lower", BASIC: "basic", UPPER: "upper", ZERO: "zero"}


def names_of(program: Program) -> tuple[Sequence[str], Sequence[str]]:
    """The names of the rows and of the columns, in a result's order."""
    if isinstance(program, BaseProgram):
        return names_or_numbers(program.row_names, program.column_names, program.A.shape)
    tree = program._tree()
    return tree.rows, tree.columns


def batches(values: Any) -> Iterator[Any]:
    """An array's slices, or lists of any other sequence's entries."""
    if isinstance(values, np.ndarray):
        return (values[at : at + BATCH] for at in range(0, len(values), BATCH))
    entries = iter(values)
    return iter(lambda: list(islice(entries, BATCH)), [])
