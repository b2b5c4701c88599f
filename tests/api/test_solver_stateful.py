"""Random changes to a `Solver`, each compared with a dense copy of the model and a fresh solve."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

import dikin
from tests import peer
from tests.programs import assert_infeasible, assert_optimal, assert_unbounded, planted

INF = np.inf
seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
layouts = st.sampled_from([np.array, sp.csr_array, sp.csc_array, sp.coo_array])


def bounds(random, count):
    """Small integers, so that ties and degeneracy are common. One pair in fifty crosses."""
    lower = random.choice([-INF, -6, -2, 0, 0, 1], count)
    upper = np.where(lower == -INF, 2, lower) + random.choice([0, 3, 9, INF, INF], count)
    return lower, np.where((random.random(count) < 0.02) & (lower > -INF), lower - 1, upper)


def entries(random, rows, columns):
    return random.integers(-4, 5, (rows, columns)) * (random.random((rows, columns)) < 0.5) * 1.0


class Changes(RuleBasedStateMachine):
    def __init__(self, options, seen):
        super().__init__()
        self.options = options
        self.seen = seen
        self.earlier = []

    @initialize(seed=st.integers(0, 999))
    def begin(self, seed):
        lp, _ = planted(seed, 6, 8, density=0.4)
        self.solver = dikin.Solver(lp, threads=1, **self.options)
        names = ("c", "lower", "upper", "row_lower", "row_upper")
        self.data = {name: getattr(lp, name).copy() for name in names}
        self.A = lp.A.toarray()
        self.maximize = False
        self.offset = lp.offset
        self.solve()

    @rule(random=seeds, whole=st.booleans(), solves=st.booleans())
    def change_costs(self, random, whole, solves):
        c = self.data["c"]
        changed = np.flatnonzero(random.random(len(c)) < 0.3)
        c[changed] = random.integers(-5, 6, len(changed))
        self.solver.update(c=c if whole else dict(zip(changed, c[changed], strict=True)))
        self.perhaps_solve(solves)

    @rule(random=seeds, prefix=st.sampled_from(["", "row_"]), solves=st.booleans())
    def change_bounds(self, random, prefix, solves):
        lower, upper = self.data[f"{prefix}lower"], self.data[f"{prefix}upper"]
        changed = np.flatnonzero((random.random(len(lower)) < 0.2) | (lower > upper))
        lower[changed], upper[changed] = bounds(random, len(changed))
        some = dict(zip(changed.tolist(), lower[changed].tolist(), strict=True))
        self.solver.update(**{f"{prefix}lower": some, f"{prefix}upper": upper})
        self.perhaps_solve(solves)

    @rule(offset=st.integers(-9, 9))
    def reverse(self, offset):
        self.maximize = not self.maximize
        self.offset = offset
        self.solver.update(maximize=self.maximize, offset=offset)
        self.solve()

    @rule(random=seeds, count=st.integers(0, 3), layout=layouts, solves=st.booleans())
    def add_rows(self, random, count, layout, solves):
        rows = entries(random, count, self.A.shape[1])
        lower, upper = bounds(random, count)
        self.solver.add_rows(layout(rows), lower - 20, upper + 5)
        self.A = np.vstack([self.A, rows])
        self.append(row_lower=lower - 20, row_upper=upper + 5)
        self.perhaps_solve(solves)

    @rule(random=seeds, count=st.integers(0, 3), layout=layouts, solves=st.booleans())
    def add_columns(self, random, count, layout, solves):
        columns = entries(random, len(self.A), count)
        c = random.integers(-5, 6, count)
        lower, upper = bounds(random, count)
        self.solver.add_columns(c, layout(columns), lower, upper)
        self.A = np.hstack([self.A, columns])
        self.append(c=c, lower=lower, upper=upper)
        self.perhaps_solve(solves)

    @rule(random=seeds, solves=st.booleans())
    def delete_rows(self, random, solves):
        gone = random.random(len(self.A)) < 0.25
        self.solver.delete_rows(np.flatnonzero(gone))
        self.A = self.A[~gone]
        self.data |= {name: self.data[name][~gone] for name in ("row_lower", "row_upper")}
        self.perhaps_solve(solves)

    @rule(random=seeds, solves=st.booleans())
    def delete_columns(self, random, solves):
        gone = random.random(self.A.shape[1]) < 0.2
        self.solver.delete_columns(gone)
        self.A = self.A[:, ~gone]
        self.data |= {name: self.data[name][~gone] for name in ("c", "lower", "upper")}
        self.perhaps_solve(solves)

    @rule(clone=st.sampled_from([copy.copy, lambda solver: pickle.loads(pickle.dumps(solver))]))
    def go_on_with_a_copy(self, clone):
        original = self.solver
        self.solver = clone(original)
        original.update(c=7.0)

    @rule(cut=st.sampled_from([{"max_iter": 1}, {"time_limit": 0}, {"callback": lambda _: True}]))
    def stop_early(self, cut):
        assert self.solver.solve(**cut).status != "numerical_error"

    def append(self, **vectors):
        self.data |= {name: np.append(self.data[name], new) for name, new in vectors.items()}

    def perhaps_solve(self, solves):
        if solves:
            self.solve()

    @rule()
    def solve(self):
        lp = dikin.LinearProgram(A=self.A, offset=self.offset, maximize=self.maximize, **self.data)
        result = self.solver.solve()
        program = self.solver.program
        assert all(np.array_equal(getattr(program, k), values) for k, values in self.data.items())
        assert np.array_equal(program.A.toarray(), self.A)
        fresh = dikin.solve(lp, threads=1, method="dual-simplex")
        assert result.status == fresh.status, result.message
        self.seen.add(result.status)
        if result.status == "optimal":
            assert_optimal(lp, result, fresh.objective)
            if self.A.size:
                assert result.objective == pytest.approx(peer.solve(lp).objective, abs=1e-6)
        elif result.status == "unbounded":
            assert_unbounded(lp, result)
        elif result.ray is not None:
            assert_infeasible(lp, result)
        self.earlier.append((result, pickle.dumps(result)))

    def teardown(self):
        assert all(pickle.dumps(result) == stored for result, stored in self.earlier)


@pytest.mark.parametrize(
    ("options", "examples"),
    [
        ({"method": "dual-simplex"}, 60),
        ({"method": "simplex", "presolve": False}, 40),
        ({"method": "auto", "crossover": True}, 15),
        ({"method": "primal-dual"}, 15),
    ],
    ids=str,
)
def test_every_step_agrees_with_a_fresh_solve(options, examples):
    seen = set()
    limits = settings(
        max_examples=examples, stateful_step_count=25, deadline=None, derandomize=True
    )
    run_state_machine_as_test(lambda: Changes(options, seen), settings=limits)
    assert seen == {"optimal", "infeasible", "unbounded"}
