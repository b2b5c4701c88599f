"""Presolve's points and rays hold on the original model. HiGHS solves the reduced one."""

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels.linalg.sparse import to_scipy
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO, Basis
from dikin.structure.models.program import LinearProgram
from dikin.structure.presolve import presolve

INF = np.inf
TOLERANCE = 1e-7
Status = highspy.HighsModelStatus


def model_of(c, A, row_lower=-INF, row_upper=INF, lower=0.0, upper=INF):
    lp = LinearProgram(
        c, A, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper, offset=1.5
    )
    return lp._model


def matrix(model):
    return to_scipy(model.A, len(model.row_lower))


def shape(model):
    return len(model.row_lower), len(model.c)


# The oracle, and the conditions that points and rays must meet


def highs(model, *, interior=False):
    """HiGHS's answer, from its other solver if the one asked for gives up."""
    answer = run_highs(model, interior)
    return run_highs(model, not interior) if answer[0] == Status.kUnknown else answer


def loaded(model, interior=False):
    """HiGHS with the model, without its presolve or crossover."""
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = shape(model)
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = model.c, model.lower, model.upper
    lp.row_lower_, lp.row_upper_ = model.row_lower, model.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = model.A
    solver = highspy.Highs()
    options = {"output_flag": False, "presolve": "off", "solver": "simplex"}
    if interior:
        options |= {"solver": "ipx", "run_crossover": "off", "ipm_optimality_tolerance": 1e-10}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.passModel(lp)
    return solver


def run_highs(model, interior):
    """The status, x and y."""
    if not len(model.c):
        return Status.kOptimal, np.zeros(0), np.zeros(len(model.row_lower))
    solver = loaded(model, interior)
    solver.run()
    solution = solver.getSolution()
    x, y = np.clip(solution.col_value, model.lower, model.upper), np.array(solution.row_dual)
    y[np.isinf(np.where(y > 0, model.row_lower, model.row_upper))] = 0
    return solver.getModelStatus(), x, y


def optimal_vertex(model):
    """x, y and the basis. HiGHS numbers its statuses as dikin does."""
    if not len(model.c):
        return (
            np.zeros(0),
            np.zeros(shape(model)[0]),
            Basis(np.zeros(0, np.int8), np.full(shape(model)[0], BASIC)),
        )
    solver = loaded(model)
    solver.run()
    solution, basis = solver.getSolution(), solver.getBasis()
    statuses = (
        np.array([int(status) for status in lines], np.int8)
        for lines in (basis.col_status, basis.row_status)
    )
    return np.array(solution.col_value), np.array(solution.row_dual), Basis(*statuses)


def pivots_from(model, basis):
    solver, start = loaded(model), highspy.HighsBasis()
    start.col_status = [highspy.HighsBasisStatus(status) for status in basis.columns]
    start.row_status = [highspy.HighsBasisStatus(status) for status in basis.rows]
    solver.setBasis(start)
    solver.run()
    assert solver.getModelStatus() == Status.kOptimal
    return solver.getInfo().simplex_iteration_count


def cone(model):
    """The model with zero for every finite bound."""
    names = ("row_lower", "row_upper", "lower", "upper")
    return model._replace(
        **{n: np.where(np.isinf(getattr(model, n)), getattr(model, n), 0.0) for n in names}
    )


def find_farkas(model):
    """The multipliers of the least total violation."""
    m, n = shape(model)
    A = sp.hstack([matrix(model), sp.eye_array(m), -sp.eye_array(m)])
    lower, upper = np.r_[model.lower, np.zeros(2 * m)], np.r_[model.upper, np.full(2 * m, INF)]
    c = np.r_[np.zeros(n), np.ones(2 * m)]
    return highs(model_of(c, A, model.row_lower, model.row_upper, lower, upper))[2]


def find_direction(model):
    rays = cone(model)
    return highs(rays._replace(lower=np.maximum(rays.lower, -1), upper=np.minimum(rays.upper, 1)))[
        1
    ]


def violation(model, x):
    A = matrix(model)
    rows = np.maximum(model.row_lower - A @ x, A @ x - model.row_upper) / (1 + abs(A) @ abs(x))
    return np.max(np.r_[rows, model.lower - x, x - model.upper], initial=0)


