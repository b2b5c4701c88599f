"""From the user's own point, through public names alone, the iterates are the papers'.

Each algorithm is stated here in dense NumPy, for min cᵀx over A·x = b, x ≥ 0.
"""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq, linprog

import dikin
from dikin.solvers import (
    Angular,
    DualAffine,
    PathFollowing,
    PotentialReduction,
    PrimalAffine,
    Projective,
    solve_fractional,
)

PRIMAL = ("projective", "primal-affine", "angular", "path-following", "potential-reduction")
SEEDS = range(4)


def standard(seed, m=6, n=14):
    """A, b, c, and an interior x and y that are near the central path."""
    random = np.random.default_rng(seed)
    A = random.standard_normal((m, n))
    x = random.uniform(0.5, 2, n)
    y = random.standard_normal(m)
    return A, A @ x, A.T @ y + random.uniform(0.9, 1.1, n) / x, x, y


def program(A, b, c, **bounds):
    return dikin.LinearProgram(c, A, row_lower=b, row_upper=b, **bounds)


def general(maximize=False):
    """A model with every kind of row and column, and an interior x and y."""
    random = np.random.default_rng(0)
    inf = np.inf
    A = random.standard_normal((5, 8))
    x = np.array([2.0, 3, -4, 0.5, 7, 1, 1, 1])
    lower = [1, 0, -inf, -inf, 7, 0, 0, 0]
    upper = [inf, 5, -3, inf, 7, inf, inf, inf]
    y = np.array([0.3, 1.0, -1.0, 0.5, 0.0])
    c = A.T @ y + [1, -1, -1, 0, 5, 1, 2, 3]
    sign = -1 if maximize else 1
    lp = dikin.LinearProgram(
        sign * c,
        A,
        row_lower=A @ x - [0, 1, inf, 1, inf],
        row_upper=A @ x + [0, inf, 1, 2, inf],
        lower=lower,
        upper=upper,
        offset=10,
        maximize=maximize,
        row_names=list("abcde"),
    )
    return lp, x, sign * y


def watched(lp, method, start, **options):
    seen = []
    return dikin.solve(lp, method=method, start=start, callback=seen.append, **options), seen


def project(B, v):
    Q = np.linalg.qr(B.T)[0]
    v = v - Q @ (Q.T @ v)
    return v - Q @ (Q.T @ v)


def reduced(A, x, c):
    """The reduced costs of the least-squares y. They give the same steps as c, with more digits."""
    return c - A.T @ np.linalg.lstsq((A * x).T, x * c)[0]


def todd_burrell(A, x, c, g, z):
    """On the cone A·x = 0: the largest bound at which P·D·(c − z·g) ≥ 0, if that is above z."""
    u = project(A * x, x * c)
    v = project(A * x, x * g)
    best = (u / v)[v > 0].min()
    return max(z, best) if (u - best * v).min() > -1e-12 else z


def on_cone(A, c, g, x):
    """Todd's §2, with the fixed step 1/3."""
    z = -np.inf
    while True:
        z = todd_burrell(A, x, c, g, z)
        d = -project(np.vstack([A * x, np.ones(len(x))]), x * (c - z * g))
        x = x * (1 + d / np.linalg.norm(d) / 3)
        x = x / (g @ x)
        yield x


def homogenised(A, b, c):
    return np.c_[A, -b], np.append(c, 0), np.append(0 * c, 1)


def projective(A, b, c, x):
    for point in on_cone(*homogenised(A, b, c), np.append(x, 1)):
        yield point[:-1]


def dikins_method(A, b, c, x):
    while True:
        d = -project(A * x, x * c)
        x = x * (1 + 0.9 * d / np.linalg.norm(d))
        yield x


def algorithm_9_2(A, b, c, x):
    while True:
        d = -project(A * x, x * reduced(A, x, c))
        x = x * (1 - 0.9 * d / d.min())
        yield x


def algorithm_9_3(A, b, c, y):
    while True:
        s = c - A.T @ y
        dy = np.linalg.solve(A / s**2 @ A.T, b)
        y = y + 0.9 * dy / (A.T @ dy / s).max()
        yield y


def venkaiah_5_1(A, b, c, x):
    while True:
        d = -project(np.vstack([A * x, np.ones(len(x))]), x * reduced(A, x, c))
        x = x * (1 - 0.9 * d / d.min())
        yield x


