"""Compare dikin's nested dissection with METIS's, in flops and in time. It needs pymetis.

A path is a model, a Matrix Market file, or a folder of either. `meshes` stands for four generated
meshes. A model's graph is that of A·Aᵀ after presolve, without any dense columns. The means cover
the graphs on which either dissection needs fewer flops than minimum fill.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pymetis
import scipy.io
import scipy.sparse as sp

from dikin.kernels.backends.formulation import dense_columns
from dikin.kernels.linalg.sparse import without_lines
from dikin.kernels.symbolic.common.graph import clique_graph
from dikin.kernels.symbolic.common.mirror import mirror
from dikin.kernels.symbolic.ordering import order_graph
from dikin.structure.reformulation.reformulation import reformulated
from tools.meshes import MESHES, laplacian
from tools.model_sets import read_quietly

THREADS = 2
# Looser balance and random matching give 12% fewer flops than METIS's defaults on public LPs.
METIS_OPTIONS = pymetis.Options(ufactor=500, ctype=0)


def graph_of_matrix(M):
    rows, columns = (index.astype(np.int32) for index in sp.coo_array(sp.tril(M)).coords)
    return mirror(M.shape[0], rows, columns, rows)[1]


def graph_of_model(path):
    A = reformulated(read_quietly(path)._model, THREADS, presolved=True).form.operator
    return clique_graph(without_lines(A.by_column, dense_columns(A)), A.by_row)


def graphs(paths):
    for path in paths:
        if path.name == "meshes":
            yield from ((name, graph_of_matrix(make())) for name, make in MESHES.items())
            continue
        for file in sorted(path.glob("*.m[pt][sx]*")) or [path]:
            is_matrix = ".mtx" in file.suffixes
            graph = graph_of_matrix(scipy.io.mmread(file)) if is_matrix else graph_of_model(file)
            yield file.name.split(".")[0], graph


def by_metis(graph):
    kind = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.start.astype(kind), graph.neighbour.astype(kind))
    return np.array(pymetis.nested_dissection(adjacency, options=METIS_OPTIONS)[0], np.int32)


def measure(graph, choose):
    """The flops of the factor, and the better of two times to find the order and its tree."""
    times = []
    for _ in range(2):
        start = time.perf_counter()
        tree = order_graph(graph, choose(graph), THREADS).tree
        times.append(time.perf_counter() - start)
    return np.array([tree.flops, min(times)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    order_graph(graph_of_matrix(laplacian(60, 60)), "nested-dissection")  # loads the kernels
    ratios = []
    for name, graph in graphs(parser.parse_args().paths):
        if len(graph.neighbour) == 0:
            continue
        ours = measure(graph, lambda _: "nested-dissection")
        theirs = measure(graph, by_metis)
        greedy = measure(graph, lambda _: "minimum-fill")
        wins = min(ours[0], theirs[0]) < greedy[0]
        flops, seconds = ours / theirs
        print(
            f"{name:22}{ours[0]:9.2e} flops {flops:5.2f}×{ours[1]:8.3f} s {seconds:5.2f}×  "
            f"minimum fill {greedy[0]:9.2e} in {greedy[1]:.3f} s{'' if wins else ', which wins'}",
            flush=True,
        )
        if wins:
            ratios.append((flops, seconds))
    flops, seconds = np.exp(np.log(ratios).mean(axis=0))
    worst = np.max(ratios, axis=0)[0]
    print(f"{len(ratios)} graphs: flops {flops:.3f}×, at worst {worst:.2f}×; time {seconds:.2f}×")


if __name__ == "__main__":
    main()