def dual_value(model, c, y):
    """The bound that y proves on cᵀx. Its multipliers must lean on finite bounds."""
    multiplier = np.r_[y, c - matrix(model).T @ y]
    lower, upper = np.r_[model.row_lower, model.lower], np.r_[model.row_upper, model.upper]
    bound = np.where(multiplier > 0, lower, upper)
    finite = np.isfinite(bound)
    assert np.max(abs(multiplier[~finite]), initial=0) <= TOLERANCE * (
        1 + np.max(abs(y), initial=0)
    )
    return multiplier[finite] @ bound[finite]


def assert_optimal(model, x, y):
    assert violation(model, x) <= TOLERANCE
    assert dual_value(model, model.c, y) == pytest.approx(model.c @ x, rel=1e-6, abs=1e-6)


def assert_optimal_basis(model, x, y, basis):
    A, m = matrix(model).toarray(), len(y)
    status, value, multiplier = (
        np.r_[basis.columns, basis.rows],
        np.r_[x, A @ x],
        np.r_[model.c - A.T @ y, y],
    )
    lower, upper = np.r_[model.lower, model.row_lower], np.r_[model.upper, model.row_upper]
    assert_optimal(model, x, y)
    assert np.count_nonzero(status == BASIC) == m
    assert m == 0 or np.linalg.matrix_rank(np.c_[A, np.eye(m)][:, status == BASIC]) == m
    for at, bound in ((LOWER, lower), (UPPER, upper), (ZERO, np.zeros(len(status)))):
        assert np.allclose(value[status == at], bound[status == at], atol=TOLERANCE)
    assert np.isinf(np.r_[lower[status == ZERO], upper[status == ZERO]]).all()
    assert (multiplier[status != LOWER] <= TOLERANCE).all()
    assert (multiplier[status != UPPER] >= -TOLERANCE).all()


def assert_farkas(model, y):
    assert dual_value(model, 0 * model.c, y) > 1e-5


def assert_direction(model, dx):
    assert violation(cone(model), dx) <= TOLERANCE
    assert model.c @ dx < -1e-5


def check(model, *, interior=False):
    """Solve through presolve, verify the answer on the original, and say what kind it was."""
    result = presolve(model)
    reduced = result.model
    assert matrix(reduced).has_canonical_format
    assert reduced.A.value.all()
    if result.farkas is not None:
        assert_farkas(model, result.farkas)
        return "infeasible in presolve"
    status, x, _ = highs(reduced._replace(c=0 * reduced.c))
    if status == Status.kInfeasible:
        assert_farkas(model, result.restore_farkas(find_farkas(reduced)))
        return "infeasible"
    assert violation(model, result.restore(x, np.zeros(shape(reduced)[0]))[0]) <= TOLERANCE
    if result.direction is not None:
        assert_direction(model, result.direction)
        return "unbounded in presolve"
    dx = find_direction(reduced)
    if reduced.c @ dx < -TOLERANCE:
        assert_direction(model, result.restore_direction(dx))
        return "unbounded"
    _, x, y = highs(reduced, interior=interior)
    full_x, full_y = result.restore(x, y)
    assert_optimal(model, full_x, full_y)
    assert reduced.c @ x + reduced.offset == pytest.approx(
        model.c @ full_x + model.offset, abs=1e-6
    )
    assert_optimal(reduced, *result.reduce(*highs(model)[1:]))
    assert_optimal_basis(model, *result.restore_basis(*optimal_vertex(reduced)))
    return "optimal"


# Random models, with the structure that a rule looks for planted in them


