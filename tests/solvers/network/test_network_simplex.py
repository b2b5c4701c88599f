"""The network simplex method, against planted optima and the definition of a basis."""

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.network.flow import Flow
from dikin.structure.models.basis import BASIC, LOWER, UPPER
from tests import programs
from tests.structured import assert_ends_as_by_default, planted_on
from tools.flow_models import min_cost_flow


def solve(lp, **options):
    return dikin.solve(lp, method="network-simplex", **options)


def planted_network(seed, nodes=12, arcs=40):
    """A network with every kind of row and bound.

    Its graph has several parts, parallel arcs, and arcs with one end or none.
    """
    random = np.random.default_rng(seed)
    A = np.zeros((nodes + 1, arcs))
    ends = random.integers(nodes + 1, size=(2, arcs))
    A[ends[0], np.arange(arcs)] += 1
    A[ends[1], np.arange(arcs)] -= 1
    A = A[:-1] * random.choice([-1, 1, 3, 0.1], (nodes, 1)) * random.choice([-1, 1, 7], arcs)
    return planted_on(A, random, maximize=seed % 2 == 1)


def assert_basic(lp, result):
    """The basis is regular, and its own x and y are the result's."""
    status = np.append(result.basis.columns, result.basis.rows)
    m = lp.A.shape[0]
    matrix = np.c_[lp.A.toarray(), -np.eye(m)]
    basic = status == BASIC
    bounds = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
    x = np.select([status == LOWER, status == UPPER], bounds, 0.0)
    x[basic] = np.linalg.solve(matrix[:, basic], -matrix @ x)
    assert x[:-m] == pytest.approx(result.x, abs=1e-8)
    assert np.linalg.solve(
        matrix[:, basic].T, np.append(lp.c, np.zeros(m))[basic]
    ) == pytest.approx(result.y, abs=1e-8)


def test_scaled_networks_with_every_kind_of_bound():
    for seed in range(200):
        lp, optimum = planted_network(seed, arcs=8 + seed % 40)
        result = solve(lp)
        programs.assert_optimal(lp, result, optimum)
        assert_basic(lp, result)


def test_a_generated_flow_has_the_interior_methods_optimum_in_integers():
    lp = min_cost_flow(2000)
    result = solve(lp)
    programs.assert_optimal(lp, result, dikin.solve(lp).objective)
    assert np.array_equal(result.x, np.rint(result.x))
    assert_basic(lp, result)
    assert dikin.solve(lp, method="simplex", presolve=False, warm_start=result).iterations == 0
    limited = solve(lp, max_iter=50)
    assert (limited.status, limited.iterations) == ("iteration_limit", 50)


def test_far_bounds_keep_their_digits():
    lp = dikin.LinearProgram(
        [1, 2], [[1, 1]], row_lower=0.3, row_upper=0.3, lower=[-1e15, 0.1], upper=[1e15, 1]
    )
    programs.assert_optimal(lp, solve(lp), 0.4, tol=1e-14)


def test_random_costs_and_supplies_end_as_the_interior_method_does():
    seen = set()
    for seed in range(120):
        lp = planted_network(seed, 8, 14)[0]
        random = np.random.default_rng(seed)
        shift = random.integers(-9, 10, 8) * (seed % 3 == 0)
        lp = lp.replace(
            c=random.integers(-3, 9, 14),
            row_lower=lp.row_lower + shift,
            row_upper=lp.row_upper + shift,
        )
        seen.add(assert_ends_as_by_default(lp, solve(lp)))
    assert seen == {"optimal", "infeasible", "unbounded"}


def test_the_tree_stays_strongly_feasible_and_in_preorder_on_an_assignment_problem():
    n = 12
    random = np.random.default_rng(0)
    tail, head = np.indices((n, n), np.int32).reshape(2, -1)
    flow = Flow(tail, head + n, np.ones(n * n), np.repeat([1.0, -1.0], n))
    flow.set_costs(random.integers(1, 5, n * n), 1e3)
    arcs = flow.arcs
    tree = flow.tree
    ended = False
    while not ended:
        ended = flow.improve(0.0, 1)[1]
        arc = tree.arc[:-1]
        assert np.all(
            np.where(tree.upward[:-1], arcs.capacity[arc] - arcs.flow[arc], arcs.flow[arc]) > 0
        )
        assert np.array_equal(
            tree.potential[arcs.tail[arc]] - tree.potential[arcs.head[arc]], arcs.cost[arc]
        )
        path = [2 * n]
        for _ in range(2 * n):
            node = tree.successor[path[-1]]
            path = [*path[: tree.depth[node]], node]
            assert path[-2] == tree.parent[node]
        assert tree.successor[node] == 2 * n
    assert flow.unrouted == 0


@pytest.mark.parametrize(
    ("A", "words"),
    [
        ([[1, 0, 1], [-1, 1, 1], [0, -1, 1]], "column z is in 3 rows"),
        ([[1, 0, -1], [-1, 1, 0], [0, -1, 2]], "is on a cycle that does not conserve flow"),
        ([[1, 0, 1], [1, 1, 0], [0, 1, 1]], "is on a cycle that does not conserve flow"),
    ],
)
def test_a_model_that_is_no_network_is_refused_with_the_reason(A, words):
    with pytest.raises(ValueError, match=words):
        solve(dikin.LinearProgram([1, 1, 1], A, row_lower=1, column_names=["x", "y", "z"]))


def test_zeros_free_rows_and_fixed_columns_do_not_spoil_a_network():
    A = sp.csc_array([[1.0, 1, 1], [-1, 9, 1], [9, -1, 1], [1, 1, 1]])
    A.data[A.data == 9] = 0
    bounds = {"row_lower": [4, -9, -9, -np.inf], "lower": [0, 0, 1], "upper": [2, np.inf, 1]}
    lp = dikin.LinearProgram([1, 2, 0], A, **bounds)
    result = solve(lp)
    programs.assert_optimal(lp, result, 4)
    assert_basic(lp, result)
