"""`tol`, `refine` and several right-hand sides, on every backend."""

import numpy as np
import pytest
import scipy.sparse as sp

from asv_benchmarks.matrices import grid_network
from dikin.kernels import PCG, SMW, BlockQR, NormalEquations, RankOne
from dikin.kernels.runtime import memory
from dikin.kernels.symbolic import analysis
from tools.facility_location import facility_location

METHODS = ["auto", "cholesky", SMW(dense_from=5), "augmented", "rank-one", PCG("diagonal"), "block"]
RANDOM = np.random.default_rng(0)
A0, T, W = (RANDOM.standard_normal(shape) for shape in ((2, 4), (3, 4), (3, 7)))
A = sp.block_array([[A0, None, None], [T, W, None], [T, None, W]]).toarray()
D = RANDOM.uniform(0.5, 2, 18)
F = RANDOM.standard_normal((18, 3))
G = RANDOM.standard_normal((8, 3))


def factored(method):
    system = BlockQR(A0, T, W, scenarios=2) if method == "block" else NormalEquations(A, method)
    system.factor(D)
    return system


@pytest.mark.parametrize(
    ("options", "error"),
    [({}, 1e-12), ({"refine": False}, 1e-5), ({"tol": 1e-9}, 1e-7), ({"tol": 0}, 1e-12)],
)
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_several_right_hand_sides_agree_with_numpy(method, options, error):
    system = factored(method)
    M = A * D**2 @ A.T
    close = {"rtol": 0, "atol": error}
    np.testing.assert_allclose(system.solve(G, **options), np.linalg.solve(M, G), **close)
    both = np.linalg.solve(np.block([[-np.diag(D**-2), A.T], [A, 0 * M]]), np.vstack([F, G]))
    np.testing.assert_allclose(np.vstack(system.solve_augmented(F, G, **options)), both, **close)
    projected = F - np.linalg.pinv(A * D) @ (A * D @ F)
    np.testing.assert_allclose(system.project(F, **options), projected, **close)


@pytest.mark.parametrize("call", ["solve", "solve_augmented", "project"])
@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("method", [PCG("diagonal"), RankOne(drift=3)], ids=str)
def test_a_looser_tol_is_met_in_fewer_steps(method, refine, call):
    A = sp.csc_array(grid_network(10, 10, 10))
    random = np.random.default_rng(0)
    d = random.uniform(0.5, 2, A.shape[1])
    v = random.standard_normal(A.shape[1])
    r = A @ (d * v)
    system = NormalEquations(A, method)
    system.factor(np.ones(len(d)))
    system.factor(d)

    def run(**options):
        before = system.info.cg_steps
        if call == "solve":
            residual = r - A @ (d * d * (A.T @ system.solve(r, **options)))
        elif call == "project":
            residual = A @ (d * system.project(v, **options))
        else:
            residual = A @ system.solve_augmented(v / d, 0 * r, **options)[0]
        return residual, system.info.cg_steps - before

    residual, steps = run(tol=1e-4, refine=refine)
    for norm in (2, np.inf):
        assert np.linalg.norm(residual, norm) <= 1e-4 * np.linalg.norm(r, norm)
    assert 0 < steps <= 0.6 * run()[1]


def test_bad_arguments_are_named():
    system = factored("auto")
    with pytest.raises(ValueError, match="tol must be between 0 and 1"):
        system.solve(G, tol=-1)
    with pytest.raises(TypeError, match="tol must be a number"):
        system.project(F, tol="loose")
    with pytest.raises(ValueError, match="equally many columns"):
        system.solve_augmented(F, G[:, 0])


def test_pcg_takes_incomplete_cholesky_if_the_whole_factor_would_not_fit(monkeypatch):
    A = sp.csc_array(grid_network(20, 20, 20))
    whole = NormalEquations(A, "pcg").info
    for module in (memory, analysis):
        monkeypatch.setattr(module, "ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "usable_memory", lambda: 0.9 * whole.bytes)
    system = NormalEquations(A, "pcg")
    system.factor(np.ones(A.shape[1]))
    r = A @ np.sin(np.arange(A.shape[1]))
    np.testing.assert_allclose(A @ (A.T @ system.solve(r)), r, atol=1e-10)
    assert "incomplete Cholesky" in system.info.reason
    assert whole.reason == ""
    assert system.info.nonzeros < whole.nonzeros / 3


def test_smw_sets_aside_all_the_sites_of_facility_location():
    lp = facility_location(50, 400)
    A = sp.hstack([lp.A, sp.eye_array(lp.A.shape[0])], format="csc")
    info = NormalEquations(A, "smw").info
    others = [NormalEquations(A, SMW(dense_from)).info.flops for dense_from in (400, 401)]
    assert info.dense_columns == 50
    assert info.flops <= min(others)