class Draft:
    """A model that grows around a feasible point x and multipliers y that prove it bounded."""

    def __init__(self, rng):
        self.rng, self.A = rng, np.zeros((0, 0))
        self.x, self.y, self.c, self.bounds, self.row_bounds = [], [], [], [], []
        for _ in range(6):
            self.add_column([])
        for _ in range(5):
            self.add_row(self.some_columns(4))

    def some_columns(self, count):
        return self.rng.choice(len(self.x), count, replace=False)

    def some_rows(self, count):
        return self.rng.choice(len(self.y), count, replace=False)

    def entries(self, length, places):
        line = np.zeros(length)
        line[places] = self.rng.choice([-3, -1, -0.7, 0.1, 1, 2], len(places))
        return line

    def room(self):
        """Distances to a lower and an upper bound, and a multiplier whose sign they allow."""
        below, above = self.rng.choice([0, 1, 2.3, INF], 2, p=[0.2, 0.15, 0.15, 0.5])
        return below, above, self.rng.choice([0, 1.1 * (below < INF), -2.0 * (above < INF)])

    def add_row(self, columns, room=None, a=None):
        below, above, y = room or self.room()
        a = self.entries(len(self.x), columns) if a is None else a
        self.A = np.vstack([self.A, a])
        self.c = list(self.c + y * a)
        self.y.append(y)
        self.row_bounds.append([a @ self.x - below, a @ self.x + above])

    def add_column(self, rows, room=None, a=None):
        below, above, z = room or self.room()
        a, x = self.entries(len(self.y), rows) if a is None else a, self.rng.choice([0, 1, -2.1])
        self.A = np.column_stack([self.A, a])
        self.row_bounds = [
            np.add(bounds, entry * x) for bounds, entry in zip(self.row_bounds, a, strict=True)
        ]
        self.x.append(x)
        self.c.append(a @ self.y + z)
        self.bounds.append([x - below, x + above])

    def finish(self):
        """The model. Some have their costs or row bounds disturbed, which may leave them no optimum."""
        c, row_bounds = np.round(self.c, 12), np.array(self.row_bounds)
        if self.rng.random() < 0.3:
            c[self.some_columns(3)] += self.rng.choice([-4, 4], 3)
        if self.rng.random() < 0.3:
            row_bounds[self.some_rows(5)] += self.rng.choice([-9, 9], (5, 1))
        return model_of(c, self.A, *row_bounds.T, *np.array(self.bounds).T)


def empty_lines(draft):
    draft.add_row([])
    draft.add_column([])


def singleton_row(draft):
    draft.add_row(draft.some_columns(1))


def fixed_column(draft):
    draft.add_column(draft.some_rows(3), (0, 0, 1.0))


def slack_column(draft):
    draft.add_column(draft.some_rows(1))
    draft.c[-1] = 0.0


def column_singleton(draft):
    draft.add_column(draft.some_rows(1))


def implied_free_singleton(draft):
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (1, 1, 1.0))
    draft.add_row([-1, -2])
    draft.add_column([-1], (80, 80, 0.0))


def forcing_row(draft):
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (1, 1, -1.0))
    side = draft.rng.choice([-1, 1])
    draft.add_row([-1, -2], (0, INF, 0.0) if side > 0 else (INF, 0, 0.0))
    for j in (-1, -2):
        draft.bounds[j][int(side * draft.A[-1, j] > 0)] = draft.x[j]


def redundant_row(draft):
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (1, 1, 1.0))
    draft.add_row([-1, -2], (6, draft.rng.choice([0, 6]), 0.0))


def unlocked_column(draft):
    for _ in range(2):
        draft.add_row(draft.some_columns(3), (0, INF, 0.0))
    a = abs(draft.entries(len(draft.y), [-1, -2]))
    draft.add_column([], a=draft.rng.choice([-1, 1]) * a)


def split_variable(draft):
    draft.add_column(draft.some_rows(3), (1, INF, 0.0))
    ratio = draft.rng.choice([-1, -0.3, 2])
    draft.add_column([], (2, INF, 0.0) if ratio < 0 else (INF, 2, 0.0), a=ratio * draft.A[:, -1])


def parallel_column(draft):
    draft.add_column(draft.some_rows(3), (*draft.room()[:2], 0.0))
    draft.add_column([], a=draft.rng.choice([-1, -0.3, 2]) * draft.A[:, -1])


def doubleton_equation(draft):
    draft.add_row(draft.some_columns(2), (0, 0, 1.0))


def free_column(draft):
    draft.add_row(draft.some_columns(3), (0, 0, 1.0))
    draft.add_column(
        [-1, *draft.rng.choice(len(draft.y) - 1, draft.rng.choice([1, 2]), replace=False)],
        (INF, INF, 0.0),
    )


def implied_free_column(draft):
    """One row bounds the last column, as tightly as its own bound does, and another may eliminate it."""
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (0, INF, draft.rng.choice([0.0, 1.0])))
    draft.add_row(draft.some_columns(3), (0, 0, 1.0))
    draft.add_row([], (INF, 0, 0.0), a=abs(draft.entries(len(draft.x), [-1, -2])))
    draft.add_column(
        [], (0, INF, draft.rng.choice([0.0, 1.0])), a=np.r_[np.zeros(len(draft.y) - 2), 2, -1]
    )


