"""What the papers state, and where they err.

Steps are compared with their formulas in dense NumPy.
"""

import itertools
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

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
from dikin.solvers.core.context import Context, LinearAlgebra
from dikin.solvers.interior.common.dual_big_m import BigMDual
from dikin.solvers.interior.common.dual_bound import DualLine, LowerBound
from dikin.solvers.interior.common.primal_big_m import BigMPrimal
from dikin.solvers.interior.common.primal_iterate import PrimalIterate
from dikin.structure.reformulation.assembled import OriginalLP
from examples import venkaiah


def random_program(seed, m=6, n=14, boxed=0, free=0):
    """Strictly feasible on both sides.

    The first columns have upper bounds, and the last are free.
    """
    random = np.random.default_rng(seed)
    A = random.standard_normal((m, n)) * (random.random((m, n)) < 8 / m) + np.eye(m, n)
    b = A @ (random.random(n) + 0.1)
    is_free = np.arange(n) >= n - free
    c = A.T @ random.standard_normal(m) + random.random(n) * ~is_free - (np.arange(n) < boxed)
    bounds = {
        "lower": np.where(is_free, -np.inf, 0),
        "upper": np.where(np.arange(n) < boxed, 2.0, np.inf),
    }
    return dikin.LinearProgram(c, sp.csc_array(A), row_lower=b, row_upper=b, **bounds)


def setting(lp):
    problem = OriginalLP(lp, 1).reformulate(False).form
    return problem, Context(problem, LinearAlgebra(CHOICES["cholesky"]), 1e-8)


def dense(problem):
    """A copy of a standard form, with its matrix in full."""
    A = np.array([problem.matvec(unit) for unit in np.eye(len(problem.c))]).T
    return SimpleNamespace(
        A=A, b=problem.b.copy(), c=problem.c.copy(), lower=problem.lower, upper=problem.upper
    )


def optimum(p):
    return linprog(p.c, A_eq=p.A, b_eq=p.b, bounds=np.stack([p.lower, p.upper], axis=1)).fun


def projector(B):
    return np.eye(B.shape[1]) - np.linalg.pinv(B) @ B


def steps(method, lp, count):
    """For each step of a primal method: the big-M program, x before and after, and the bound z."""
    seen = []
    bounds = []
    move = PrimalIterate.move
    start = LowerBound.__init__

    def record(iterate, direction, length):
        step = dense(iterate.problem)
        step.x = iterate.x.copy()
        step.rates = direction.rates
        step.length = length
        step.z = step.c @ step.x - bounds[0].gap if bounds else None
        move(iterate, direction, length)
        step.after = iterate.x.copy()
        seen.append(step)

    def enrol(bound, *arguments):
        start(bound, *arguments)
        bounds.append(bound)

    with (
        mock.patch.object(PrimalIterate, "move", record),
        mock.patch.object(LowerBound, "__init__", enrol),
    ):
        list(itertools.islice(method.iterates(*setting(lp)), count + 1))
    return seen


def slacks(step, x):
    return np.append(x[step.lower == 0], (step.upper - x)[np.isfinite(step.upper)])


def potential(step, x, weight):
    return weight * np.log(step.c @ x - step.z) - np.log(slacks(step, x)).sum()


def iterations(method, lp, **options):
    result = dikin.solve(lp, method=method, presolve=False, **options)
    assert result.status == "optimal"
    return result.iterations


