import numpy as np
import pytest

from dikin import LinearProgram
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.reformulation.scaling import equilibrate
from tests.programs import planted, rescaled


def verifier(*args, **options):
    return OriginalLP(LinearProgram(*args, **options), 1)


def worst(checker, x, y, **options):
    point = checker.within_bounds(np.array(x, float), np.array(y, float))
    return checker.residuals(*point, **options).worst


def test_a_large_x_cannot_hide_a_contradiction():
    checker = verifier([0, 0], [[1, -1], [1, -1]], row_lower=[0, 1], row_upper=[0, 1])
    assert min(worst(checker, [size + 0.5, size], [0, 0]) for size in (1e9, 1e15)) > 1e-6


@pytest.mark.parametrize(("unit", "other"), [(1.0, 1e6), (2.0**-10, 0.0)])
def test_nor_can_it_with_a_large_coefficient_elsewhere_in_the_row_or_in_small_units(unit, other):
    A = unit * np.array([[1, -1, other]] * 2)
    b = [0, unit]
    assert (
        worst(verifier([0, 0, 0], A, row_lower=b, row_upper=b), [1e9 + 0.5, 1e9, 0], [0, 0]) > 1e-6
    )


def test_a_small_row_is_judged_on_its_own_scale():
    checker = verifier([0, 0], [[1e-12, 0], [0, 1e9]], row_lower=[1e-12, 1e9])
    assert worst(checker, [1, 1], [0, 0]) == 0
    assert worst(checker, [0.5, 1], [0, 0]) > 0.1


def test_errors_in_the_gap_may_not_cancel():
    checker = verifier([1, 1], np.eye(2), row_lower=[1e-9, 0], lower=-np.inf)
    assert worst(checker, [1e-9, 0], [1, 1]) == 0
    assert checker.residuals(np.array([-1.0, 1 + 1e-9]), np.ones(2)).gap > 1


def test_an_objective_that_a_huge_x_has_rounded_is_no_optimum():
    """Along x₁ = x₂ + 1 the objective is 0.1 and the row holds exactly, but 0.1·x loses digits."""
    checker = verifier([0.1, -0.1], [[1, -1]], row_lower=1, row_upper=1, upper=1e16)
    assert worst(checker, [3, 2], [0.1]) < 1e-15
    objective = checker.objective(np.array([3e14 + 1, 3e14]))
    assert worst(checker, [3e14 + 1, 3e14], [0.1]) == pytest.approx(
        abs(objective - 0.1) / (1 + objective)
    )
    assert abs(objective - 0.1) > 1e-6


def test_nan_passes_no_check():
    checker = verifier([1], [[1]], row_lower=1)
    assert worst(checker, [np.nan], [1]) == worst(checker, [1], [np.nan]) == np.inf
    assert checker.farkas_ray(np.array([np.nan])) is None
    assert checker.improving_ray(np.array([np.nan])) is None


def test_a_feasible_set_far_away_has_no_farkas_ray():
    chain = np.eye(12) - 10 * np.eye(12, k=-1)  # x₀ ≥ 1, and each x at least ten times the last
    assert (
        verifier(np.zeros(12), chain, row_lower=np.eye(12)[0]).farkas_ray(0.1 ** np.arange(12))
        is None
    )
    bounded = verifier(np.zeros(12), chain, row_lower=np.eye(12)[0], upper=1e10)
    assert bounded.farkas_ray(0.1 ** np.arange(12)) is not None


def test_an_optimum_far_away_has_no_improving_ray():
    assert verifier([-1], [[1e-12]], row_upper=1).improving_ray(np.ones(1)) is None
    assert verifier([-1], [[1e-12]], row_lower=1).improving_ray(np.array([7.0])) == pytest.approx(
        [1]
    )


def test_equilibration_undoes_bad_units_in_powers_of_two():
    lp = rescaled(planted(0)[0], 0, 12)
    rows, columns = equilibrate(lp._model.A, lp.A.shape[0])
    entries = np.abs(rows[:, None] * lp.A.toarray() * columns)
    assert np.all(np.frexp(np.append(rows, columns))[0] == 0.5)
    assert entries.max() <= 2
    assert entries[entries > 0].min() > 1e-3


