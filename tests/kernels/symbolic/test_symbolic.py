import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import splu

from dikin.kernels import Cholesky
from dikin.kernels.linalg.sparse import from_scipy, transpose
from dikin.kernels.symbolic.analysis import analyse
from dikin.kernels.symbolic.common.budget import OverBudgetError
from dikin.kernels.symbolic.common.graph import clique_graph
from dikin.kernels.symbolic.greedy import elimination as greedy
from dikin.kernels.symbolic.ordering import order_graph
from tests.kernels.matrices import graph_of, laplacian, random_matrix, seeded, seeds

GREEDY = ["minimum-degree", "minimum-fill"]


def filled(pattern, order):
    """The pattern of L, by playing the elimination game."""
    L = pattern[order][:, order] | np.eye(len(order), dtype=bool)
    for j in range(len(order)):
        L[j:, j:] |= np.outer(L[j:, j], L[j:, j])
    return np.tril(L)


@seeded
@given(
    seeds,
    st.integers(1, 250),
    st.sampled_from([1, 2, 4]),
    st.integers(0, 6),
    st.sampled_from([*GREEDY, "nested-dissection"]),
    st.integers(1, 4),
)
def test_the_analysis_equals_the_elimination_game(
    seed, m, per_column, long_rows, ordering, threads
):
    random = np.random.default_rng(seed)
    A = random_matrix(random, m, m, per_column) != 0
    A[:long_rows] |= random.random(A[:long_rows].shape) < random.random((len(A[:long_rows]), 1))
    columns = from_scipy(sp.csc_array(A))
    pattern = (A * 1.0) @ A.T > 0
    graph = clique_graph(columns, transpose(columns, m))
    ordered = order_graph(graph, ordering)
    tree = ordered.tree
    L = filled(pattern, ordered.tree.order)
    assert sorted(tree.order) == list(range(m))
    assert np.array_equal(tree.below, L.sum(axis=0) - 1)
    assert np.array_equal(tree.parent, np.where(tree.below > 0, np.tril(L, -1).argmax(axis=0), -1))

    layout = analyse(graph, ordered, threads).layout
    L = filled(pattern, layout.order)
    assert L.sum() == tree.nonzeros
    for s, (first, end) in enumerate(zip(layout.first, layout.first[1:], strict=False)):
        rows = layout.rows[layout.row_start[s] : layout.row_start[s + 1]]
        assert np.all(np.diff(rows) > 0)
        assert set(end + np.flatnonzero(L[end:, first:end].any(axis=1))) <= set(rows)


@pytest.mark.parametrize("ordering", GREEDY)
def test_a_tree_and_an_arrow_get_no_fill(ordering):
    n = 3000
    random = np.random.default_rng(0)
    for parent in (random.integers(np.arange(1, n)), np.zeros(n - 1, int), np.arange(n - 1) // 200):
        M = sp.coo_array((np.ones(n - 1), (np.arange(1, n), parent)), shape=(n, n))
        assert order_graph(graph_of(M), ordering).tree.nonzeros == 2 * n - 1


@pytest.mark.parametrize("ordering", [*GREEDY, "nested-dissection"])
def test_fill_on_a_grid_is_near_that_of_superlus_minimum_degree(ordering):
    M = laplacian(120, 120)
    reference = splu(M, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).L.nnz
    # Approximate degrees cost about a tenth.
    assert order_graph(graph_of(M), ordering).tree.nonzeros < 1.15 * reference


def test_auto_tries_nested_dissection_only_where_it_can_pay():
    assert order_graph(graph_of(laplacian(30, 30, 30)), "auto").name == "nested-dissection"
    assert order_graph(graph_of(laplacian(40, 40)), "auto").name == "minimum-fill"


def test_the_order_does_not_depend_on_returns_to_python(monkeypatch):
    graph = graph_of(laplacian(12, 12, 12))
    calls = []
    whole = greedy.greedy_order(graph, by_fill=True)
    monkeypatch.setattr(greedy, "STRETCH", 5000)
    monkeypatch.setattr(greedy, "checkpoint", lambda: calls.append(1))
    assert np.array_equal(greedy.greedy_order(graph, by_fill=True), whole)
    assert len(calls) > 5


@pytest.mark.parametrize("by_fill", [True, False])
def test_a_path_with_hubs_is_ordered_in_linear_work(by_fill, monkeypatch):
    """The ordering returns to Python once for each so many entries that it scans."""
    returns = []
    monkeypatch.setattr(greedy, "STRETCH", 10_000)
    monkeypatch.setattr(greedy, "checkpoint", lambda: returns.append(1))
    counts = []
    for n in (20_000, 80_000):
        hubs = sp.vstack([sp.eye_array(40)] * (n // 40))
        graph = graph_of(sp.block_array([[laplacian(n), None], [hubs.T, sp.eye_array(40)]]))
        returns.clear()
        greedy.greedy_order(graph, by_fill=by_fill)
        counts.append(len(returns))
    assert 0 < counts[1] <= 5 * counts[0]


def test_a_tree_that_is_one_chain_gets_one_thread():
    band = sp.diags_array([1.0] * 13, offsets=range(-6, 7), shape=(200_000, 200_000))
    factor = Cholesky(band + 20 * sp.eye_array(200_000), ordering=np.arange(200_000), threads=2)
    plan = factor.state.work.schedule
    assert plan.factor_threads == len(plan.part_start) - 1 == 1


@pytest.mark.parametrize("length", [3, 40])
def test_a_graph_may_have_exactly_its_most_edges(length):
    columns = from_scipy(sp.csc_array(sp.kron(sp.eye_array(5), np.ones((length, 1)))))
    lines = columns, transpose(columns, 5 * length)
    edges = 5 * length * (length - 1)
    assert len(clique_graph(*lines, most_edges=edges).neighbour) == edges
    for fewer in (edges - 1, edges / 3, 0):
        with pytest.raises(OverBudgetError):
            clique_graph(*lines, most_edges=fewer)