def algorithm_9_4(A, b, c, x):
    """The first μ is the one with the shortest Newton step."""
    p = project(A * x, x * c)
    mu = p @ p / p.sum()
    while True:
        x = x * (1 + project(A * x, 1 - x * c / mu))
        mu *= 1 - 1 / 6 / np.sqrt(len(x))
        yield x


def gonzagas_bound(A, b, c, x):
    """The best bᵀy among the feasible duals of Newton's steps: D·s = P·D·c + μ·(e − P·e)."""
    u = project(A * x, x * c)
    v = 1 - project(A * x, np.ones(len(x)))
    Ds = u + max((-u / v)[v > 0].max(), 0) * v
    return c @ x - Ds.sum() if Ds.min() > -1e-12 else -np.inf


def potential_reduction(A, b, c, x):
    """Each step minimises the potential, within 95% of the way to the boundary."""
    q = len(x) + np.sqrt(len(x))
    z = -np.inf
    while True:
        z = max(z, gonzagas_bound(A, b, c, x))
        gap = c @ x - z
        d = project(A * x, 1 - q * x * reduced(A, x, c) / gap)
        slope = c @ (x * d)

        def derivative(t, d=d, gap=gap, slope=slope):
            return q * slope / (gap + t * slope) - (d / (1 + t * d)).sum()

        longest = 0.95 * min(-1 / d.min(), -gap / slope if slope < 0 else np.inf)
        t = longest if derivative(longest) < 0 else brentq(derivative, 0, longest, xtol=1e-15)
        x = x * (1 + t * d)
        yield x


PAPERS = {
    projective: Projective(line_search=False, improved_bound=False),
    dikins_method: PrimalAffine(long_step=False, centering=False),
    algorithm_9_2: PrimalAffine(centering=False),
    algorithm_9_3: DualAffine(centering=False),
    venkaiah_5_1: Angular(stall=0),
    algorithm_9_4: PathFollowing(long_step=False),
    potential_reduction: PotentialReduction(long_step=False),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.__name__)
def test_the_first_ten_iterates_are_the_papers(paper, seed):
    A, b, c, x, y = standard(seed)
    is_dual = paper is algorithm_9_3
    start = y if is_dual else x
    _, seen = watched(program(A, b, c), PAPERS[paper], start, max_iter=10, tol=1e-14)
    expected = list(itertools.islice(paper(A, b, c, start), 10))
    found = [iteration.y if is_dual else iteration.x for iteration in seen]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("g", [np.ones(14), np.linspace(0.5, 2, 14)])
def test_a_fractional_program_takes_karmarkars_steps_on_its_own_cone(g):
    random = np.random.default_rng(0)
    A = random.standard_normal((5, 14))
    A -= A.mean(axis=1, keepdims=True)
    c = random.standard_normal(14)
    seen = []
    options = {"start": np.ones(14), "max_iter": 10, "callback": seen.append}
    solve_fractional(c, g, A, method=PAPERS[projective], **options)
    expected = list(itertools.islice(on_cone(A, c, g, np.ones(14)), 10))
    np.testing.assert_allclose([iteration.x for iteration in seen], expected, rtol=0, atol=1e-9)
    assert seen[0].y.shape == (5,)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fixed_step_lowers_the_potential_by_a_fifth(seed):
    A, b, c, x, _ = standard(seed)
    result, seen = watched(program(A, b, c), PAPERS[projective], x, max_iter=60)
    potentials = [record.details["potential"] for record in result.history]
    expected = [15 * np.log(c @ it.x - it.details["z"]) - np.log(it.x).sum() for it in seen]
    np.testing.assert_allclose(potentials, expected, atol=1e-7)
    assert np.diff(potentials).max() <= -1 / 5
    assert [record.details["step"] for record in result.history] == pytest.approx([1 / 3] * 60)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_improved_bound_lies_between_the_plain_one_and_the_optimum(seed):
    A, b, c, x, _ = standard(seed, 10, 40)
    optimum = linprog(c, A_eq=A, b_eq=b, bounds=(0, 2.1)).fun
    result = dikin.solve(program(A, b, c, upper=2.1), method="projective", start=x)
    z, improved = np.array([[r.details["z"], r.details["z_improved"]] for r in result.history]).T
    assert (z <= improved).all()
    assert (z < improved).any()
    assert (z[1:] >= improved[:-1] - 1e-9).all()
    bound = np.array([record.bound for record in result.history])
    assert (improved <= bound + 1e-7).all()
    assert max(*improved, *bound) <= optimum + 1e-9


