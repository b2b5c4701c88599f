import tracemalloc

import numpy as np
import pytest

from dikin.kernels import NormalEquations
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
