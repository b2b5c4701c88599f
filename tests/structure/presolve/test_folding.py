import itertools

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels.linalg.sparse import transpose
from dikin.structure.presolve.folding.colours import equitable_colours
from dikin.structure.presolve.folding.folded import fold, fold_by
from dikin.structure.reformulation.reduction import with_folding
from tests import programs
from tests.structure.presolve.checks import assert_optimal, highs, matrix, model_of, shape
from tools.differential_models import symmetric


def by_row(model):
    return transpose(model.A, len(model.row_lower))


def classes(colours):
    return {frozenset(np.flatnonzero(colours == colour)) for colour in colours}


def refined_densely(model):
    """The coarsest equitable partition, from the definition."""

    def numbered(*columns):
        return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()

    A = matrix(model).toarray()
    rows = numbered(model.row_lower, model.row_upper)
    columns = numbered(model.c, model.lower, model.upper)
    for _ in range(sum(A.shape)):
        rows = numbered(rows, A @ np.eye(columns.max() + 1)[columns])
        columns = numbered(columns, A.T @ np.eye(rows.max() + 1)[rows])
    return rows, columns


def cover(edges, nodes):
    """The relaxation of the least vertex cover."""
    entries = np.ones(2 * len(edges)), (np.repeat(np.arange(len(edges)), 2), np.ravel(edges))
    return dikin.LinearProgram(np.ones(nodes), sp.csc_array(entries), row_lower=1, upper=1)


def copies_of(lp, seed):
    return symmetric(np.random.default_rng(seed), lp)


def test_the_colours_are_the_coarsest_equitable_partition():
    merged = 0
    for seed in range(300):
        random = np.random.default_rng(seed)
        m, n = random.integers(1, 14, 2)
        A = random.choice([0, 1, -1, 2], (m, n), p=[0.75, 0.17, 0.05, 0.03])
        model = model_of(random.random(n) < 0.1, A, 1.0 * (random.random(m) < 0.1))
        found = equitable_colours(model, by_row(model), m + n)
        expected = refined_densely(model)
        assert [classes(side) for side in found] == [classes(side) for side in expected]
        merged += len(classes(expected[0])) < m
    assert merged > 100


def test_a_long_path_folds_about_its_middle():
    """That takes a round for every node, so a round must not cost a pass over the model."""
    n = 200_000
    path = cover(np.column_stack([np.arange(n - 1), np.arange(1, n)]), n)
    assert shape(fold(path._model).model) == (n // 2, n // 2)


def test_a_regular_graph_becomes_one_column():
    lp = cover(list(itertools.combinations(range(30), 2)), 30)
    assert shape(fold(lp._model).model) == (1, 1)
    result = dikin.solve(lp)
    assert (result.iterations, result.x.tolist()) == (0, [0.5] * 30)
    programs.assert_optimal(lp, result, 15)


def test_points_map_both_ways():
    for seed in range(20):
        model = copies_of(programs.planted(seed, 6, 9)[0], seed)._model
        folded = fold(model)
        assert_optimal(model, *folded.restore(*highs(folded.model)[1:]))
        assert_optimal(folded.model, *folded.reduce(*highs(model)[1:]))


@pytest.mark.parametrize("method", ["primal-dual", "dual-affine", "dual-simplex", "auto"])
def test_optima_and_rays_of_symmetric_programs(method):
    for seed in range(6):
        lp, optimum = programs.planted(seed, 6, 9)
        larger = copies_of(lp, seed)
        expected = (optimum - lp.offset) * len(larger.c) / len(lp.c) + lp.offset
        programs.assert_optimal(larger, dikin.solve(larger, method=method), expected)
        larger = copies_of(programs.infeasible(seed), seed)
        programs.assert_infeasible(larger, dikin.solve(larger, method=method))
        larger = copies_of(programs.unbounded(seed), seed)
        programs.assert_unbounded(larger, dikin.solve(larger, method=method))


def test_crossover_goes_on_from_the_unfolded_point():
    """The folded optimum is ½ everywhere, and the only vertices of an even cycle are integral."""
    lp = cover([(k, (k + 1) % 12) for k in range(12)], 12)
    result = dikin.solve(lp, crossover=True)
    assert sorted(result.x) == [0] * 6 + [1] * 6
    assert np.count_nonzero(np.append(result.basis.columns, result.basis.rows) == 1) == 12


def test_a_warm_start_and_a_row_order_pass_through_folding():
    lp, optimum = programs.planted(1, 10, 14)
    larger = copies_of(lp, 1)
    expected = (optimum - lp.offset) * len(larger.c) / len(lp.c) + lp.offset
    order = np.arange(len(larger.row_lower))[::-1]
    result = dikin.solve(larger, warm_start=dikin.solve(larger), ordering=order)
    programs.assert_optimal(larger, result, expected)


@pytest.mark.parametrize(
    "change",
    [
        {"c": [1, 2]},
        {"upper": [1, 2]},
        {"row_lower": [1, 2]},
        {"A": [[1, 2], [2, 1 + 1e-12]]},
        {"A": [[1, 2], [1, 2]]},  # the rows' sums agree, and the columns' do not
        {"A": [[1, 1], [2, 2]]},
        {"A": [[1, -1], [0, 1]]},
    ],
    ids=str,
)
def test_colours_that_a_hash_has_confused_are_refused(change):
    def folded(**data):
        model = model_of(**data)
        return fold_by(model, by_row(model), *np.zeros((2, 2), np.int32))

    data = {"c": [1, 1], "A": [[1, 2], [2, 1]], "row_lower": 1}
    assert folded(**data).model.A.value.tolist() == [3]
    assert folded(**data | change) is None


def test_a_symmetry_that_presolve_reveals_is_folded_too():
    lp = cover(list(itertools.combinations(range(8), 2)), 8)
    extra = np.random.default_rng(0).random((100, 8))
    hidden = lp.replace(
        A=sp.vstack([lp.A, extra]), row_lower=np.repeat([1, -1], [28, 100]), row_upper=np.inf
    )
    assert fold(hidden._model) is None
    assert with_folding(hidden._model, 1).folds


@pytest.mark.parametrize("folds", [True, False])
def test_a_second_thread_changes_nothing(folds):
    edges = np.random.default_rng(0).permuted(np.tile(np.arange(3000), (8, 1)), axis=1)
    edges = np.unique(np.sort(edges.reshape(-1, 2)), axis=0)
    lp = copies_of(cover(edges, 3000), 0) if folds else cover(edges, 3000)
    one, two = (with_folding(lp._model, threads) for threads in (1, 2))
    assert one.folds == two.folds == folds
    assert (matrix(one.of(lp._model)) != matrix(two.of(lp._model))).nnz == 0