def test_short_steps_stay_within_a_half_of_the_path():
    A, b, c, x, _ = standard(0)
    result, seen = watched(program(A, b, c), PAPERS[algorithm_9_4], x, max_iter=50)
    expected = [np.linalg.norm(project(A * i.x, 1 - i.x * c / i.details["mu"])) for i in seen]
    assert [record.details["proximity"] for record in result.history] == pytest.approx(expected)
    assert max(expected) <= 1 / 2


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("method", [*PRIMAL, "dual-affine", "primal-dual"])
def test_every_iterate_is_feasible_in_a_general_model(method, maximize):
    lp, x, y = general(maximize)
    start = {"dual-affine": y, "primal-dual": (x, y)}.get(method, x)
    result, seen = watched(lp, method, start)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(dikin.solve(lp, method="simplex").objective, rel=1e-7)
    assert "artificial" not in seen[0].details
    for iteration in seen:
        if method == "dual-affine":
            z = (lp.c - lp.A.T @ iteration.y) * (-1 if maximize else 1)
            assert z[[0, 5, 6, 7]].min() > -1e-9
            assert z[2] < 1e-9
        else:
            activity = lp.A @ iteration.x
            assert (lp.row_lower - 1e-9 <= activity).all()
            assert (activity <= lp.row_upper + 1e-9).all()
            assert (lp.lower <= iteration.x).all()
            assert (iteration.x <= lp.upper).all()


@pytest.mark.parametrize("method", PRIMAL)
def test_an_unbounded_model_is_proved_so_from_a_start(method):
    lp = dikin.LinearProgram([-1, 1, 1], [[1, -1, -2]], row_upper=1)
    assert dikin.solve(lp, method=method, start=[1, 1, 1]).status == "unbounded"


def test_an_infeasible_model_is_proved_so_from_a_dual_start():
    lp = dikin.LinearProgram([1, 1], [[1, 1], [1, 1]], row_lower=[3, 1], row_upper=[3, 1])
    assert dikin.solve(lp, method="dual-affine", start=[0, 0]).status == "infeasible"


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        (0, 1.0, "not interior: column 0 is 1,"),
        (1, 6.0, "not feasible: column 1 is 6, but must be strictly between 0 and 5"),
        (4, 7.1, "not feasible: column 4 is 7.1, but must be 7"),
        (3, 0.6, "not feasible: row a is"),
        (2, np.nan, r"start's x\[2\] is nan"),
    ],
)
def test_a_bad_x_is_refused_by_its_row_or_column(column, value, message):
    lp, x, _ = general()
    x[column] = value
    with pytest.raises(ValueError, match=message):
        dikin.solve(lp, method="projective", start=x)


@pytest.mark.parametrize(
    ("row", "value", "message"),
    [
        (1, 0.0, "not interior: the y of row b is 0, but must be negative"),
        (2, -1.0, "not dual feasible: the y of row c is -1, but must be positive"),
        (4, 1.0, "the y of row e is 1, but must be zero"),
        (0, 0.0, "the reduced cost of column 3 is .*, but must be zero"),
    ],
)
def test_a_bad_y_is_refused_by_its_row_or_column(row, value, message):
    lp, _, y = general(maximize=True)
    y[row] = value
    with pytest.raises(ValueError, match=message):
        dikin.solve(lp, method="dual-affine", start=y)


def test_a_start_of_the_wrong_kind_is_refused():
    lp, x, y = general()
    earlier = dikin.solve(lp)
    for options, error, message in [
        ({"start": x}, TypeError, r"start must be a pair \(x, y\)"),
        ({"start": (x, y), "method": "angular"}, TypeError, "start must be a vector x"),
        ({"start": earlier}, TypeError, "an earlier Result is a warm_start"),
        ({"start": x, "method": "simplex"}, ValueError, "takes no start"),
        ({"start": (x, y), "warm_start": earlier}, ValueError, "not both"),
        ({"start": x[1:], "method": "angular"}, ValueError, r"must have shape \(8,\)"),
    ]:
        with pytest.raises(error, match=message):
            dikin.solve(lp, **options)
