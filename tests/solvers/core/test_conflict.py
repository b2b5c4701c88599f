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


def capped(names, n=50):
    """Gas and wind meet a demand of 3 in each hour. Wind is at most 1, and gas has a tight cap."""
    A = np.vstack([np.hstack([np.eye(n), np.eye(n)]), np.repeat([0.44, 0], n)])
    rows = {"row_lower": [*[3] * n, -np.inf], "row_upper": [*[3] * n, 5]}
    upper = np.repeat([np.inf, 1], n)
    return dikin.LinearProgram(np.ones(2 * n), A, **rows, upper=upper, row_names=names)


@pytest.mark.parametrize("method", ["primal-dual", "dual-simplex"])
@pytest.mark.parametrize("pattern", ["demand{}", "demand[north,{}]", "demand({})_b", "demand_{1}"])
def test_the_odd_row_comes_before_a_family_and_its_count(pattern, method):
    words = ["".join(chr(97 + int(digit)) for digit in str(hour)) for hour in range(50)]
    names = [pattern.format(hour, word) for hour, word in enumerate(words)]
    result = dikin.solve(capped([*names, "emissions"]), method=method)
    count = np.count_nonzero(result.ray) - 1
    rows = result.message.split(": ")[1].split(";")[0]
    assert rows.startswith("row emissions <= 5, row demand")
    assert rows.endswith(f">= 3 (one of {count} like it)") or count <= 9


@pytest.mark.parametrize("names", [None, [f"R{i}" for i in range(51)]])
def test_where_names_say_nothing_the_odd_row_is_told_by_its_length(names):
    lp = capped(names).replace(row_upper=[*[3] * 50, 43])
    assert "50 <= 43, row " in dikin.solve(lp).message


def test_a_message_has_no_negative_zero_and_no_control_character():
    lp = dikin.LinearProgram(
        [1], [[1]], row_upper=-0.0, lower=1, row_names=["a\x1b[2J"], column_names=["\x9bb"]
    )
    assert dikin.solve(lp).message.endswith(
        r"row a\x1b[2J <= 0; with the bounds column \x9bb >= 1."
    )
