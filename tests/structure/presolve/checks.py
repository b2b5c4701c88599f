"""Checks of presolve and postsolve against HiGHS, for the tests beside this file."""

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
    lp.col_cost_ = model.c
    lp.col_lower_ = model.lower
    lp.col_upper_ = model.upper
    lp.row_lower_ = model.row_lower
    lp.row_upper_ = model.row_upper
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
    x = np.clip(solution.col_value, model.lower, model.upper)
    y = np.array(solution.row_dual)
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
    solution = solver.getSolution()
    basis = solver.getBasis()
    statuses = (
        np.array([int(status) for status in lines], np.int8)
        for lines in (basis.col_status, basis.row_status)
    )
    return np.array(solution.col_value), np.array(solution.row_dual), Basis(*statuses)


def pivots_from(model, basis):
    solver = loaded(model)
    start = highspy.HighsBasis()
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
    lower = np.r_[model.lower, np.zeros(2 * m)]
    upper = np.r_[model.upper, np.full(2 * m, INF)]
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
    """The bound that y proves on cᵀx. Its multipliers must belong to finite bounds."""
    multiplier = np.r_[y, c - matrix(model).T @ y]
    lower = np.r_[model.row_lower, model.lower]
    upper = np.r_[model.row_upper, model.upper]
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
    A = matrix(model).toarray()
    m = len(y)
    status = np.r_[basis.columns, basis.rows]
    value = np.r_[x, A @ x]
    multiplier = np.r_[model.c - A.T @ y, y]
    lower = np.r_[model.lower, model.row_lower]
    upper = np.r_[model.upper, model.row_upper]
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
