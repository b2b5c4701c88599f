"""What every adapter must do.

A library's tests supply `solve(lp)`, which answers with the fields of a result.
"""

from types import SimpleNamespace

import numpy as np
import pytest

import dikin
from tests import peer, programs


def nondegenerate(seed, maximize):
    """Random real data, so that the duals are unique."""
    random = np.random.default_rng(seed)
    A = random.standard_normal((8, 10))
    x = random.random(10)
    below, above = np.tile([[0, 0.3, np.inf, 0.2], [0, np.inf, 0.3, 0.1]], 2)
    sides = {"row_lower": A @ x - below, "row_upper": A @ x + above}
    return dikin.LinearProgram(
        random.standard_normal(10), A, **sides, lower=-1, upper=2, offset=7, maximize=maximize
    )


def finite(bound):
    return float(bound) if np.isfinite(bound) else None


def answer(status, objective, x, y, reduced_costs):
    vectors = {"x": x, "y": y, "reduced_costs": reduced_costs}
    arrays = {name: np.array(vector, float) for name, vector in vectors.items()}
    return SimpleNamespace(status=status, message="", objective=objective, **arrays)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(4))
class AgainstHighs:
    def test_unique_duals_are_those_of_highs(self, seed, maximize):
        lp = nondegenerate(seed, maximize)
        ours = self.solve(lp)
        theirs = peer.solve(lp)
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
        assert ours.y == pytest.approx(theirs.y, abs=1e-5)
        assert ours.reduced_costs == pytest.approx(theirs.reduced_costs, abs=1e-5)

    def test_degenerate_duals_are_optimal(self, seed, maximize):
        lp, _ = programs.planted(seed, density=0.5, maximize=maximize)
        programs.assert_optimal(lp, self.solve(lp), peer.solve(lp).objective)
