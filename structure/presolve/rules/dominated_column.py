"""A column whose reduced cost has the same sign at every dual feasible point goes to its bound.

An infinite bound on x_j is a constraint on the multipliers: it gives c_j − aᵀy a sign. If the other
columns' constraints imply that sign strictly, it holds for the reduced model's y, and postsolve has
nothing to do. A column with two finite bounds is tested for both signs, but implies nothing about
other columns.

A column is also fixed if one other column can replace it in every row at no more cost, and has no
bound in that direction. Here a tie in the costs is allowed.

With a quadratic objective, only linear columns are fixed, and only they imply anything.
"""

import math

from dikin.kernels.runtime.array_types import Flags, wide
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.structure.presolve.common.dominance import Dominances, dominated_constraints
from dikin.structure.presolve.common.implied_bounds import System, place_of, slack_sides
from dikin.structure.presolve.common.steps import DOMINATED_COLUMN
from dikin.structure.presolve.common.workspace import NONE, Workspace, extreme, new_lines, record
from dikin.structure.presolve.rules.dual_fixing import FAR_BOUND
from dikin.structure.presolve.rules.fixed_column import fix_column


def fix_dominated_columns(work: Workspace) -> None:
    dual = System(work.by_column, new_lines(len(work.columns)), new_lines(len(work.rows)))
    _state_dual(work, dual)
    _fix_columns(work, dual, slack_sides(dual))
    _replace_columns(work, dominated_constraints(dual, work.by_row))


@unchecked
@kernel
def _state_dual(work: Workspace, dual: System) -> None:
    for i in range(len(work.rows)):
        row = work.rows[i]
        y = dual.variables[i]
        y.alive = row.alive
        y.lower = -math.inf if row.upper < math.inf else 0.0
        y.upper = math.inf if row.lower > -math.inf else 0.0
    for j in range(len(work.columns)):
        column = work.columns[j]
        constraint = dual.constraints[j]
        constraint.alive = column.alive and not column.curved
        constraint.number = j
        constraint.length = column.length
        constraint.magnitude = column.magnitude
        constraint.optional = column.upper - column.lower < math.inf
        constraint.lower = (
            column.cost if constraint.optional or column.lower == -math.inf else -math.inf
        )
        constraint.upper = (
            column.cost if constraint.optional or column.upper == math.inf else math.inf
        )


@unchecked
@kernel
def _fix_columns(work: Workspace, dual: System, slack: Flags) -> None:
    """Where aᵀy stays below c_j, x_j goes to its lower bound; and where above, to its upper."""
    for j in range(len(work.columns)):
        for side in (1.0, -1.0):
            bound = extreme(work.columns[j], side)
            if slack[place_of(j, side)] and work.columns[j].alive and abs(bound) < math.inf:
                fix_column(work, j, bound)
                dual.constraints[j].alive = False


@unchecked
@kernel
def _replace_columns(work: Workspace, found: Dominances) -> None:
    """Fix each dominated column, unless its bound is so large that it would swamp the rows.

    The steps serve only the forward map, in which the witness takes the column's place.
    """
    for pair in found:
        j = wide(pair.constraint)
        bound = extreme(work.columns[j], pair.side)
        if abs(bound) <= FAR_BOUND:
            witness = wide(pair.witness)
            step = record(work.steps, work.scalars[0], DOMINATED_COLUMN, NONE, witness, pair.ratio)
            step.partner = j
            step.origin = pair.ratio * bound
            fix_column(work, j, bound)
