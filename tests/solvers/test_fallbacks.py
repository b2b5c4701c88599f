"""When refinement fails, every method moves to the safer backend and lets go of the other."""

import gc
import weakref

import numpy as np
import pytest

import dikin
from dikin.kernels.backends.augmented import AugmentedBackend
from dikin.solvers.choices import INTERIOR_METHODS
from tests import peer

ROWS = 300


def dense_columns_model():
    random = np.random.default_rng(0)
    A = np.hstack([np.eye(ROWS), random.uniform(0.5, 1.5, (ROWS, 3))])
    b = A @ random.uniform(1, 2, ROWS + 3)
    return dikin.LinearProgram(random.uniform(1, 2, ROWS + 3), A, row_lower=b, row_upper=b)


@pytest.mark.parametrize("sound_factors", [0, 3], ids=["at the start", "later"])
@pytest.mark.parametrize("method", INTERIOR_METHODS)
def test_a_method_leaves_the_backend_that_failed(method, sound_factors, monkeypatch):
    solve = AugmentedBackend.solve_augmented
    failed = []

    def spoiled(backend, f, g, tolerance=0.0):
        x, y = solve(backend, f, g, tolerance)
        if backend.info.factorizations <= sound_factors:
            return x, y
        failed.append(weakref.ref(backend.sparse))
        return np.nan * x, np.nan * y

    def factor_is_held(iteration):
        gc.collect(0)
        held.append(bool(failed) and failed[0]() is not None)

    monkeypatch.setattr(AugmentedBackend, "solve_augmented", spoiled)
    lp = dense_columns_model()
    held = []
    result = dikin.solve(lp, method=method, presolve=False, callback=factor_is_held)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(peer.solve(lp).objective)
    assert result.info.method != "augmented"
    assert "refinement failed on augmented" in result.info.reason
    assert result.info.factorizations > result.iterations
    assert failed
    assert not held[-1]
