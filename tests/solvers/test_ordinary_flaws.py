"""Models with the flaws of real data: dust, rounding, odd units and numbers that mean infinity."""

import io

import numpy as np
import pytest
from scipy.optimize import linprog

import dikin
from dikin import LinearProgram
from dikin.solvers.driver import LAST_RESORT
from tests import programs, public_sets
from tools.differential_models import Statement
from tools.model_sets import read_quietly

INF = np.inf
WAYS = {
    "default": {},
    "no presolve": {"presolve": False},
    "crossover": {"crossover": True},
    "dual simplex": {"method": "dual-simplex"},
    "primal simplex": {"method": "simplex"},
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


def optimum(lp, way):
    """The optimal value, which the method must find by itself."""
    result = dikin.solve(lp, threads=1, max_iter=20_000, **way)
    assert result.status == "optimal", result.message
    assert LAST_RESORT not in result.message
    return result.objective


def transport(costs, supply, demand):
    sources = np.kron(np.eye(len(supply)), np.ones(len(demand)))
    sinks = np.kron(np.ones(len(supply)), np.eye(len(demand)))
    b = [*supply, *demand]
    return LinearProgram(np.ravel(costs), np.vstack([sources, sinks]), row_lower=b, row_upper=b)


@every_way
@pytest.mark.parametrize("dust", [1e-13, 1e-17, 1e-32, 1e-290])
def test_dust_in_an_entry_a_column_or_a_bound_changes_nothing(way, dust):
    entry = LinearProgram([1, 1], [[1, dust], [1, 2]], row_upper=[1, 4], maximize=True)
    column = LinearProgram([1, 1], [[1, dust]], row_upper=1, upper=[INF, 2], maximize=True)
    A = [[1, 2], [1, -1], [-3, 1]]
    sides = LinearProgram([1, 1], A, row_upper=[6, dust, dust], maximize=True)
    assert [optimum(lp, way) for lp in (entry, column, sides)] == pytest.approx([2.5, 3, 4])


@every_way
def test_a_gaussian_kernel_whose_entries_fade_to_nothing(way):
    t = np.arange(60.0)
    A = np.exp(-((t[:, None] - t) ** 2) / 5)
    b = 2 + np.sin(t / 7)
    expected = linprog(np.ones(60), -A, -b).fun
    assert optimum(LinearProgram(np.ones(60), A, row_lower=b), way) == pytest.approx(expected)


@every_way
@pytest.mark.parametrize("places", [5, 6, 7])
def test_least_deviations_of_data_that_fit_but_for_rounding(way, places):
    for seed in range(4):
        random = np.random.default_rng([seed, places])
        K = random.random((40, 5))
        exact = K @ random.integers(1, 4, 5)
        b = exact.round(places)
        c = np.repeat([0.0, 1.0], [5, 80])
        A = np.hstack([K, np.eye(40), -np.eye(40)])
        lp = LinearProgram(c, A, row_lower=b, row_upper=b, lower=np.where(c, 0, -INF))
        assert -1e-8 <= optimum(lp, way) <= np.abs(b - exact).sum() + 1e-8


@every_way
@pytest.mark.parametrize("excess", [1e-12, 3e-9, 1e-8])
def test_supply_that_exceeds_demand_by_less_than_tol(way, excess):
    lp = transport([[2, 7], [5, 3]], [0.75, 0.25 + excess], [0.5, 0.5])
    assert optimum(lp, way) == pytest.approx(3.5)


@pytest.mark.parametrize("costs", [[[2, 7], [5, 3]], [[1, 2], [3, 1]], [[4, 1], [2, 9]]], ids=str)
def test_no_size_of_that_excess_stalls_the_interior_method(costs):
    exact = optimum(transport(costs, [0.75, 0.25], [0.5, 0.5]), {})
    for excess in np.geomspace(1e-10, 1e-8, 20):
        lp = transport(costs, [0.75, 0.25 + excess], [0.5, 0.5])
        assert optimum(lp, {}) == pytest.approx(exact)


@every_way
@pytest.mark.parametrize("huge", [1e12, 1e25, 1e100])
def test_a_huge_cost_is_paid_only_if_it_must_be(way, huge):
    costs = [[2, 3, huge], [4, 1, huge], [huge, huge, 6]]
    assert optimum(transport(costs, [1, 2, 3], [2, 1, 3]), way) == pytest.approx(25)
    assert optimum(transport(costs, [1, 2, 3], [2, 2, 2]), way) == pytest.approx(huge)


@every_way
@pytest.mark.parametrize("huge", [1e9, 1e12, 1e19])
def test_a_huge_bound_counts_only_if_it_is_reached(way, huge):
    lp, expected = programs.planted(3)
    boxed = lp.replace(lower=lp.lower.clip(-huge), upper=lp.upper.clip(None, huge))
    assert optimum(boxed, way) == pytest.approx(expected)
    reached = LinearProgram([1, 1], [[0, 1]], row_upper=3, upper=huge, maximize=True)
    result = dikin.solve(reached, **way)
    assert (result.status, result.objective) == ("optimal", pytest.approx(huge + 3))


@pytest.mark.parametrize("name", ["capri", "lotfi", "perold", "pilot4", "israel", "shell"])
def test_netlib_with_huge_bounds_takes_about_as_many_iterations(name):
    lp = read_quietly(public_sets.folder("netlib") / f"{name}.mps.gz")
    plain = dikin.solve(lp)
    boxed = dikin.solve(lp.replace(lower=lp.lower.clip(-1e12), upper=lp.upper.clip(None, 1e12)))
    assert (boxed.status, boxed.objective) == ("optimal", pytest.approx(plain.objective))
    assert boxed.iterations <= plain.iterations + 4


@every_way
@pytest.mark.parametrize(
    "statement",
    [Statement(x_unit=2.0**-34), Statement(cost_unit=2.0**-34), Statement(offset=1e9)],
    ids=Statement._fields,
)
def test_an_answer_is_as_accurate_in_any_units(way, statement):
    def solved(lp):
        return statement.undone(lp, dikin.solve(statement.of(lp), **way))

    for seed in range(4):
        lp, expected = programs.planted(seed)
        result = solved(lp)
        assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-6))
        programs.assert_feasible(lp, result.x)
        assert solved(programs.infeasible(seed)).status == "infeasible"
        assert solved(programs.unbounded(seed)).status == "unbounded"


