"""Moving data into a front and out of it.

A contribution is what remains of a front after its pivots. It is stored as the magnitudes of its
diagonal's terms, followed by its lower triangle by columns.
"""

from dikin.kernels.pivoting.elimination import Front
from dikin.kernels.pivoting.equilibration import reciprocal
from dikin.kernels.pivoting.fronts import NONE
from dikin.kernels.pivoting.workspace import HEIGHT, NODES_AT, VALUES_AT, WIDTH, Workspace
from dikin.kernels.runtime.array_types import Floats, Indices, Indices2D, wide
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import LANES, load, splat, store
from dikin.kernels.runtime.tile import ROWS

NODES, POSITION, RELATIVE = range(3)  # the rows of a thread's scratch


@inner(inline=True)
def contribution_size(order: int) -> int:
    """Its entries, and a vector more, as columns are copied in whole vectors."""
    return order * (order + 3) // 2 + LANES


@inner(inline=True)
def list_nodes(work: Workspace, s: int, nodes: Indices) -> tuple[int, int]:
    """List front s's own columns, its children's delayed ones, and then its other rows.

    Returns the number of the first two kinds, which are the candidates for pivots, and that of all.
    """
    static = work.fronts.layout
    count = 0
    for j in range(static.first[s], static.first[s + 1]):
        nodes[count] = j
        count += 1
    child = work.fronts.first_child[s]
    while child != NONE:
        for k in range(work.contributions[child, WIDTH]):
            nodes[count] = work.nodes[work.contributions[child, NODES_AT] + k]
            count += 1
        child = work.fronts.sibling[child]
    candidates = count
    for p in range(static.row_start[s], static.row_start[s + 1]):
        nodes[count] = static.rows[p]
        count += 1
    return candidates, count


@inner(inline=True)
def assemble(work: Workspace, s: int, front: Front, scratch: Indices2D) -> None:
    """Sum the matrix's own entries and the children's contributions."""
    fronts = work.fronts
    F, _, nodes, stride = front
    position = scratch[POSITION]
    magnitudes = len(nodes) * stride
    for j in range(len(nodes)):
        position[nodes[j]] = j
        for i in range(max(j - ROWS, 0) & -LANES, len(nodes), LANES):
            store(F, j * stride + i, splat(0.0))
    for i in range(0, len(nodes), LANES):
        store(F, magnitudes + i, splat(0.0))
    first = fronts.layout.first[s]
    for e in range(fronts.entry_start[s], fronts.entry_start[s + 1]):
        F[(fronts.column[e] - first) * stride + position[fronts.row[e]]] += work.value[e]
    for j in range(fronts.layout.first[s + 1] - first):
        F[magnitudes + j] = abs(F[j * stride + j])
    child = fronts.first_child[s]
    while child != NONE:
        _add_contribution(work, wide(child), front, position, scratch[RELATIVE])
        child = fronts.sibling[child]


@inner(inline=True)
def _add_contribution(
    work: Workspace, child: int, front: Front, position: Indices, relative: Indices
) -> None:
    F, _, nodes, stride = front
    reals = work.solver.values.L
    record = work.contributions[child]
    order = record[HEIGHT]
    at = record[VALUES_AT]
    for k in range(order):
        relative[k] = position[work.nodes[record[NODES_AT] + k]]
        F[len(nodes) * stride + relative[k]] += reals[at + k]
    for j in range(order):
        at += order - j
        column = wide(relative[j])
        if j < record[WIDTH]:  # A delayed pivot comes after some of its rows in this front.
            for i in range(j, order):
                row = wide(relative[i])
                F[min(row, column) * stride + max(row, column)] += reals[at + i]
        else:
            for i in range(j, order):
                F[column * stride + relative[i]] += reals[at + i]


@inner(inline=True)
def copy_contribution(front: Front, first: int, out: Floats) -> None:
    """Store the front from column `first` on. `out` starts at or after the front's end."""
    F, _, nodes, stride = front
    order = len(nodes) - first
    for i in range(0, order, LANES):
        store(out, i, load(F, len(nodes) * stride + first + i))
    at = order
    for j in range(first, len(nodes)):
        for i in range(0, len(nodes) - j, LANES):
            store(out, at + i, load(F, j * stride + j + i))
        at += len(nodes) - j


@inner(inline=True)
def copy_panel(front: Front, first: int, end: int, scale: Floats, out: Floats) -> None:
    """Store columns first to end of L by rows, for the matrix as it was before scaling."""
    F, W, nodes, stride = front
    width = end - first
    for j in range(width):
        W[j] = scale[nodes[first + j]]
    for i in range(len(nodes) - first):
        unscale = reciprocal(scale[nodes[first + i]])
        for j in range(min(i, width)):
            out[i * width + j] = F[(first + j) * stride + first + i] * (W[j] * unscale)
