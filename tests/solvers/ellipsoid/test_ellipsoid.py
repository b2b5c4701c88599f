"""The ellipsoid method: its geometry against the survey's formulas, then programs and oracles."""

import numpy as np
import pytest

import dikin
from dikin.solvers import Ellipsoid
from dikin.solvers.ellipsoid.burrell_todd import in_box, shrink
from dikin.solvers.ellipsoid.cuts import cut
from tests import programs, public_sets


def volume_ratio(m, alpha):
    """(8.14), which at α = 0 is (8.10)."""
    return (m * m * (1 - alpha**2) / (m * m - 1)) ** ((m - 1) / 2) * m * (1 - alpha) / (m + 1)


@pytest.mark.parametrize("alpha", [0.0, 0.3, 0.95])
@pytest.mark.parametrize("m", [2, 3, 20])
def test_a_cut_has_the_papers_volume_ratio_and_keeps_what_it_should(m, alpha):
    random = np.random.default_rng(m)
    J = random.standard_normal((m, m))
    center = random.standard_normal(m)
    a = random.standard_normal(m)
    direction = a @ J / np.linalg.norm(a @ J)
    new_center = center.copy()
    new_J = J.copy()
    cut(new_center, new_J, direction, alpha)
    ratio = np.linalg.det(new_J) / np.linalg.det(J)
    assert ratio == pytest.approx(volume_ratio(m, alpha), rel=1e-9, abs=0)
    assert ratio < np.exp(-1 / (2 * (m + 1)))

    across = random.standard_normal((200, m)) @ (np.eye(m) - np.outer(direction, direction))
    height = np.linspace(alpha, 1, 200)[:, None]
    surface = (
        across / np.linalg.norm(across, axis=1)[:, None] * np.sqrt(1 - height**2)
        - height * direction
    )
    radii = np.linalg.norm(np.linalg.solve(new_J, (center + surface @ J.T - new_center).T), axis=0)
    assert radii.max() < 1 + 1e-9
    assert radii[[0, -1]] == pytest.approx(1)  # the rim and the pole lie on it


@pytest.mark.parametrize("deep", [False, True])
def test_the_system_is_the_ellipsoid_8_16_with_proved_bounds_and_shrinks_as_fast_as_a_cut(deep):
    random = np.random.default_rng(0)
    m = 5
    normals = random.standard_normal((25, m))
    system = in_box(normals, normals @ np.full(m, 3.0) + random.random(25), 10.0)
    A = np.vstack([normals, np.eye(m), -np.eye(m)])
    best = np.zeros(25 + 2 * m)
    for _ in range(80):
        J = system.normals[25 : 25 + m]
        volume = abs(np.linalg.det(J))
        alpha = max((-system.high / system.norms).max(), 0)
        assert shrink(system, deep, 1, best)
        assert abs(np.linalg.det(J)) / volume <= volume_ratio(m, alpha * deep) * (1 + 1e-9)
        y = system.value[25 : 25 + m]
        M = (A.T * system.weight) @ A
        low, high, top = (side + A @ y for side in (system.low, system.high, system.top))
        # (8.17).
        assert np.linalg.solve(M, A.T @ (system.weight * (low + top) / 2)) == pytest.approx(y)
        assert pytest.approx(np.eye(m), abs=1e-7) == J.T @ M @ J
        assert system.proofs.min() >= 0
        assert system.proofs @ A == pytest.approx(-A, abs=1e-7)
        assert np.all(-system.proofs @ high >= low - 1e-7)


