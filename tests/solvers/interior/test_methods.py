"""Every method, in every form, through `dikin.solve`."""

import numpy as np
import pytest

import dikin
from dikin.kernels.backends.choices import CHOICES
from dikin.solvers import (
    Angular,
    DualAffine,
    PathFollowing,
    PotentialReduction,
    PrimalAffine,
    Projective,
)
from tests import programs, public_sets

NAMES = [
    "projective",
    "dual-affine",
    "primal-affine",
    "angular",
    "path-following",
    "potential-reduction",
]
FORMS = [
    Projective(line_search=False),
    Projective(improved_bound=False),
    Projective(free_scale=1.0),
    DualAffine(centering=False, step_fraction=0.95),
    PrimalAffine(centering=False),
    PrimalAffine(centering=False, long_step=False),
    PrimalAffine(scaling="minimum"),
    PrimalAffine(scaling="harmonic"),
    Angular(inner_steps=2),
    PathFollowing(long_step=False),
    PotentialReduction(long_step=False),
]


@pytest.mark.parametrize("method", NAMES)
class TestEachMethod:
    def test_finds_planted_optima(self, method):
        for seed in range(8):
            lp, optimum = programs.planted(seed, maximize=seed % 3 == 0)
            lp = programs.rescaled(lp, seed, orders=seed)
            programs.assert_optimal(
                lp, dikin.solve(lp, method=method, presolve=seed % 2 == 1), optimum
            )

    def test_proves_infeasibility_and_unboundedness(self, method):
        for seed in range(4):
            lp = programs.infeasible(seed)
            programs.assert_infeasible(lp, dikin.solve(lp, method=method, presolve=False))
            lp = programs.unbounded(seed)
            programs.assert_unbounded(lp, dikin.solve(lp, method=method, presolve=False))

    @pytest.mark.parametrize("backend", CHOICES)
    def test_runs_on_every_backend(self, method, backend):
        if backend == "cholmod":
            pytest.importorskip("sksparse")
        lp, optimum = programs.planted(11)
        programs.assert_optimal(
            lp, dikin.solve(lp, method=method, linear_solver=backend, presolve=False), optimum
        )

    @pytest.mark.parametrize(
        ("c", "A", "b", "lower", "optimum"),
        [
            pytest.param([1, 2, 3], [[1, 1, 1], [2, 2, 2]], [1, 2], 0, 1, id="dependent rows"),
            pytest.param([-1, -1, 1], [[1, 1, 0], [1, 0, 1]], [0, 2], 0, 2, id="no interior"),
            pytest.param([1, -1, 1], [[1, -1, -1]], [1], 0, 1, id="unbounded optimal face"),
            pytest.param([0, 0, 0], [[1, 2, 3]], [6], 0, 0, id="no objective"),
            pytest.param([1, 1], [[1, 1], [1, -1]], [3, 1], -np.inf, 3, id="only free columns"),
        ],
    )
    def test_copes_with_what_the_papers_assume_away(self, method, c, A, b, lower, optimum):
        lp = dikin.LinearProgram(c, np.array(A), row_lower=b, row_upper=b, lower=lower)
        programs.assert_optimal(lp, dikin.solve(lp, method=method, presolve=False), optimum)

    @pytest.mark.parametrize("dual", [False, True])
    def test_penalty_and_room_grow_to_hold_a_distant_optimum(self, method, dual):
        n = 16  # x[k] ≤ 2·x[k − 1], so the optimum is 2¹⁵ and no scaling hides it from both x and y
        chain = np.eye(n) - 2 * np.eye(n, k=-1)
        first, last = np.eye(n)[[0, -1]]
        lp = dikin.LinearProgram(last, chain, row_upper=first, maximize=True)
        lp = dikin.LinearProgram(first, chain.T, row_lower=last) if dual else lp
        programs.assert_optimal(lp, dikin.solve(lp, method=method, presolve=False), 2.0 ** (n - 1))

    def test_solves_real_models(self, method):
        hard = {"bnl1", "bore3d", "capri", "finnis", "forplan", "pilot4"}
        optima = {
            path: value
            for path, value in public_sets.optima("netlib").items()
            if path.name[:-7] in hard
        }
        assert len(optima) == len(hard)
        for path, optimum in optima.items():
            result = dikin.solve(dikin.read(path), method=method)
            assert (result.status, result.objective) == (
                "optimal",
                pytest.approx(float(optimum), rel=1e-7),
            ), path


@pytest.mark.parametrize("method", FORMS, ids=repr)
def test_the_papers_own_forms_reach_the_optimum(method):
    lp, optimum = programs.planted(1, 10, 15)
    programs.assert_optimal(lp, dikin.solve(lp, method=method, presolve=False), optimum)


@pytest.mark.parametrize(
    ("method", "name", "value", "error"),
    [
        (Projective, "line_search", 1, TypeError),
        (Projective, "improved_bound", "yes", TypeError),
        (Projective, "free_scale", 0.0, ValueError),
        (DualAffine, "step_fraction", 1.0, ValueError),
        (DualAffine, "centering", None, TypeError),
        (DualAffine, "inexactness", -0.1, ValueError),
        (PrimalAffine, "step_fraction", float("nan"), ValueError),
        (PrimalAffine, "long_step", "no", TypeError),
        (PrimalAffine, "scaling", "5.8", ValueError),
        (Angular, "stall", 2, ValueError),
        (Angular, "inner_steps", True, TypeError),
        (PathFollowing, "long_step", 0, TypeError),
        (PotentialReduction, "long_step", 0, TypeError),
    ],
)
def test_a_bad_parameter_is_named(method, name, value, error):
    with pytest.raises(error, match=name):
        method(**{name: value})


WIDE_FORMS = [
    *NAMES,
    *FORMS,
    dikin.solvers.PrimalDual(correctors=0),
    Projective(network_bound=True),
    Projective(projection="null-space"),
    DualAffine(inexactness=0),
    PrimalAffine(step_fraction=0.5),
    Angular(step_fraction=0.5, stall=0),
]


@pytest.mark.parametrize("method", WIDE_FORMS, ids=str)
def test_every_parameter_works_at_a_size_that_starts_threads(method, monkeypatch):
    """Loops are shared among threads from LONG entries on, so that is lowered to a few."""
    lp, _ = programs.planted(0)
    alone = dikin.solve(lp, method=method, presolve=False, max_iter=3, threads=1)
    monkeypatch.setattr("dikin.kernels.linalg.space.LONG", 4)
    monkeypatch.setattr("dikin.kernels.runtime.chunks.LONG", 4)
    shared = dikin.solve(lp, method=method, presolve=False, max_iter=3, threads=2)
    assert shared.history[-1].objective == pytest.approx(alone.history[-1].objective, rel=1e-5)


@pytest.mark.parametrize("method", [*NAMES, "ellipsoid"])
def test_a_single_feasible_point_is_found_without_presolve(method):
    rows = {"row_lower": [-1, *[-np.inf] * 3], "row_upper": [np.inf, 0, 0, -1]}
    lp = dikin.LinearProgram([-1], [[-1], [0], [0], [-1]], **rows)
    result = dikin.solve(lp, method=method, presolve=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1))
