import copy
import os
import pickle
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from dikin.kernels import LDL, Cholesky, NormalEquations, jit
from dikin.kernels.backends.conformance import backward_error
from dikin.kernels.runtime.deadline import OutOfTimeError, deadline
from dikin.kernels.symbolic import schedule
from tests.kernels.matrices import METHODS, laplacian, wide_matrix


@numba.njit
def factor_and_solve(state, values, r):
    out = np.zeros(len(r))
    status = jit.factor(state, values)
    if status == 0:
        jit.solve(state, r, out)
    return status, out


def run_script(folder, text, **environment):
    (folder / "script.py").write_text(textwrap.dedent(text))
    command = [sys.executable, str(folder / "script.py")]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=500, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("form", [sp.csc_array, sp.csr_array, sp.coo_array])
def test_jit_refactors_a_cholesky_from_the_callers_data(form):
    M = form(laplacian(12, 12, 12))
    r = np.arange(12.0**3)
    factor = Cholesky(M, threads=2)
    status, x = factor_and_solve(factor.state, 2 * M.data, r)
    assert status == 0
    np.testing.assert_allclose(2 * M @ x, r, atol=1e-9)
    assert np.array_equal(factor.solve(r), x)


def test_jit_gives_the_failed_pivot_and_then_refuses_to_solve():
    factor = LDL(np.diag([1.0, -1, 2]), [1, -1, 1], 0.5)
    assert factor_and_solve(factor.state, np.array([1.5, -1.5, 3.5]), np.ones(3))[1].tolist() == [
        0.5,
        -0.5,
        0.25,
    ]
    assert factor_and_solve(factor.state, np.array([1.0, 4, 1]), np.ones(3))[0] == 2
    with pytest.raises(ValueError, match="no factor"):
        jit.solve(factor.state, np.ones(3), np.ones(3))


def test_python_sees_the_normal_equations_that_jit_factored():
    A = wide_matrix(0, 50)
    d = np.linspace(1, 3, 150)
    r = np.ones(50)
    system = NormalEquations(A, "cholesky")
    system.factor(np.ones(150), 0.25)
    _, y = factor_and_solve(system.state, d, r)
    for solution in (y, system.solve(r)):
        assert backward_error(A.toarray(), d, 0.25, solution, r) < 1e-14


@pytest.mark.parametrize(
    ("values", "r"),
    [([1.0], [1.0, 1]), ([1.0, np.nan], [1.0, 1]), ([1.0, -1], [1.0, 1]), ([1.0, 1], [1.0])],
)
def test_jit_refuses_bad_input(values, r):
    with pytest.raises(ValueError, match="must"):
        factor_and_solve(
            NormalEquations(np.eye(2), "cholesky").state, np.array(values), np.array(r)
        )


def test_an_iterative_backend_has_no_state():
    with pytest.raises(ValueError, match="have a state for compiled code, not 'pcg'"):
        _ = NormalEquations(np.eye(2), "pcg").state


def test_a_caller_of_jit_can_be_cached(tmp_path):
    script = """
        import numba, numpy as np, scipy.sparse as sp
        from dikin.kernels import Cholesky, jit

        @numba.njit(cache=True)
        def solve(state, values, r):
            jit.factor(state, values)
            jit.solve(state, r, r)
            return r[0]

        state = Cholesky(sp.eye_array(2)).state
        print(solve(state, np.full(2, 4.0), np.ones(2)), len(solve.stats.cache_hits))
    """
    assert run_script(tmp_path, script, PYTHONWARNINGS="error").split() == ["0.25", "0"]
    again = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True
    )
    assert again.stdout.split() == ["0.25", "1"]


def test_a_factor_is_a_linear_operator():
    M = laplacian(30)
    smallest = eigsh(M, 1, sigma=0, OPinv=Cholesky(M).as_linear_operator())[0]
    assert smallest == pytest.approx(2 - 2 * np.cos(np.pi / 31))
    system = NormalEquations(np.diag([1.0, 2]))
    system.factor([1, 1])
    np.testing.assert_allclose(system.as_linear_operator() @ np.eye(2), np.diag([1, 0.25]))


COPIES = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]


@pytest.mark.parametrize("duplicate", COPIES, ids=["copy", "deepcopy", "pickle"])
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_copy_of_normal_equations_is_independent(duplicate, method):
    system = NormalEquations(wide_matrix(0, 60), method)
    r = np.ones(60)
    system.factor(np.ones(180))
    y = system.solve(r)
    other = duplicate(system)
    np.testing.assert_allclose(other.solve(r), y)
    other.factor(np.full(180, 2.0))
    np.testing.assert_allclose(other.solve(r), y / 4)
    np.testing.assert_allclose(system.solve(r), y)


@pytest.mark.parametrize("duplicate", COPIES, ids=["copy", "deepcopy", "pickle"])
def test_a_copy_of_a_cholesky_is_independent(duplicate):
    M = laplacian(9, 9)
    b = np.ones(81)
    other = duplicate(factor := Cholesky(M))
    other.refactor(2 * M)
    np.testing.assert_allclose(other.solve(b), factor.solve(b) / 2)
    np.testing.assert_allclose(factor_and_solve(other.state, M.data, b)[1], factor.solve(b))


def _solution(threads, seed=0):
    system = NormalEquations(wide_matrix(seed, 1500), threads=threads)
    system.factor(np.linspace(0.1, 10, 4500))
    return system.solve(np.ones(1500)).tobytes()


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_the_same_input_and_thread_count_give_the_same_bits_even_from_competing_threads(threads):
    alone = [_solution(threads, seed) for seed in range(3)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(_solution, [threads] * 12, [0, 1, 2] * 4)) == alone * 4


def test_one_factor_can_be_shared_by_threads():
    factor = Cholesky(laplacian(14, 14, 14))
    B = np.random.default_rng(0).standard_normal((40, 14**3))
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(factor.solve, B)), [factor.solve(b) for b in B])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_factor_survives_fork(tmp_path):
    script = """
        import os, numpy as np, scipy.sparse as sp
        from dikin.kernels import Cholesky

        M = sp.csc_array(np.eye(500) + 1)
        factor = Cholesky(M, threads=2)
        x = factor.solve(np.arange(500))
        child = os.fork()
        factor.refactor(M)
        same = np.array_equal(factor.solve(np.arange(500)), x)
        if child == 0:
            os._exit(0 if same else 1)
        print(same, os.waitpid(child, 0)[1])
    """
    assert run_script(tmp_path, script).split() == ["True", "0"]


def test_a_long_factorisation_returns_to_python_and_can_be_stopped(monkeypatch):
    monkeypatch.setattr(schedule, "ROUND", 1e5)
    M = laplacian(12, 12, 12)
    b = np.ones(12**3)
    factor = Cholesky(M, threads=2)
    with deadline(0.0), pytest.raises(OutOfTimeError):
        factor.refactor(M)
    with pytest.raises(np.linalg.LinAlgError, match="did not finish"):
        factor.solve(b)
    factor.refactor(M)
    np.testing.assert_allclose(M @ factor.solve(b), b)