class TestTodd:
    def test_the_fixed_step_is_2_8_to_2_10_on_the_homogenised_program(self):
        for step in steps(Projective(line_search=False), random_program(0, boxed=4), 25):
            boxed = np.isfinite(step.upper)
            rows = len(step.b)
            k = boxed.sum()
            n = len(step.x)
            A0 = np.block(
                [
                    [step.A, np.zeros((rows, k)), -step.b[:, None]],
                    [np.eye(n)[boxed], np.eye(k), -step.upper[boxed, None]],
                ]
            )
            x = np.append(slacks(step, step.x), 1.0)
            d = -projector(np.vstack([A0 * x, np.ones(len(x))])) @ (
                x * np.r_[step.c, np.zeros(k), -step.z]
            )
            moved = x * (1 + d / np.linalg.norm(d) / 3)
            np.testing.assert_allclose(step.after, moved[:n] / moved[-1], rtol=1e-6)

    @pytest.mark.parametrize("line_search", [False, True])
    def test_lemma_2_2_a_step_lowers_the_potential_by_a_fifth(self, line_search):
        method = Projective(line_search=line_search, improved_bound=False)
        for step in steps(method, random_program(1, boxed=4), 14 if line_search else 80):
            n = len(slacks(step, step.x)) + 1
            assert potential(step, step.after, n) <= potential(step, step.x, n) - 1 / 5

    def test_lemma_2_1_each_bound_comes_with_a_feasible_dual_point(self):
        iterate = BigMPrimal(*setting(random_program(2)))
        proofs = 0
        p = dense(iterate.problem)
        for _ in range(12):
            iterate.factor(iterate.scaling())
            line = DualLine(iterate)
            if line.least < np.inf:
                y = iterate.y + line.direction(line.least).y
                proofs = proofs + 1
                assert (p.c - p.A.T @ y).min() == pytest.approx(0, abs=1e-9)
                assert p.c @ iterate.x - p.b @ y == pytest.approx(
                    line.base + line.least * line.growth
                )
            iterate.move(line.descent, iterate.longest(line.descent) / 2)
        assert proofs > 0

    @pytest.mark.parametrize("improved", [False, True])
    def test_lemma_3_1_bounds_rise_and_stay_below_the_optimum(self, improved):
        taken = steps(Projective(improved_bound=improved), random_program(3, boxed=10), 14)
        bounds = np.array([step.z for step in taken[2:]])
        best = optimum(taken[-1])
        assert np.diff(bounds).min() >= -1e-9
        assert best - 1e-3 < bounds[-1] <= best + 1e-9

    def test_the_improved_bound_saves_at_least_an_iteration_a_model(self):
        models = [random_program(seed, 20, 50, boxed=40) for seed in range(6)]
        plain, improved = (
            sum(iterations(Projective(improved_bound=on), lp) for lp in models)
            for on in (False, True)
        )
        assert improved <= plain - len(models)

    @pytest.mark.parametrize(
        ("scaling", "formula"),
        [
            ("curvature", lambda v, w: v * w / np.hypot(v, w)),
            ("minimum", np.minimum),
            ("harmonic", lambda v, w: v * w / (v + w)),
        ],
    )
    def test_the_scalings_for_upper_bounds_are_5_8_and_5_10(self, scaling, formula):
        method = PrimalAffine(long_step=False, centering=False, scaling=scaling)
        for step in steps(method, random_program(4, boxed=6), 8):
            d = step.x.copy()
            boxed = np.isfinite(step.upper)
            d[boxed] = formula(step.x[boxed], (step.upper - step.x)[boxed])
            p = projector(step.A * d) @ (d * step.c)
            np.testing.assert_allclose(
                step.after, step.x - 0.9 * d * p / np.linalg.norm(p), rtol=1e-6
            )


class TestMartinez:
    def test_scale_one_sets_the_direction(self):
        for step in steps(Projective(free_scale=1.0), random_program(5, free=3), 6):
            signed = step.lower == 0
            d = np.where(signed, step.x, 1.0)
            plane = d[:, None] * projector(step.A * d) @ np.stack([d * step.c, signed], axis=1)
            change = step.after - step.x
            np.testing.assert_allclose(plane @ np.linalg.lstsq(plane, change)[0], change, atol=1e-6)

    def test_bounds_from_scale_one_pass_the_optimum_and_unpenalised_ones_do_not(self):
        passed = {False: 0, True: 0}
        for seed, unpenalized in itertools.product(range(12), passed):
            iterate = BigMPrimal(*setting(random_program(seed, free=3)))
            highest = -np.inf
            for _ in range(14):
                d = iterate.scaling()
                d[iterate.free] = d[iterate.free] if unpenalized else 1.0
                iterate.factor(d, unpenalized=unpenalized)
                line = DualLine(iterate)
                highest = max(
                    highest, iterate.problem.c @ iterate.x - line.base - line.least * line.growth
                )
                iterate.move(line.descent, iterate.longest(line.descent) * 0.6)
            passed[unpenalized] += highest > optimum(dense(iterate.problem)) + 1e-7
        assert passed[False] >= 3
        assert passed[True] == 0

    @pytest.mark.parametrize("free_scale", [None, 1.0])
    def test_the_methods_bounds_are_valid_with_free_columns(self, free_scale):
        for seed in range(6):
            last = steps(Projective(free_scale=free_scale), random_program(seed, free=3), 12)[-1]
            assert last.z <= optimum(last) + 1e-8


