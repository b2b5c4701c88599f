"""Small awkward programs, each a function of its seed.

The data are small integers, and units change by powers of two. So a degeneracy or a dependence is
exact, and a rescaled program has exactly the answer of its plain twin. Some programs are
then spoilt as real data are, by rounding and by dust.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import LinearProgram, Result, TwoStageProgram
from tests import programs

INF = np.inf
BOUNDS = ("lower", "upper", "row_lower", "row_upper")


class Statement(NamedTuple):
    """A way to state a program that leaves its answer the same, but for the units."""

    x_unit: float = 1.0
    cost_unit: float = 1.0
    offset: float = 0.0

    def of(self, lp: LinearProgram) -> LinearProgram:
        bounds = {name: self.x_unit * getattr(lp, name) for name in BOUNDS}
        offset = self.x_unit * self.cost_unit * lp.offset + self.offset
        return lp.replace(c=self.cost_unit * lp.c, offset=offset, **bounds)

    def undone(self, lp: LinearProgram, result: Result) -> Result:
        """The result for `lp`, from that for this statement of it."""
        x = result.x / self.x_unit
        objective = result.objective / (self.x_unit * self.cost_unit)
        if self.offset:  # it has taken the objective's digits
            objective = lp.c @ x + lp.offset
        return replace(result, x=x, y=result.y / self.cost_unit, objective=objective)


class Case(NamedTuple):
    kind: str
    lp: LinearProgram
    plain: LinearProgram  # the same program before its units were changed
    statement: Statement


def planted(random, m, n):
    return programs.planted(_seed(random), m, n, density=random.choice([0.1, 0.3, 0.8]))[0]


def infeasible(random, m, n):
    return programs.infeasible(_seed(random), m, n)


def unbounded(random, m, n):
    return programs.unbounded(_seed(random), m, n)


def doubly_infeasible(random, m, n):
    """An infeasible program with two new columns that make an improving ray.

    They may also make it feasible.
    """
    lp = infeasible(random, m, n)
    a = random.integers(-3, 4, (m + 1, 1))
    return _with_columns(lp, np.hstack([a, -a]), [1, -2], [0, 0], [INF, INF])


def unplanned(random, m, n):
    """Feasible, but with any costs."""
    return planted(random, m, n).replace(c=random.integers(-5, 6, n))


def shifted(random, m, n):
    """Some rows have moved, which may leave nothing feasible."""
    lp = planted(random, m, n)
    shift = random.integers(-9, 10, m) * (random.random(m) < 0.3)
    return lp.replace(row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift)


def degenerate(random, m, n):
    """Every row passes through the origin, and many costs are zero."""
    A = random.integers(-1, 2, (2 * m, n))
    kind = random.integers(8, size=2 * m)
    sides = {
        "row_lower": np.where(kind < 4, 0, -INF),
        "row_upper": np.where((kind == 0) | (kind >= 4), 0, INF),
    }
    return LinearProgram(random.integers(-1, 2, n), A, **sides, upper=random.choice([1, INF], n))


def network(random, m, n):
    """A flow with one redundant equation. Some arcs have a capacity, and some a negative cost."""
    A = np.zeros((m + 1, n))
    arcs = np.arange(n)
    tail = random.integers(m + 1, size=n)
    A[tail, arcs] = 1
    A[(tail + random.integers(1, m + 1, n)) % (m + 1), arcs] = -1
    flow = random.integers(0, 3, n)
    capacity = flow + random.choice([-1, 0, 2, INF], n, p=[0.05, 0.25, 0.3, 0.4])
    return LinearProgram(
        random.integers(-2, 9, n), A, row_lower=A @ flow, row_upper=A @ flow, upper=capacity.clip(0)
    )


def dependent_rows(random, lp):
    """Combinations of the equations, some of them empty. Now and then one contradicts them."""
    equal = lp.row_lower == lp.row_upper
    count = random.integers(1, 6)
    weights = random.integers(-2, 3, (count, len(equal))) * equal
    b = weights @ np.where(equal, lp.row_lower, 0) + (random.random(count) < 0.04)
    A = sp.vstack([lp.A, sp.csr_array(weights @ lp.A)])
    return lp.replace(
        A=A, row_lower=np.append(lp.row_lower, b), row_upper=np.append(lp.row_upper, b)
    )


def parallel_columns(random, lp):
    """Add multiples of columns, at the same multiple of their cost.

    That makes the optimal face large or unbounded.
    """
    count = random.integers(1, 6)
    chosen = random.integers(len(lp.c), size=count)
    factor = random.choice([-2, -1, 0, 1, 3], count)
    bounds = random.choice([-INF, -1, 0, 0], count), random.choice([0, 2, INF, INF], count)
    return _with_columns(lp, lp.A.toarray()[:, chosen] * factor, lp.c[chosen] * factor, *bounds)


def symmetric(random, lp):
    """Take copies of the program, in which some entries lead on to the next copy's columns.

    It folds to the program itself, unless a change of units hides that.
    """
    copies = random.integers(2, 4)
    A = lp.A.toarray()
    onward = A * (random.random(A.shape) < 0.4)
    ring = np.roll(np.eye(copies), 1, axis=1)
    vectors = {name: np.tile(getattr(lp, name), copies) for name in ("c", *BOUNDS)}
    return lp.replace(A=np.kron(np.eye(copies), A - onward) + np.kron(ring, onward), **vectors)


def far_bounds(random, lp):
    """Large numbers for some infinite bounds, as modellers write them."""
    far = 10.0 ** random.integers(4, 10)
    changes = {}
    for name in BOUNDS:
        bound = getattr(lp, name)
        changes[name] = np.where(
            np.isinf(bound) & (random.random(len(bound)) < 0.4), np.sign(bound) * far, bound
        )
    return lp.replace(**changes)


def maximized(random, lp):
    return lp.replace(c=-lp.c, maximize=True)


def rounded(random, lp):
    """Measure x in thirds or sevenths, and round the bounds, which leaves vertices nearly met."""
    divisor = random.choice([3, 7])
    places = random.integers(5, 8)
    return lp.replace(**{name: np.round(getattr(lp, name) / divisor, places) for name in BOUNDS})


def dusty(random, lp):
    """Put what rounding leaves of a zero in some places of A, and of the rows' bounds.

    Only bounded columns get any, or a huge x could make it matter.
    """

    def dust(zeros):
        sizes = 10.0 ** -random.choice([16, 17, 24, 32, 100], zeros.shape)
        return sizes * random.normal(size=zeros.shape) * zeros * (random.random(zeros.shape) < 0.3)

    A = lp.A.toarray()
    is_bounded = (np.abs(lp.lower) < 1e3) & (np.abs(lp.upper) < 1e3)
    shift = dust((lp.row_lower == 0) | (lp.row_upper == 0))
    return lp.replace(
        A=A + dust((A == 0) & is_bounded & A.any(axis=1)[:, None]),
        row_lower=lp.row_lower + shift,
        row_upper=lp.row_upper + shift,
    )


FAMILIES = (
    planted,
    infeasible,
    unbounded,
    doubly_infeasible,
    unplanned,
    shifted,
    degenerate,
    network,
)
# Each change is made to a model with this probability.
CHANGES = {dependent_rows: 0.3, parallel_columns: 0.3, far_bounds: 0.15, maximized: 0.5}
SIZES = (4, 12, 40)
# A model that is not of the largest size is made symmetric with this probability.
SYMMETRIC = 0.25
FLAWS = {rounded: 0.15, dusty: 0.15}
# A model is stated in small units of x, in small units of cost, and with a huge offset, each with
# this probability.
RESTATED = 0.1
# The units of the rows, and those of the columns, are spread over this many orders of magnitude.
ORDERS = (0, 0, 0, 2, 4, 6)


def generate(seed: int) -> Case:
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    size = random.choice(SIZES)
    plain = family(random, *random.integers(1, size + 1, 2))
    words = [family.__name__]
    for change, probability in CHANGES.items():
        if random.random() < probability:
            plain = change(random, plain)
            words.append(change.__name__)
    orders = random.choice(ORDERS)
    units_seed = _seed(random)
    for flaw, probability in FLAWS.items():
        if random.random() < probability:
            plain = flaw(random, plain)
            words.append(flaw.__name__)
    if size < SIZES[-1] and np.random.default_rng([seed, 3]).random() < SYMMETRIC:
        plain = symmetric(np.random.default_rng([seed, 4]), plain)
        words.append(symmetric.__name__)
    values = (*2.0 ** -random.integers(15, 40, 2), random.choice([1e7, 1e9, -1e12]))
    changed = {
        name: float(value)
        for name, value in zip(Statement._fields, values, strict=True)
        if random.random() < RESTATED
    }
    if "far_bounds" in words or not _has_size(plain):
        # The model's numbers must show its unit. Beside far bounds, tiny ones would look like dust.
        changed.pop("x_unit", None)
    if not plain.c[plain.lower < plain.upper].any():
        changed.pop("cost_unit", None)
    words += [f"units=1e{orders}", *(f"{name}={value:.0e}" for name, value in changed.items())]
    lp = programs.rescaled(plain, units_seed, orders)
    return Case(" ".join(words), lp, plain, Statement(**changed))


def in_two_stages(lp: LinearProgram, seed: int) -> TwoStageProgram:
    """Some columns come first, with the rows that have no others.

    Scenarios loosen rows and double costs.

    Both changes commute with a change of units, so a program's plain twin stays its twin.
    """
    random = np.random.default_rng([seed, 2])
    A = lp.A.tocsr()
    early = random.random(len(lp.c)) < 0.3
    early[-1] = False
    alone = abs(A) @ ~early == 0
    first, second = (
        LinearProgram(
            lp.c[columns],
            A[rows][:, columns],
            **{name: getattr(lp, name)[rows] for name in ("row_lower", "row_upper")},
            **{name: getattr(lp, name)[columns] for name in ("lower", "upper")},
            maximize=lp.maximize,
        )
        for rows, columns in ((alone, early), (~alone, ~early))
    )
    count = random.choice([1, 2, 3, 9])
    upper = second.row_upper
    m, n = second.A.shape
    slack = np.where(np.isinf(upper) | (upper == second.row_lower), 0, np.abs(upper))
    scenarios = {
        "row_upper": upper + slack * (random.random((count, m)) < 0.2),
        "c": second.c * (1 + (random.random((count, n)) < 0.03)),
    }
    probabilities = 0.5 ** np.minimum(np.arange(1, count + 1), count - 1)
    return TwoStageProgram(first, second, A[~alone][:, early], probabilities, scenarios)


def _has_size(lp):
    """Whether any bound is neither zero, dust nor infinite."""
    sizes = np.abs(np.concatenate([getattr(lp, name) for name in BOUNDS]))
    return bool(((sizes > 1e-12) & (sizes < np.inf)).any())


def _seed(random):
    return int(random.integers(2**32))


def _with_columns(lp, columns, c, lower, upper):
    A = sp.hstack([lp.A, sp.csc_array(columns)])
    return lp.replace(
        A=A,
        c=np.append(lp.c, c),
        lower=np.append(lp.lower, lower),
        upper=np.append(lp.upper, upper),
    )
