"""Fetching lines from main memory before a rule reaches them.

The rules jump between rows and columns, so on a large model they mostly wait for memory.
"""

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import wide
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.prefetch import prefetch
from dikin.structure.presolve.common.steps import Records
from dikin.structure.presolve.common.workspace import Workspace

# A line is fetched in stages, each of which needs the one before: its record, its entries, and the
# records of the lines that cross it.
RECORD, ENTRIES, CROSSING = STAGES = (0, 1, 2)
# Each stage runs this many lines before the next.
LINES_AHEAD = 4
# The first stage runs this many lines before the rule.
FARTHEST = len(STAGES) * LINES_AHEAD
# Only so many crossing lines are fetched. The CPU overlaps the loads of a longer scan by itself.
MOST_CROSSING = 24
# Fewer records than this stay in the cache.
CACHED = 12_000


@inner(inline=True)
def lead_of(stage: int) -> int:
    """How many lines before the rule this stage runs."""
    return FARTHEST - stage * LINES_AHEAD


@inner(inline=True)
def prefetch_listed_rows(work: Workspace, listed: Records, k: int) -> None:
    """Fetch the rows of the records that follow record k, each to its stage."""
    if k + FARTHEST < len(listed):
        for stage in STAGES:
            i = wide(listed[k + lead_of(stage)].row)
            prefetch_stage(work.by_row, i, work.rows, work.columns, stage)


@inner(inline=True)
def prefetch_stage(A: Compressed, k: int, lines: Records, crossing: Records, stage: int) -> None:
    if stage == RECORD:
        prefetch(lines, k)
        prefetch(A.start, k)
    elif stage == ENTRIES:
        prefetch(A.index, A.start[k])
        prefetch(A.value, A.start[k])
    else:
        prefetch_crossing(A, k, crossing, 1)


@inner(inline=True)
def prefetch_crossing(A: Compressed, k: int, records: Records, each: int) -> None:
    """Fetch the records of the lines that cross line k, which have `each` records apiece."""
    if len(records) >= CACHED and k + 1 < len(A.start):
        for p in range(A.start[k], min(A.start[k + 1], A.start[k] + MOST_CROSSING)):
            for record in range(each):
                prefetch(records, each * A.index[p] + record)