@pytest.mark.parametrize("method", ["ellipsoid", Ellipsoid(deep_cuts=False)], ids=str)
class TestPrograms:
    def test_netlib(self, method):
        optima = public_sets.optima("netlib")
        for name in ("afiro", "sc50a", "sc50b"):
            path = public_sets.folder("netlib") / f"{name}.mps.gz"
            lp = dikin.read(path)
            programs.assert_optimal(lp, dikin.solve(lp, method=method), float(optima[path]))

    def test_every_kind_of_bound(self, method):
        for seed in range(6):
            lp, optimum = programs.planted(seed, maximize=seed % 3 == 0)
            lp = programs.rescaled(lp, seed, orders=seed)
            programs.assert_optimal(
                lp, dikin.solve(lp, method=method, presolve=seed % 2 == 1), optimum
            )

    def test_rays(self, method):
        for seed in range(2):
            lp = programs.infeasible(seed)
            programs.assert_infeasible(lp, dikin.solve(lp, method=method, presolve=False))
            lp = programs.unbounded(seed)
            programs.assert_unbounded(lp, dikin.solve(lp, method=method, presolve=False))

    def test_the_box_and_the_penalty_grow_to_hold_a_distant_optimum(self, method):
        chain = np.eye(16) - 2 * np.eye(16, k=-1)
        (first, last) = np.eye(16)[[0, -1]]
        for lp in (
            dikin.LinearProgram(last, chain, row_upper=first, maximize=True),
            dikin.LinearProgram(first, chain.T, row_lower=last),
        ):
            programs.assert_optimal(lp, dikin.solve(lp, method=method, presolve=False), 2.0**15)


def test_a_large_model_is_refused_with_its_size():
    lp = dikin.LinearProgram(np.ones(101), np.eye(101), row_lower=1, upper=2)
    with pytest.raises(ValueError, match=r"200 dimensions .* has 101 and 202"):
        dikin.solve(lp, method="ellipsoid")


def diamond(x):
    """‖x − 1‖₁ ≤ 1, which has 2ⁿ facets."""
    a = np.sign(x - 1)
    return None if a @ (x - 1) <= 1 else (a, 1 + a.sum())


@pytest.mark.parametrize("n", [1, 2, 12])
def test_an_oracle_stands_for_exponentially_many_rows_and_deep_cuts_save_steps(n):
    c = np.arange(1.0, n + 1)
    deep, central = (
        Ellipsoid(deep_cuts=flag).minimize(c, diamond, radius=10) for flag in (True, False)
    )
    for result in (deep, central):
        assert (result.status, diamond(result.x)) == ("optimal", None)
        assert result.bound - 1e-12 <= c.sum() - n <= result.objective == c @ result.x
        assert result.objective - result.bound <= 1e-8 * (1 + abs(result.objective))
    assert deep.iterations < central.iterations


def test_the_ball_is_a_constraint():
    result = Ellipsoid().minimize([3, 4], lambda x: None, radius=2, center=[1, 1])
    assert (result.status, result.objective) == ("optimal", pytest.approx(7 - 10))
    result = Ellipsoid().minimize([3, 4], diamond, radius=2, center=-5)
    assert (result.status, result.x) == ("infeasible", None)


def test_a_set_without_interior_is_not_called_infeasible():
    def line(x):
        error = x[0] - 3 * x[1] - 0.1
        if error == 0:
            return None
        return np.sign(error) * np.array([1, -3]), np.sign(error) * 0.1

    assert Ellipsoid().minimize([1, 1], line, radius=1).status == "numerical_error"


def test_limits_end_a_search():
    assert Ellipsoid().minimize([1, 2], diamond, radius=9, max_iter=3).iterations == 3
    assert Ellipsoid().minimize([1, 2], diamond, radius=9, time_limit=0).status == "time_limit"


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"c": []}, ValueError, "c must be a vector"),
        ({"radius": 0}, ValueError, "radius"),
        ({"center": [1, 2, 3]}, ValueError, "center"),
        ({"oracle": 3}, TypeError, "oracle must be callable"),
        ({"oracle": lambda x: False}, TypeError, "None or a pair"),
        ({"oracle": lambda x: ([1, np.nan], 0)}, ValueError, "oracle's a"),
        ({"oracle": lambda x: ([1, 1], 5)}, ValueError, "must have aᵀx > b"),
    ],
)
def test_bad_input_is_named(change, error, words):
    with pytest.raises(error, match=words):
        Ellipsoid().minimize(**{"c": [1, 2], "oracle": diamond, "radius": 3} | change)


@pytest.mark.parametrize("method", ["ellipsoid", "dantzig-wolfe"])
def test_a_linear_solver_is_refused_where_none_is_used(method):
    lp = dikin.LinearProgram([1, 1], np.eye(2), row_lower=1)
    with pytest.raises(ValueError, match="takes no linear_solver"):
        dikin.solve(lp, method=method, linear_solver="pcg", presolve=False)