def test_the_point_behind_an_unbounded_ray_cannot_hide_a_small_contradiction():
    checker = verifier([0, 0], [[1, -1], [1, -1]], row_lower=[0, 1e-3], row_upper=[0, 1e-3])
    assert checker.firm_residual(np.array([3e8 + 5e-4, 3e8]), 1e-8) > 1e-8
    consistent = verifier([0, 0], [[1, -1]], row_lower=0, row_upper=0)
    assert consistent.firm_residual(np.array([3e8 + 1e-7, 3e8]), 1e-8) <= 1e-8


@pytest.mark.parametrize("unit", [1.0, 1e-8])
def test_a_diverging_column_does_not_excuse_a_violation_of_another_row_in_any_units(unit):
    checker = verifier([0, 0], [[1, 0]], row_lower=unit)
    x = unit * np.array([1 - 2e-5, 1e14])
    assert checker.firm_residual(x, 1e-8, may_diverge=True) == pytest.approx(1e-5, rel=1e-4)


def test_rounding_in_a_reduced_cost_can_be_excused_beside_a_huge_bound():
    checker = verifier([1], [[1]], row_lower=1, upper=1e15)
    assert worst(checker, [1], [1 + 2e-16]) > 0.1
    assert worst(checker, [1], [1 + 2e-16], excuse_rounding=True) < 1e-15
    nearer = verifier([1], [[1]], row_lower=1, upper=1e8)
    assert worst(nearer, [1], [1 + 1e-12], excuse_rounding=True) > 1e-5


def test_a_huge_bound_can_be_checked_as_an_infinite_one():
    huge, infinite = (verifier([1], [[1]], row_lower=1, upper=bound) for bound in (1e15, np.inf))
    for y in (1 + 1e-12, 1 + 1e-6):
        assert worst(huge, [1], [y], excuse_rounding=True) == worst(infinite, [1], [y])


@pytest.mark.parametrize("constant", [{"offset": 1e9}, {"lower": [0, 1e9], "upper": [9, 1e9]}])
def test_a_constant_does_not_loosen_the_gap(constant):
    plain = verifier([1, 1], [[1, 0]], row_lower=1, upper=[9, 0])
    raised = verifier([1, 1], [[1, 0]], row_lower=1, **{"upper": [9, 0], **constant})
    x = np.array([2.0, raised.model.lower[1]])
    assert worst(raised, x, [1]) == worst(plain, [2, 0], [1]) > 0.1


@pytest.mark.parametrize(("x_unit", "cost_unit"), [(1e-10, 1), (1, 1e-10), (1e-7, 1e-7)])
@pytest.mark.parametrize(("x", "y"), [(0.99, 1), (1.01, 1), (1, 1.01)])
def test_an_error_of_one_percent_fails_in_any_units(x_unit, cost_unit, x, y):
    checker = verifier([cost_unit], [[1]], row_lower=x_unit)
    assert worst(checker, [x * x_unit], [y * cost_unit]) > 1e-3


def test_a_violation_that_rounding_could_hide_is_counted():
    checker = verifier([0, 0], [[1, -1]], row_lower=1e-3, row_upper=1e-3)
    assert checker.possible_violation(np.array([1e-3, 0.0])) < 1e-15
    assert checker.possible_violation(np.array([2e-3, 0.0])) == pytest.approx(0.5)
    assert checker.possible_violation(np.array([1e12 + 1e-3, 1e12])) > 0.1


def test_a_gap_that_rounding_could_hide_is_counted():
    checker = verifier([1, 0], [[1, -1], [1, -1]], row_lower=1, row_upper=1)
    assert checker.possible_gap(np.array([1.0, 0.0]), np.array([1.0, 0.0])) < 1e-15
    assert checker.possible_gap(np.array([1.0, 1e8]), np.array([1e8, -1e8])) > 1


@pytest.mark.parametrize("offset", [1e7, -1e12])
def test_an_offset_does_not_hide_that_fixed_columns_cancel_the_objective(offset):
    model = {"row_lower": 1000, "lower": [0, 1], "upper": [np.inf, 1]}
    plain, shifted = (verifier([1, -1000], [[1, 0]], offset=o, **model) for o in (0, offset))
    point = [1000.001, 1], [1]
    assert worst(shifted, *point) == worst(plain, *point) > 1e-4
