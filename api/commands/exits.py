"""Exit codes."""

from enum import IntEnum


class Exit(IntEnum):
    OPTIMAL = 0
    BAD_INPUT = 2
    NO_OPTIMUM = 3  # infeasible or unbounded
    UNDECIDED = 4  # a limit, or a numerical error
    INTERRUPTED = 130
    BROKEN_PIPE = 141
    TERMINATED = 143