@every_way
@pytest.mark.parametrize("big", [1e150, 1e300, 1.7e308])
def test_coefficients_near_overflow_get_a_result(way, big):
    lp = LinearProgram([big, big], [[big, 1 / big], [1, 1]], row_lower=[1, 1e10])
    assert dikin.solve(lp, **way).status in ("optimal", "numerical_error")


def test_multipliers_that_grow_along_a_chain_of_forcing_rows_still_prove_the_optimum():
    """x₀ ≤ 0, and each later x is at most 2.6 times the one before: y grows by that factor."""
    n = 90
    A = np.eye(n) - 2.6 * np.eye(n, k=-1)
    result = dikin.solve(LinearProgram(-np.ones(n), A, row_upper=0, upper=1))
    assert (result.status, result.objective, result.iterations) == ("optimal", 0, 0)
    assert np.abs(result.y).max() > 1e30
    assert np.all(result.reduced_costs >= -1e-9)


class TestLastResort:
    @pytest.fixture(autouse=True)
    def stall(self, monkeypatch):
        monkeypatch.setattr("dikin.solvers.interior.common.newton.LEAST_KEPT", 1 - 1e-9)

    def test_the_default_pivots_on_and_says_so(self):
        lp, expected = programs.planted(0)
        result = dikin.solve(lp, verbose=(log := io.StringIO()))
        programs.assert_optimal(lp, result, expected)
        assert (LAST_RESORT in result.message, result.method) == (True, "dual-simplex")
        assert LAST_RESORT in log.getvalue()

    def test_a_chosen_linear_solver_is_left_to_fail(self):
        result = dikin.solve(programs.planted(0)[0], linear_solver="cholesky")
        assert result.status == "numerical_error"


@pytest.mark.parametrize("method", ["dual-affine", "ellipsoid", "angular"])
def test_tiny_integer_models_without_presolve(method):
    """On the first two, long centering steps can cycle. On the others the dual has no interior."""
    one = {"row_lower": 1, "row_upper": 1}
    optima = [
        (LinearProgram([1], [[-1]], row_upper=-1), 1),
        (LinearProgram([3, 1], [[1, -2]], row_upper=5), 0),
        (LinearProgram([1, 2, 0, 0], [[0, -3, 2, -1]], lower=[0, -4, 0, -INF], **one), -8),
        (LinearProgram([2, 0, 0, 0], [[0, -1, 2, 1]], lower=[-3, -4, 0, 0], **one), -6),
    ]
    for lp, expected in optima:
        found = optimum(lp, {"method": method, "presolve": False})
        assert found == pytest.approx(expected, abs=1e-7)
