import numpy as np
import pytest

import dikin
from tests import peer
from tests.programs import assert_infeasible


def crowded(seed, m=60, n=8):
    """Random half-spaces, far too many to meet: every row is in some conflict."""
    random = np.random.default_rng(seed)
    return dikin.LinearProgram(
        np.zeros(n), random.standard_normal((m, n)), row_lower=1.0, lower=-np.inf
    )


@pytest.mark.parametrize("method", ["primal-dual", "dual-simplex"])
@pytest.mark.parametrize("seed", range(5))
def test_the_conflict_is_irreducible(method, seed):
    lp = crowded(seed)
    result = dikin.solve(lp, method=method)
    assert_infeasible(lp, result)
    rows = np.flatnonzero(result.ray)
    assert len(rows) == 9
    assert all(f"row {i} >= 1" in result.message for i in rows)
    for dropped in rows:
        kept = np.isin(np.arange(60), rows[rows != dropped])
        assert peer.solve(lp.replace(row_lower=np.where(kept, 1.0, -np.inf))).status == "optimal"


def test_only_the_bounds_in_the_conflict_are_named():
    A = [[1, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]]
    lp = dikin.LinearProgram(np.ones(4), A, row_lower=[5, 0, 0], row_upper=[9, 2, 2], upper=50)
    assert dikin.solve(lp).message.endswith("with the bounds column 2 >= 0.")


def test_a_time_limit_during_the_search_keeps_the_first_proof(monkeypatch):
    def run_out():
        raise dikin.kernels.runtime.deadline.OutOfTimeError

    monkeypatch.setattr(dikin.solvers.core.conflict, "checkpoint", run_out)
    lp = crowded(0)
    result = dikin.solve(lp)
    assert_infeasible(lp, result)
    assert np.count_nonzero(result.ray) > 9
