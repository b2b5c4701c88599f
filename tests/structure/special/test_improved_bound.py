"""Todd's z′, against HiGHS on the subproblem and against the plain bound z."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import dikin
from dikin.kernels.linalg.sparse import to_scipy
from dikin.solvers import Projective
from dikin.structure.reformulation.reformulation import reformulated
from dikin.structure.special.improved_bound import RESOLUTION, ImprovedBound
from tests import programs
from tests.bound_forms import KINDS, planted
from tools.flow_models import multicommodity_flow


def least(form, A, cost, rows):
    result = linprog(cost, A_eq=A[rows], b_eq=form.b[rows], bounds=np.c_[form.lower, form.upper])
    return result.fun if result.status == 0 else -np.inf


def subproblem(form, A, special, y):
    s = y * ~special
    return form.b @ s + least(form, A, form.c - A.T @ s, special)


def assert_proved(form, A, bound):
    reduced = form.c - A.T @ bound.y
    boxed = form.upper < np.inf
    assert reduced[~boxed].min(initial=0) > -1e-10
    assert form.b @ bound.y + form.upper[boxed] @ np.minimum(reduced[boxed], 0) == pytest.approx(
        bound.value, abs=1e-9
    )


@pytest.mark.parametrize("boxed", [0.0, 0.7, 1.0])
@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_is_the_value_of_the_subproblem(kind, boxed):
    finite = 0
    for seed in range(15):
        form, A, special, _ = planted(kind, seed, boxed=boxed)
        noise = np.random.default_rng(seed).standard_normal(len(A))
        y = np.linalg.lstsq(A.T, form.c - 1.25)[0] + noise * np.where(special, 5, 0.02 + boxed**4)
        bound = ImprovedBound(form).at(y)
        assert bound.value == pytest.approx(subproblem(form, A, special, y), abs=1e-8)
        assert np.array_equal(bound.y[~special], y[~special])
        if bound.value > -np.inf:
            assert_proved(form, A, bound)
            finite += 1
    assert finite >= 5


def projective_iterates(form, A, x, z):
    """Todd's §2 in dense arithmetic.

    Yields y_c, y_g, the old bound, the new plain bound and the objective.
    """
    A0 = np.c_[A, -form.b]
    c0 = np.append(form.c, 0)
    g = np.append(0 * x, 1)
    while form.c @ x - z > 1e-3:  # HiGHS cannot judge much smaller gaps
        point = np.append(x, 1)
        y_c, y_g = np.linalg.lstsq((A0 * point).T, np.c_[c0 * point, g])[0].T.copy()
        c_q = (c0 - A0.T @ y_c) * point
        g_q = (g - A0.T @ y_g) * point
        plain = (c_q / g_q)[g_q > 0].min() if (c_q - z * g_q).min() > 0 else z
        yield y_c, y_g, z, plain, form.c @ x
        z = plain
        d = z * g_q - c_q
        d -= d.mean()
        point *= 1 + 0.5 * d / -d.min()
        x = point[:-1] / point[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_lemma_3_1_the_improved_bound_lies_between_the_plain_one_and_the_optimum(kind):
    gains = 0
    for seed in range(3):
        form, A, special, x = planted(kind, seed)
        optimum = least(form, A, form.c, slice(None))
        improved = ImprovedBound(form)
        for y_c, y_g, old, plain, objective in projective_iterates(form, A, x, optimum - 100):
            bound = improved.along(y_c, y_g, plain, objective)
            if bound is None:
                assert plain == old
                continue
            assert old <= plain <= bound.value <= optimum + 1e-9
            assert_proved(form, A, bound)
            beyond = bound.value + 2 * RESOLUTION * (objective - bound.value)
            assert subproblem(form, A, special, y_c - beyond * y_g) < beyond
            gains += bound.value > plain + RESOLUTION * (objective - plain)
    assert gains >= 10


def test_a_free_column_gives_a_bound_only_if_its_reduced_cost_is_zero():
    form, A, special, _ = planted("mixed", 0, boxed=1.0)
    free = np.flatnonzero(~A[special].any(axis=0))[0]
    form.lower[free] = -np.inf
    form.upper[free] = np.inf
    y = np.ones(len(A))
    assert ImprovedBound(form).at(y).value == -np.inf
    form = replace(form, c=np.where(np.isinf(form.lower), A.T @ y, form.c))
    assert ImprovedBound(form).at(y).value == pytest.approx(subproblem(form, A, special, y))


def test_with_networks_the_bound_is_at_least_the_value_of_the_flow_problem():
    lp = multicommodity_flow(80, 3)
    form = reformulated(lp._model, 1, presolved=False).form
    A = to_scipy(form.operator.by_column, len(form.b)).toarray()
    nodes = lp.row_lower == lp.row_upper
    plain = ImprovedBound(form)
    improved = ImprovedBound(form, networks=True)
    for seed in range(5):
        y = np.random.default_rng(seed).random(len(A)) * np.where(nodes, 5, -1)
        bound = improved.at(y)
        assert plain.at(y).value < subproblem(form, A, nodes, y) <= bound.value + 1e-8
        assert bound.value <= least(form, A, form.c, slice(None)) + 1e-8
        assert_proved(form, A, bound)


def test_the_network_bound_saves_iterations_on_multicommodity_flows():
    saved = 0
    for seed in range(4):
        lp = multicommodity_flow(400, 5, seed)
        plain, improved = (
            dikin.solve(lp, method=Projective(network_bound=flag)) for flag in (False, True)
        )
        programs.assert_optimal(lp, improved, plain.objective)
        saved += plain.iterations - improved.iterations
    assert saved > 0
    with pytest.raises(ValueError, match="needs improved_bound"):
        Projective(improved_bound=False, network_bound=True)
