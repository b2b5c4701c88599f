"""A factor's entries as a sparse matrix, and the panels that an update would touch."""

import numpy as np

from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.numeric.modify import Paths, first_panel
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.symbolic.layout import Layout


def columns_of(layout: Layout, L: Floats, scale: Floats) -> Compressed:
    """L·diag(scale), without its zeros."""
    result = Compressed(
        np.zeros(len(scale) + 1, np.int64), np.empty(len(L), np.int32), np.empty(len(L))
    )
    _gather(layout, L, scale, result)
    return Compressed(
        result.start,
        result.index[: result.start[-1]].copy(),
        result.value[: result.start[-1]].copy(),
    )


@kernel
def _gather(layout: Layout, L: Floats, scale: Floats, result: Compressed) -> None:
    end = 0
    for s in range(len(layout.first) - 1):
        first = layout.first[s]
        width = layout.first[s + 1] - layout.first[s]
        begin = layout.row_start[s]
        for k in range(width):
            for i in range(k, width + layout.row_start[s + 1] - begin):
                entry = 1.0 if i == k else L[layout.value_start[s] + i * width + k]
                if entry != 0:
                    result.index[end] = first + i if i < width else layout.rows[begin + i - width]
                    result.value[end] = entry * scale[first + k]
                    end += 1
            result.start[first + k + 1] = end


@kernel
def mark_paths(layout: Layout, paths: Paths, V: Compressed, touched: Flags) -> int:
    """Mark the panels on the paths of V's columns.

    Returns their entries, or −1 if a column would add fill.
    """
    entries = 0
    for k in range(len(V.start) - 1):
        s = first_panel(paths, V, k)
        for p in range(V.start[k], V.start[k + 1]):
            j = paths.column[V.index[p]]
            low = layout.row_start[s]
            high = layout.row_start[s + 1]
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if layout.rows[middle] < j else (low, middle)
            if paths.panel_of[j] != s and (low == layout.row_start[s + 1] or layout.rows[low] != j):
                return -1
        while s < len(touched) and not touched[s]:
            touched[s] = True
            entries += layout.value_start[s + 1] - layout.value_start[s]
            s = paths.above[s]
    return entries


@kernel
def copy_panels(layout: Layout, L: Floats, touched: Flags, saved: Floats, restore: bool) -> None:
    """Copy the marked panels to `saved`, or back."""
    k = 0
    for s in range(len(touched)):
        if not touched[s]:
            continue
        for p in range(layout.value_start[s], layout.value_start[s + 1]):
            if restore:
                L[p] = saved[k]
            else:
                saved[k] = L[p]
            k += 1
