"""Sparing the page faults of temporary arrays.

The GNU C library gives each large block back to the system when it is freed, so the next array
pays a fault for every page. That took up to a third of an analysis, or of a solve by CG.
But the library learns: once it has seen a large block freed, it keeps and reuses blocks up to that
size, and holds up to twice as much free memory. No setting is changed, and a user's own
``MALLOC_MMAP_THRESHOLD_`` turns this off.
"""

from contextlib import suppress

import numpy as np

# The library learns from blocks of less than 32 MiB, their headers included.
LARGEST_REUSED = 2**25 - 2**16


def prime_allocator() -> None:
    """Allocate one large block and free it. It is never touched, so it takes no memory."""
    with suppress(MemoryError):
        np.empty(LARGEST_REUSED, np.uint8)
