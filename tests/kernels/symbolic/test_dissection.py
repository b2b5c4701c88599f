import time

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from dikin.kernels.runtime.deadline import OutOfTimeError, deadline
from dikin.kernels.symbolic.dissection.bisection import find_separator
from dikin.kernels.symbolic.dissection.components import find_components
from dikin.kernels.symbolic.dissection.reduction import reduce_graph
from dikin.kernels.symbolic.dissection.separator import LEFT, RIGHT, SEPARATOR
from dikin.kernels.symbolic.ordering import order_graph
from tests.kernels.matrices import graph_of, laplacian, seeded, seeds
from tools.meshes import solid


def awkward_pattern(random, n):
    """Random edges, a path, cliques, hubs and twins, each in a random amount that may be none."""
    edges = [random.integers(n, size=(2, random.choice([0, n // 2, 3 * n])))]
    edges.append(np.arange(random.integers(n)) + np.array([[0], [1]]))
    for _ in range(random.integers(4)):
        members = random.integers(n, size=random.integers(2, 80))
        edges.append(np.reshape(np.meshgrid(members, members), (2, -1)))
    for hub in random.integers(n, size=random.integers(4)):
        spokes = random.integers(n, size=random.integers(n))
        edges.append([np.full_like(spokes, hub), spokes])
    rows, columns = np.hstack(edges)
    M = sp.coo_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))
    twins = random.choice([1, 1, 3])
    return sp.kron(M + M.T + sp.eye_array(n), np.ones((twins, twins)))


@seeded
@given(seeds, st.integers(2, 3000), st.sampled_from(["nested-dissection", "minimum-fill"]))
def test_any_pattern_gets_a_permutation(seed, n, ordering):
    M = awkward_pattern(np.random.default_rng(seed), n)
    order = order_graph(graph_of(M), ordering, 2).tree.order
    assert np.array_equal(np.sort(order), np.arange(M.shape[0]))


@pytest.mark.parametrize("M", [laplacian(150, 150), solid(10)], ids=["square", "solid"])
def test_the_order_does_not_depend_on_the_threads(M):
    orders = [order_graph(graph_of(M), "nested-dissection", t).tree.order for t in (1, 2, 5)]
    assert all(np.array_equal(order, orders[0]) for order in orders)


def test_a_planted_separator_is_found():
    """Two random graphs touch only through ten nodes."""
    random = np.random.default_rng(0)
    half = 1500
    planted = np.arange(2 * half, 2 * half + 10)
    within = [random.integers(half, size=(2, 6 * half)) + first for first in (0, half)]
    across = [planted.repeat(20), random.integers(2 * half, size=200)]
    rows, columns = np.hstack([*within, across])
    M = sp.coo_array((np.ones(len(rows)), (rows, columns)), shape=(planted[-1] + 1,) * 2)
    graph = reduce_graph(graph_of(M + M.T)).graph
    components = find_components(graph, np.full(len(graph.weight), LEFT, np.int32))
    part = components.subgraph(0, graph)
    side = find_separator(part, components.reach[: len(part.weight)], 0, 1)
    heads = side.repeat(np.diff(part.start))
    assert not np.any((heads == LEFT) & (side[part.neighbour] == RIGHT))
    assert np.count_nonzero(side == SEPARATOR) == len(planted)


def test_the_last_columns_of_a_cube_separate_it_and_are_no_more_than_a_plane():
    side = 20
    M = laplacian(side, side, side)
    rest = order_graph(graph_of(M), "nested-dissection").tree.order[: -(side**2)]
    labels = connected_components(M[rest][:, rest])[1]
    assert np.bincount(labels).max() <= 0.9 * len(rest)


def test_twins_merge_and_trees_and_paths_vanish():
    core = sp.kron(laplacian(6, 6, 6), np.ones((3, 3)))
    tail = laplacian(50)
    link = sp.coo_array(([1.0], ([0], [0])), shape=(50, core.shape[0]))
    reduction = reduce_graph(graph_of(sp.block_array([[core, link.T], [link, tail]])))
    assert len(reduction.eliminated) == 50
    assert sorted(reduction.graph.weight) == [1, 2] + [3] * 215  # the tail tells one twin apart


def test_dissection_obeys_the_time_limit():
    graph = graph_of(laplacian(300, 300))
    order_graph(graph_of(laplacian(30, 30)), "nested-dissection")
    with deadline(time.perf_counter() + 1e-3), pytest.raises(OutOfTimeError):
        order_graph(graph, "nested-dissection", 2)
