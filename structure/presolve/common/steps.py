"""The log of what presolve did, from which postsolve undoes it."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel, unchecked

# This is one element of a structured array. Writing to it writes to the array.
Record = Any
Records = NDArray[Any]

# These kinds of step are undone. A row that is dropped with a zero multiplier needs no undoing.
COLUMN, SINGLETON_ROW, FORCING_ROW, SLACK, COST_TRANSFER, MERGE, PARALLEL_ROW = range(7)
# These kinds have nothing to undo, and serve only the forward map.
DOMINATED_ROW, DOMINATED_COLUMN = range(7, 9)

# A row needs at most one step, for its removal.
STEPS_PER_ROW = 1
# A column may need a cost transfer, its removal, and a step as a slack.
STEPS_PER_COLUMN = 3


def record_type(*, floats: str, integers: str, small: str = "", flags: str = "") -> np.dtype[Any]:
    """A structured type with the named fields, which read as attributes with or without numba.

    The `small` integers take one byte each.
    """
    groups = ((floats, np.float64), (integers, np.int32), (small, np.int8), (flags, np.bool_))
    fields = [(name, kind) for names, kind in groups for name in names.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


# Each kind uses the fields that it needs. `cost` holds only what scales with c, and `lower`,
# `upper` and `origin` only what scales with the bounds: `homogeneous` relies on it. `pinned` says
# that the step made a line's bounds equal.
STEP = record_type(
    floats="pivot cost lower upper origin", integers="kind row column partner", flags="pinned"
)
Steps = Annotated[Records, STEP]


def homogeneous(steps: Steps) -> Records:
    """The same steps on the model whose costs and finite bounds are zero.

    The solutions of that model are rays.
    """
    steps = steps.copy()
    steps["cost"] = steps["origin"] = 0.0
    for bound in (steps["lower"], steps["upper"]):
        bound[np.isfinite(bound)] = 0.0
    return steps


def with_added_costs(steps: Steps, added: Floats) -> Records:
    """The same steps, with each removed column's cost raised by its entry of `added`."""
    steps = steps.copy()
    _add_costs(steps, added)
    return steps


@unchecked
@kernel
def _add_costs(steps: Steps, added: Floats) -> None:
    for step in steps:
        if step.kind == COLUMN:
            step.cost += added[step.column]
