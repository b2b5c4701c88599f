import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels import NormalEquations
from dikin.kernels.backends import formulation
from dikin.kernels.backends.contest import Candidate, Rival, hold_contest


def rival(cost, finished, **options):
    def analyse(budget):
        budget(cost / 2)
        finished.append(cost)
        return Candidate(cost, str(cost), None, None)

    return Rival(analyse, **options)


def test_a_rival_is_dropped_once_its_bound_passes_the_best_cost():
    finished = []
    leaders = hold_contest([rival(cost, finished) for cost in (10, 30, 12, 4, 9)], 1)
    assert [leader.cost for leader in leaders] == [10, 4]
    assert finished == [10, 12, 4]


@pytest.mark.parametrize("seed", range(20))
def test_the_outcome_does_not_depend_on_the_threads(seed):
    costs, enough = np.random.default_rng(seed).integers(1, 30, (2, 5))
    rivals = [
        rival(cost, [], yields_to=lambda leader, limit=limit: 3 * leader.cost < limit)
        for cost, limit in zip(costs, enough, strict=True)
    ]
    assert hold_contest(rivals, 4) == hold_contest(rivals, 1)


def test_a_tall_dense_matrix_never_gets_the_graph_of_its_normal_equations():
    A = np.random.default_rng(0).standard_normal((20_000, 10))
    NormalEquations(A[:100]).factor(np.ones(10), 1.0)
    tracemalloc.start()
    try:
        system = NormalEquations(A)
        system.factor(np.ones(10), 1.0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100 * A.nbytes  # that graph alone would take a thousand times A's bytes
    y = system.solve(np.ones(len(A)))
    np.testing.assert_allclose(A @ (A.T @ y) + y, 1, atol=1e-9)


def test_long_columns_of_many_lengths_never_make_auto_order_their_cliques(monkeypatch):
    random = np.random.default_rng(0)
    m = 6000
    lengths = np.r_[np.full(3 * m, 2), random.integers(40, 200, 300)]
    rows = np.concatenate([random.choice(m, length, replace=False) for length in lengths])
    A = sp.csc_array((random.uniform(1, 2, len(rows)), rows, np.r_[0, lengths.cumsum()]))
    edges = []
    first_order = formulation.first_order

    def noted(graph, *rest):
        edges.append(len(graph.neighbour))
        return first_order(graph, *rest)

    monkeypatch.setattr(formulation, "first_order", noted)
    system = NormalEquations(A, threads=1)
    assert system.info.method == "augmented"
    assert len(edges) <= 2  # the border's graph, and the same without the border
    assert max(edges) < 2 * A.nnz
    system.factor(np.ones(len(lengths)), 1.0)
    y = system.solve(np.ones(m))
    np.testing.assert_allclose(A @ (A.T @ y) + y, 1, atol=1e-9)