class TestVenkaiah:
    def test_algorithm_a1_gives_his_three_points(self):
        points = venkaiah.iterates(venkaiah.ORTHANT, venkaiah.AlgorithmA1(), 3)
        np.testing.assert_allclose(points, [[0.1, 1.9], [0.01, 3.61], [0.001, 6.859]])

    def test_procedure_4_1_stops_short_of_the_optimum(self):
        last = venkaiah.iterates(venkaiah.SIMPLEX, venkaiah.Procedure41(), 30)[-1]
        np.testing.assert_allclose(last, [2.2322, 1.2540, 0.5138, 0], atol=2e-4)

    @pytest.mark.parametrize("inner_steps", [0, 3])
    def test_sections_5_and_5_1_reach_it(self, inner_steps):
        last = venkaiah.iterates(venkaiah.SIMPLEX, Angular(inner_steps=inner_steps))[-1]
        np.testing.assert_allclose(last, [4, 0, 0, 0], atol=1e-7)

    @pytest.mark.parametrize("inner_steps", [0, 2])
    def test_the_steps_are_those_of_section_5(self, inner_steps):
        for step in steps(
            Angular(step_fraction=0.5, stall=0, inner_steps=inner_steps), random_program(6), 4
        ):
            y = np.ones(len(step.x))
            P = projector(np.vstack([step.A * step.x, y]))
            for _ in range(1 + inner_steps):
                uphill = (np.eye(len(y)) - P * ((1 - y) / P.diagonal()) @ P) @ P @ (step.x * step.c)
                if uphill @ (step.x * step.c) > 0:
                    y = y - 0.5 * uphill / (uphill / y).max()
            np.testing.assert_allclose(step.after, step.x * y, rtol=1e-6)

    def test_the_extra_row_leaves_no_direction_when_n_minus_m_is_one(self):
        lp = random_program(7, 4, 4)  # λ and σ, less the bounding row, make the one
        assert steps(Angular(stall=0), lp, 5) == []
        assert iterations("angular", lp) < 30

    def test_the_extra_row_about_doubles_the_iterations_of_affine_scaling(self):
        models = [random_program(seed, 10, 30) for seed in range(5)]
        angular, affine = (
            sum(iterations(m, lp) for lp in models)
            for m in ("angular", PrimalAffine(centering=False))
        )
        assert 1.5 * affine < angular < 4 * affine

    def test_an_iterate_that_has_drifted_is_projected_again(self):
        iterate = BigMPrimal(*setting(random_program(8)))
        iterate.factor(iterate.scaling())
        descent = iterate.descent()
        step = iterate.longest(descent) / 2
        iterate.problem.b[1:] += 1e-3
        iterate.move(descent, step)
        np.testing.assert_allclose(iterate.problem.matvec(iterate.x), iterate.problem.b, atol=1e-9)


class TestGoldfarbAndTodd:
    def test_algorithm_9_2_goes_a_share_of_the_way_to_the_boundary(self):
        for step in steps(PrimalAffine(step_fraction=0.95, centering=False), random_program(9), 6):
            d = -projector(step.A * step.x) @ (step.x * step.c)
            np.testing.assert_allclose(step.after, step.x * (1 - 0.95 * d / d.min()), rtol=1e-6)

    def test_algorithm_9_3_and_its_estimate_of_x(self):
        iterate = BigMDual(*setting(random_program(10)))
        for _ in range(6):
            p = dense(iterate.problem)
            s = iterate.z
            np.testing.assert_allclose(p.c - p.A.T @ iterate.y, s, rtol=1e-7)
            dy = np.linalg.solve(p.A / s**2 @ p.A.T, p.b)
            ascent = iterate.ascent(0.0, 0.0)
            np.testing.assert_allclose(ascent.y * iterate.mu, dy, rtol=1e-5)
            np.testing.assert_allclose(iterate.x, p.A.T @ dy / s**2, rtol=1e-5, atol=1e-8)
            iterate.move(ascent, 0.9 / -ascent.rates.min())

    def test_algorithm_9_4_stays_within_a_half_of_the_path(self):
        taken = steps(PathFollowing(long_step=False), random_program(11), 300)
        norms = [np.linalg.norm(step.after / step.x - 1) for step in taken[10:]]
        assert max(norms) <= 1 / 2
        for step, following in itertools.pairwise(taken[10:]):
            mu = 1 / step.length
            n = len(step.x)
            h = projector(step.A * step.x) @ (1 - step.x * step.c / mu)
            np.testing.assert_allclose(step.after / step.x - 1, h, atol=1e-5)
            assert 1 / following.length == pytest.approx(mu * (1 - 1 / 6 / np.sqrt(n)))

    def test_potential_reduction_follows_the_projected_gradient(self):
        for step in steps(PotentialReduction(long_step=False), random_program(12), 10):
            q = len(step.x) + np.sqrt(len(step.x))
            d = projector(step.A * step.x) @ (1 - q * step.x * step.c / (step.c @ step.x - step.z))
            np.testing.assert_allclose(
                step.rates / np.linalg.norm(step.rates), d / np.linalg.norm(d), atol=1e-6
            )
            assert potential(step, step.after, q) < potential(step, step.x, q) - 0.1

    @pytest.mark.parametrize(
        "method", [Projective(), DualAffine(), PrimalAffine(), PathFollowing()], ids=repr
    )
    def test_iterations_hardly_grow_with_size(self, method):
        assert max(iterations(method, random_program(13, m, 3 * m)) for m in (20, 100, 500)) <= 50