def column_with_one_lock(draft):
    for _ in range(2):
        draft.add_row(draft.some_columns(3), (0, INF, draft.rng.choice([0.0, 1.0])))
    draft.add_column([], (INF, INF, 0.0), a=np.r_[np.zeros(len(draft.y) - 2), 2, -1])


def dominated_column(draft):
    for _ in range(2):
        draft.add_row(draft.some_columns(4), (0, 0, 1.0))
        draft.add_column([-1], (1, INF, 1.0))
    a = abs(draft.entries(len(draft.y), [-1, -2])) * np.sign(draft.A[:, -1] + draft.A[:, -2])
    draft.add_column([], (0, 2, draft.rng.choice([0.0, 90.0])), a=a)


def parallel_row(draft):
    draft.add_row([], a=draft.rng.choice([-1, -0.3, 2]) * draft.A[draft.some_rows(1)[0]])


def dependent_equation(draft):
    for _ in range(2):
        draft.add_column(draft.some_rows(2), (1, INF, 0.0))
        draft.add_row(draft.some_columns(5), (0, 0, 1.0))
    draft.add_row([], (0, 0, 1.0), a=np.round(draft.entries(2, [0, 1]) @ draft.A[-2:], 12))


def row_kept_slack_by_another(draft):
    for _ in range(3):
        draft.add_column(draft.some_rows(2), (1, INF, 0.0))
    for room in ((INF, 1, -1.0), (INF, draft.rng.choice([1, 200]), 0.0)):
        draft.add_row([], room, a=abs(draft.entries(len(draft.x), [-1, -2, -3])))


PLANTS = [
    empty_lines,
    singleton_row,
    fixed_column,
    slack_column,
    column_singleton,
    implied_free_singleton,
    forcing_row,
    redundant_row,
    unlocked_column,
    split_variable,
    parallel_column,
    doubleton_equation,
    free_column,
    implied_free_column,
    column_with_one_lock,
    dominated_column,
    parallel_row,
    dependent_equation,
    row_kept_slack_by_another,
]


def planted(seed, plants):
    draft = Draft(np.random.default_rng(seed))
    for plant in plants:
        plant(draft)
    return draft.finish()


@pytest.mark.parametrize("plant", PLANTS)
def test_each_rule_restores_optima_and_both_kinds_of_ray(plant):
    outcomes = {check(planted(seed, [plant] * 2), interior=seed % 2) for seed in range(80)}
    assert {outcome.split()[0] for outcome in outcomes} == {"optimal", "infeasible", "unbounded"}


def test_rules_in_combination_restore_optima_and_both_kinds_of_ray():
    choices = np.random.default_rng(0).choice(PLANTS, (400, 10))
    outcomes = {
        check(planted(seed, plants), interior=seed % 2) for seed, plants in enumerate(choices)
    }
    assert len(outcomes) == 5


def test_highs_needs_no_pivot_from_a_restored_basis():
    models = [planted(seed, PLANTS) for seed in range(60)]
    for model in (model for model in models if highs(model)[0] == Status.kOptimal):
        result = presolve(model)
        assert pivots_from(model, result.restore_basis(*optimal_vertex(result.model))[2]) == 0


def test_the_model_and_the_points_are_not_modified():
    model = planted(1, PLANTS)
    arrays = [model.c, *model.A, model.row_lower, model.row_upper, model.lower, model.upper]
    before = [array.copy() for array in arrays]
    result = presolve(model)
    m, n = shape(result.model)
    x, y = np.ones(n), np.ones(m)
    first, second = result.restore(x, y), result.restore(x, y)
    result.reduce(*first)
    assert all(
        map(np.array_equal, [*arrays, x, y, *first], [*before, np.ones(n), np.ones(m), *second])
    )


# What each rule removes

CORE = np.array(
    [[1, 2, 3, -1], [3, 1, -2, 2]]
)  # as equations in columns between 0 and 1, no rule applies to it


def beside_core(rows=(), columns=(), *, c=(), row_bounds=(), bounds=()):
    """The core with more columns, and then more rows."""
    A = np.vstack([np.column_stack([CORE, *columns]), *rows])
    row_bounds = np.array([(2, 2)] * 2 + list(row_bounds))
    return model_of([1, 1, 1, 1, *c], A, *row_bounds.T, *np.array([(0, 1)] * 4 + list(bounds)).T)


