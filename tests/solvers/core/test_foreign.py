"""Methods and linear solvers of the user's own, through public names alone."""

import numpy as np
import pytest

import dikin
from dikin.kernels import PCG
from dikin.solvers import Point, Projective
from examples.own_linear_solver import SuperLU
from examples.own_method import PathFollower
from tools.generate import staircase

LP, OPTIMUM = staircase(1500)


class Method:
    def __init__(self, iterates):
        self.iterates = iterates


@pytest.mark.parametrize("linear_solver", ["auto", "pcg", SuperLU()])
def test_a_users_method_finds_the_optimum_on_any_linear_solver(linear_solver):
    result = dikin.solve(LP, method=PathFollower(), linear_solver=linear_solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMUM, rel=1e-7)
    assert result.history[-1].details["mu"] < 1e-6
    assert result.history[-1].details["factorizations"] == result.info.factorizations


def test_a_users_method_gets_the_drivers_proofs_and_limits():
    A = [[1, 1, 1], [1, 1, 2]]
    infeasible = dikin.LinearProgram([1, 2, 3], A, row_lower=[3, 0], row_upper=[4, 2])
    unbounded = dikin.LinearProgram([-1, 1, 1], [[1, -1, -2]], row_upper=1)
    options = {"method": PathFollower(), "presolve": False}
    assert dikin.solve(infeasible, **options).status == "infeasible"
    assert dikin.solve(unbounded, **options).status == "unbounded"
    assert dikin.solve(LP, max_iter=3, **options).iterations == 3


def test_a_wrong_method_claims_nothing():
    def iterates(problem, context):
        while True:
            yield Point(np.ones(len(problem.c)), np.zeros(len(problem.b)))

    assert dikin.solve(LP, method=Method(iterates)).status == "numerical_error"


def test_a_method_may_change_its_arrays_in_place():
    def iterates(problem, context):
        x = np.array([1.0, 1.0])
        while True:
            yield Point(x, [0.0])
            x += [0.25, -0.25]

    seen = []
    lp = dikin.LinearProgram([1, 2], [[1, 1]], row_lower=2, row_upper=2)
    dikin.solve(lp, method=Method(iterates), start=[1, 1], max_iter=2, callback=seen.append)
    assert [iteration.x.tolist() for iteration in seen] == [[1.25, 0.75], [1.5, 0.5]]


def test_a_method_may_wrap_one_of_dikins():
    wrapped = dikin.solve(LP, method=Method(Projective().iterates))
    plain = dikin.solve(LP, method="projective")
    assert [r.details for r in wrapped.history] == [r.details for r in plain.history]


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        (
            lambda x, y: None,
            TypeError,
            r"must yield dikin.solvers.Point\(x, y\), but returned None",
        ),
        (lambda x, y: [(x, y)], TypeError, r"must yield dikin.solvers.Point\(x, y\), not tuple"),
        (
            lambda x, y: [Point(x[1:], y)],
            ValueError,
            "the x that Method.iterates yielded must have",
        ),
        (lambda x, y: [Point(x, None)], ValueError, "the y that Method.iterates yielded must have"),
        (lambda x, y: [Point(x, y, {"s": x})], TypeError, "map 's' to a ndarray"),
        (lambda x, y: [Point(x, y, [1])], TypeError, "must map names to numbers"),
    ],
)
def test_a_wrong_yield_is_told_what_was_expected(answer, error, message):
    with pytest.raises(error, match=message):
        dikin.solve(LP, method=Method(lambda problem, _: answer(problem.c, problem.b)))


def test_a_bordered_system_solves_with_the_whole_matrix():
    def iterates(problem, context):
        m, n = problem.A.shape
        system = context.system(extra_rows=[np.arange(n + 1)], extra_columns=[np.ones(m)])
        A = np.vstack([np.arange(n + 1), np.c_[np.ones(m), problem.A.toarray()]])
        system.factor(np.ones(n + 1))
        r = A @ A.T @ np.ones(m + 1)
        errors.append(np.abs(A @ A.T @ system.solve(r) - r).max() / np.abs(r).max())
        yield from Projective().iterates(problem, context)

    errors = []
    assert dikin.solve(LP, method=Method(iterates)).status == "optimal"
    assert errors[0] < 1e-12


@pytest.mark.parametrize("linear_solver", [SuperLU(), PCG(SuperLU()), "implicit-rows"])
@pytest.mark.parametrize("method", ["primal-dual", "projective", "dual-affine"])
def test_dikins_methods_run_on_other_linear_solvers(method, linear_solver):
    result = dikin.solve(LP, method=method, linear_solver=linear_solver)
    assert result.objective == pytest.approx(OPTIMUM, rel=1e-7)


@pytest.mark.parametrize("name", ["minimum-degree", "nested-dissection"])
def test_solve_takes_an_ordering_by_name(name):
    assert dikin.solve(LP, ordering=name).info.ordering == name


@pytest.mark.parametrize("presolve", [False, True])
def test_the_rows_keep_the_users_order_through_presolve(presolve):
    """The hub row fills the whole factor if it comes first. Presolve removes the rows before it."""
    m = 30
    random = np.random.default_rng(0)
    spokes = np.kron(np.eye(m), np.ones(4)) * random.uniform(1, 2, 4 * m)
    A = np.vstack([np.eye(3, 4 * m), random.uniform(1, 2, 4 * m), spokes])
    b = A @ np.ones(4 * m)
    lower = np.append([-np.inf] * 3, b[3:])
    lp = dikin.LinearProgram(random.random(4 * m), A, row_lower=lower, row_upper=b, upper=1.5)
    hub_first, hub_last = (
        dikin.solve(lp, ordering=order, presolve=presolve).info.nonzeros
        for order in (np.arange(m + 4), np.roll(np.arange(m + 4), -4))
    )
    assert hub_first >= m * m / 2
    assert hub_last <= 4 * m


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ordering": "best"}, "unknown ordering"),
        ({"ordering": [0, 1]}, "ordering must have shape"),
        ({"ordering": "minimum-fill", "method": "simplex"}, "takes no ordering"),
        ({"ordering": "minimum-fill", "linear_solver": SuperLU()}, "takes no ordering"),
    ],
)
def test_an_ordering_that_would_not_be_used_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        dikin.solve(LP, **options)
