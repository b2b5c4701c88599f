"""An inequality that follows from one other row and the columns' bounds is dropped.

In a covering model that is a row which contains another, and in a packing model a row which another
contains. The dropped row is basic and has no multiplier, so there is nothing to undo.

With a quadratic objective, the rule holds unchanged.
"""

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import wide
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.structure.presolve.common.dominance import Dominances, dominated_constraints
from dikin.structure.presolve.common.implied_bounds import System
from dikin.structure.presolve.common.steps import DOMINATED_ROW
from dikin.structure.presolve.common.workspace import NONE, Workspace, record, remove_row


def remove_dominated_rows(work: Workspace, by_row: Compressed) -> None:
    """`by_row` is the workspace's matrix, with sorted rows."""
    system = System(by_row, work.rows, work.columns)
    _remove_rows(work, dominated_constraints(system, work.by_column))


@unchecked
@kernel
def _remove_rows(work: Workspace, found: Dominances) -> None:
    """The steps serve only the forward map, which moves each row's multiplier to its witness."""
    for pair in found:
        i = wide(pair.constraint)
        step = record(work.steps, work.scalars[0], DOMINATED_ROW, i, NONE, pair.ratio)
        step.partner = pair.witness
        remove_row(work, i)