POSITIVE, FREE = (0, INF), (-INF, INF)
REMOVABLE = {
    "nothing": beside_core(),
    "singleton row": beside_core([[0, 9, 0, 0]], row_bounds=[(-INF, 8)]),
    "redundant row": beside_core([[1, 1, 1, 1]], row_bounds=[(-1, INF)]),
    "forcing row": beside_core(
        [[0, 0, 0, 0, 1, 1]],
        [[1, 1], [1, -1]],
        c=[-1, -1],
        row_bounds=[(-INF, 0)],
        bounds=[POSITIVE] * 2,
    ),
    "slack": beside_core(columns=[[1, 0]], c=[0], bounds=[(0, 0.1)]),
    "implied free singleton": beside_core(
        [[1, 1, 1, 1, -1]], [[0, 0]], c=[1], row_bounds=[(0, 0)], bounds=[POSITIVE]
    ),
    "doubleton equation": beside_core(
        [[1, 0, 0, 0, -9]], [[1, 1]], c=[1], row_bounds=[(0, 0)], bounds=[(0, 0.1)]
    ),
    "aggregation": beside_core(
        [[1, 1, 1, 1, -9]], [[1, 1]], c=[1], row_bounds=[(0, 0)], bounds=[POSITIVE]
    ),
    "aggregation through an inequality": beside_core(
        [[1, 1, 1, 1, -9], [1, 0, 0, 0, -1]],
        [[0, 0]],
        c=[-1],
        row_bounds=[(0, INF), (-INF, 1)],
        bounds=[POSITIVE],
    ),
    "parallel row": beside_core([-0.3 * CORE[0]], row_bounds=[(-1, 0)]),
    "parallel column": beside_core(columns=[0.1 * CORE[:, 1]], c=[0.1], bounds=[(0, 1)]),
    "dependent equation": beside_core([CORE[0] - 0.3 * CORE[1]], row_bounds=[(1.4, 1.4)]),
}


@pytest.mark.parametrize("name", REMOVABLE)
def test_each_rule_removes_what_it_should(name):
    assert shape(presolve(REMOVABLE[name]).model) == CORE.shape
    assert check(REMOVABLE[name]) == "optimal"


@pytest.mark.parametrize(
    "model",
    [
        model_of([1, -1], np.zeros((0, 2)), upper=1),
        model_of([], np.zeros((2, 0)), -1, 1),
        model_of([1, 1, 1, 1], abs(CORE), -INF, 2),
    ],
    ids=["no rows", "no columns", "dual fixing"],
)
def test_trivial_models_vanish(model):
    assert shape(presolve(model).model) == (0, 0)
    assert check(model) == "optimal"


@pytest.mark.parametrize(("cost", "columns"), [(100, 6), (1, 7)])
def test_a_column_goes_if_others_do_its_work_for_less(cost, columns):
    model = beside_core(columns=[[1, 0], [0, 1], [5, 7]], c=[1, 1, cost], bounds=[POSITIVE] * 3)
    assert shape(presolve(model).model) == (2, columns)
    assert check(model) == "optimal"


@pytest.mark.parametrize(("bound", "rows"), [(100, 2), (3, 3)])
def test_a_row_goes_if_others_keep_it_slack(bound, rows):
    model = model_of([-1, -1, -1, -1], [*abs(CORE), [3, 4, 1, 5]], -INF, [2, 2, bound])
    assert shape(presolve(model).model)[0] == rows
    assert check(model) == "optimal"


@pytest.mark.parametrize(
    "row", [-0.3 * CORE[0], CORE[0] - 0.3 * CORE[1]], ids=["parallel", "dependent"]
)
def test_rows_that_contradict_each_other_give_a_ray(row):
    b = row @ np.linalg.pinv(CORE) @ [2, 2]
    assert check(beside_core([row], row_bounds=[(b + 0.01,) * 2])) == "infeasible in presolve"
    assert check(beside_core([row], row_bounds=[(b + 1e-12,) * 2])) == "optimal"


def test_a_row_that_loses_a_bound_frees_its_other_columns():
    A = [[1, 2, 3, 1, 0], [3, 1, 2, 0, 1]]
    assert shape(presolve(model_of([1, 1, 1, 0, 0], A, 2, 2)).model) == (0, 0)


def test_explicit_zeros_are_not_entries():
    A = sp.csc_array(np.array([*CORE, [1.0, 1.0, 1.0, 1.0]]))
    A.data[A.indices == 2] = 0
    model = model_of([1, 1, 1, 1], A, [2, 2, 0], [2, 2, 0], 0, 1)
    assert shape(presolve(model).model) == CORE.shape
    assert check(model) == "optimal"


# Numerical care


def test_rounding_is_not_a_contradiction():
    result = presolve(model_of([1, 1], [[1, 1]], 0.3, 0.3, [0.1, 0.2], [0.1, 0.2]))
    assert result.farkas is None
    assert shape(result.model) == (0, 0)


def test_rounding_that_cancellation_has_magnified_is_not_a_contradiction():
    big, b = 1e10, [1e10 + 0.1, 0.1]
    model = model_of([0, 1], [[1, 1], [0, 1]], b, b, [big, 0], [big, INF])
    assert presolve(model).farkas is None


def test_a_cost_that_cancels_to_rounding_is_not_an_improving_direction():
    model = model_of([0.1, -3 * 0.1 + 5e-17, 1], [[1, -3, 1]], 1, 1, [-INF, -INF, 0])
    assert presolve(model).direction is None


def test_a_tiny_entry_is_not_a_pivot():
    model = beside_core([[1, -1, 1, 1, 1e-8]], [[0, 0]], c=[1], row_bounds=[(1, 1)], bounds=[FREE])
    assert shape(presolve(model).model) == (3, 5)


def test_aggregation_leaves_no_entry_that_has_all_but_cancelled():
    model = beside_core(
        [[0.92, 1, 1, 1, -1]], [[-1.086956522, 0]], c=[1], row_bounds=[(0, 0)], bounds=[POSITIVE]
    )
    assert abs(presolve(model).model.A.value).min() > 0.01


def test_an_equation_that_is_only_nearly_dependent_stays():
    model = beside_core([CORE[0] + CORE[1] + [1e-9, 0, 0, 0]], row_bounds=[(4, 4)])
    assert shape(presolve(model).model) == (3, 4)


def test_doubleton_equations_do_not_build_a_dense_column():
    n = 400  # x[0] = x[1] = …, and each also has a row of its own
    chain = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    ring = sp.eye_array(n) + sp.eye_array(n, k=1) + sp.eye_array(n, k=1 - n)
    b = np.r_[np.zeros(n - 1), np.ones(n)]
    reduced = presolve(
        model_of(np.ones(2 * n), sp.block_array([[chain, None], [sp.eye_array(n), ring]]), b, b)
    ).model
    assert shape(reduced)[0] < 1.1 * n
    assert np.diff(reduced.A.start).max() <= 50


# Time


def chain_of_singleton_rows(n):
    """Each row fixes the column that makes the one before it a singleton. One long row meets them all."""
    A = sp.vstack([sp.eye_array(n) - sp.eye_array(n, k=1), np.ones((1, n))])
    return model_of(np.ones(n), A, np.ones(n + 1), np.r_[np.ones(n), n * n])


def chain_of_singleton_columns(n):
    A = sp.eye_array(n, n + 2) - sp.eye_array(n, n + 2, k=1) + sp.eye_array(n, n + 2, k=2)
    return model_of(
        np.r_[np.ones(n), 9, 9],
        A,
        1,
        1,
        np.r_[np.full(n, -INF), 0, 0],
        np.r_[np.full(n, INF), 1, 1],
    )


def chain_of_doubletons(n):
    return model_of(np.ones(n), sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1), 1, 1)


def many_bounds_on_one_column(n):
    return model_of([1], np.ones((n, 1)), np.arange(n))


def many_slacks_in_one_row(n):
    return model_of(np.zeros(n), np.ones((1, n)), n / 2, n / 2, 0, 1)


@pytest.mark.parametrize(
    "build",
    [
        chain_of_singleton_rows,
        chain_of_singleton_columns,
        chain_of_doubletons,
        many_bounds_on_one_column,
        many_slacks_in_one_row,
    ],
)
def test_long_chains_and_lines_vanish(build):
    check(build(10))
    model = build(200_000)  # quadratic work would take minutes
    result = presolve(model)
    assert shape(result.model) == (0, 0)
    x, y = result.restore(np.zeros(0), np.zeros(0))
    assert_optimal(model, x, y)
