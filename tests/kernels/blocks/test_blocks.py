import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.kernels import BlockQR
from dikin.kernels.backends.conformance import backward_error, check_backend
from dikin.kernels.backends.system import System
from dikin.kernels.blocks.choices import NAMES, BlockChoice
from dikin.kernels.blocks.matrix import from_matrices
from dikin.kernels.runtime import deadline
from tools.projection_errors import projection_errors

SHAPES = {  # A₀, W, scenarios, the density of T
    "part of a batch": ((3, 8), (12, 30), 5, 0.1),
    "several groups": ((2, 5), (3, 7), 131, 0.3),
    "one scenario": ((2, 5), (30, 70), 1, 0.1),
    "several tiles": ((5, 50), (45, 90), 2, 0.1),
    "no first-stage rows": ((0, 4), (4, 9), 9, 0.3),
    "no links": ((2, 4), (4, 9), 9, 0.0),
    "no second-stage rows": ((2, 4), (0, 3), 3, 0.5),
    "tall W": ((1, 12), (7, 5), 3, 0.6),
    "empty W": ((1, 9), (2, 0), 3, 0.9),
}


def blocks(first, second, count, density, seed=0):
    random = np.random.default_rng(seed)

    def sparse(m, n, share):
        return random.standard_normal((m, n)) * (random.random((m, n)) < share)

    def varied(M):
        return [M * np.where(np.abs(M) > 1, 1 + random.random(M.shape), 1) for _ in range(count)]

    W = sparse(*second, 3 / max(second[0], 5))
    return sparse(*first, 0.7), varied(sparse(second[0], first[1], density)), varied(W)


def dependent_blocks(count):
    """Dependent rows in A₀, in [T W], in W alone, and between scenarios."""
    A0, T, W = blocks((3, 8), (9, 14), count, 0.15)
    A0[2] = A0[0] - 2 * A0[1]
    for Tk, Wk in zip(T, W, strict=True):
        Tk[:3] = 0.0
        Wk[2] = 0.3 * Wk[0] + Wk[1]
        Tk[5] = Tk[3] - Tk[4]
        Wk[5] = Wk[3] - Wk[4]
        Tk[6] = Tk[3] + np.arange(8)
        Wk[6] = Wk[3]
        Tk[7] = np.eye(1, 8)
        Wk[7] = 0.0
    return A0, T, W


def dense(A0, T, W):
    m, n = W[0].shape
    second = np.zeros((len(W) * m, len(W) * n))
    for k, Wk in enumerate(W):
        second[k * m : (k + 1) * m, k * n : (k + 1) * n] = Wk
    return np.block([[A0, np.zeros((len(A0), second.shape[1]))], [np.vstack(T), second]])


def backend(name, A0, T, W, threads=2):
    matrix = from_matrices(
        sp.csc_array(A0), [*map(sp.csc_array, T)], [*map(sp.csc_array, W)], len(W), threads
    )
    return BlockChoice(name)._build(matrix, "auto")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", SHAPES)
def test_block_backends_conform(name, shape):
    parts = blocks(*SHAPES[shape])
    check_backend(backend(name, *parts), dense(*parts), stable=name != "block-cholesky")


@pytest.mark.parametrize("seed", range(1, 12))
def test_block_qr_finds_the_rows_that_zeros_in_d_make_dependent(seed):
    parts = blocks(*SHAPES["tall W"])
    check_backend(backend("block-qr", *parts), dense(*parts), seed)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("count", "seed"), [(3, 0), (3, 2), (20, 2), (20, 3), (65, 0)])
def test_block_backends_conform_on_dependent_rows(name, count, seed):
    parts = dependent_blocks(count)
    check_backend(backend(name, *parts), dense(*parts), seed, stable=name != "block-cholesky")


@pytest.mark.parametrize("name", NAMES[1:])
def test_the_bits_do_not_depend_on_the_threads(name):
    parts = blocks((2, 5), (3, 7), 300, 0.3)
    solutions = []
    for threads in (1, 2, 3):
        system = System(backend(name, *parts, threads))
        system.factor(np.linspace(1, 9, system.A.columns.size))
        solutions.append(system.solve(system.A.matvec(np.ones(system.A.columns.size))))
    assert all(np.array_equal(y, solutions[0]) for y in solutions)


def test_auto_moves_to_qr_when_cholesky_loses_accuracy():
    """Each scenario's rows depend mostly on the linking columns, and W·D is all but singular."""
    parts = blocks((1, 60), (10, 10), 6, 0.5)
    random = np.random.default_rng(0)
    A = dense(*parts)
    system = System(backend("auto", *parts))
    system.factor(np.ones(A.shape[1]))
    assert system.backend.info.method == "block-cholesky"
    d = np.append(np.ones(60), 10 ** random.uniform(-20, 0, 60))
    system.factor(d)
    r = random.standard_normal(len(A))
    assert backward_error(A, d, 0.0, system.solve(r), r) < 1e-13
    assert system.backend.info.method == "block-qr"


def test_qr_projects_a_thousand_times_more_accurately_than_cholesky():
    errors = projection_errors(seeds=20)
    assert np.median(errors["block-qr"]) * 1000 <= np.median(errors["block-cholesky"])


@pytest.mark.parametrize("count", [3, 65])
def test_dependent_rows_leave_an_unrefined_projection_right(count):
    parts = dependent_blocks(count)
    random = np.random.default_rng(1)
    A = dense(*parts)
    factor = BlockQR(*parts)
    d = 10 ** random.uniform(-2, 2, A.shape[1])
    v = random.standard_normal(A.shape[1])
    factor.factor(d)
    rank = np.linalg.matrix_rank(A)
    basis = np.linalg.svd(A * d)[2][:rank]
    np.testing.assert_allclose(
        factor.project(v, refine=False), v - basis.T @ (basis @ v), rtol=0, atol=1e-8
    )
    assert factor.info.replaced_pivots == len(A) - rank


@pytest.mark.parametrize("refine", [True, False])
def test_products_by_the_pseudoinverse_and_its_transpose(refine):
    (A0, T, W) = blocks((3, 8), (6, 20), 10, 0.2)
    random = np.random.default_rng(0)
    A = dense(A0, T, [W[0]] * 10)
    factor = BlockQR(A0.tolist(), np.array(T), sp.csr_array(W[0]))
    d = random.uniform(0.1, 9, A.shape[1])
    v = random.standard_normal(A.shape[1])
    r = random.standard_normal(len(A))
    factor.factor(d)
    inverse = np.linalg.pinv(A * d)
    assert factor.shape == A.shape
    np.testing.assert_allclose(factor.pinv_matvec(r, refine), inverse @ r, atol=1e-11)
    np.testing.assert_allclose(factor.pinv_rmatvec(v, refine), inverse.T @ v, atol=1e-11)
    factor.factor(d, 0.5)
    M = (A * d * d) @ A.T + 0.5 * np.eye(len(A))
    np.testing.assert_allclose(factor.solve(r, refine), np.linalg.solve(M, r), atol=1e-11)


def test_the_factor_grows_linearly_with_the_scenarios():
    A0, T, W = blocks((3, 8), (12, 30), 1, 0.1)
    small, large = (BlockQR(A0, T[0], W[0], scenarios=count).info for count in (100, 800))
    assert 7.5 < large.bytes / small.bytes <= 8
    assert 7.5 < large.flops / small.flops <= 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: BlockQR(e, e, e), "scenarios= must give their number"),
        (lambda e: BlockQR(e, [e, e], [e] * 3), "2 in T, 3 in W"),
        (lambda e: BlockQR(e, [e, np.eye(3)], e), r"T\[1\] must have shape \(2, 2\)"),
        (lambda e: BlockQR(e, e, [e, e + np.nan]), r"W\[1\]\[0, 0\] is nan"),
        (lambda e: BlockQR(e, e, [e]).project(np.ones(4)), "no factor yet"),
        (lambda e: BlockQR(e, e, [e]).factor([1, 1, -1, 1]), r"d\[2\] is -1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.eye(2))


@pytest.mark.parametrize("name", NAMES)
def test_a_factorisation_looks_at_the_clock_between_batches_and_keeps_its_bits(name, monkeypatch):
    parts = blocks((2, 5), (3, 7), 20_003, 0.3)

    def solved(stretch):
        looks = []
        monkeypatch.setattr(deadline, "STRETCH", stretch)
        system = System(backend(name, *parts))
        monkeypatch.setattr(deadline, "checkpoint", lambda: looks.append(1))
        system.factor(np.linspace(1, 2, system.A.columns.size))
        return system.solve(np.ones(system.A.rows.size)), len(looks)

    (whole, few) = solved(np.inf)
    (pieces, many) = solved(0.0)
    assert np.array_equal(whole, pieces)
    assert many > 2 * few


def factored_qr():
    parts = blocks((3, 8), (6, 9), 40, 0.5)
    factor = BlockQR(*parts)
    d = np.linspace(1, 2, factor.shape[1])
    factor.factor(d)
    AD = dense(*parts) * d
    return factor, AD @ AD.T


def test_block_qr_solves_like_the_other_factors():
    factor, M = factored_qr()
    R = M @ np.random.default_rng(0).standard_normal((len(M), 3))
    out = np.empty_like(R)
    assert factor.solve(R, out=out) is out
    np.testing.assert_allclose(M @ out, R, atol=1e-9)
    np.testing.assert_allclose(factor.as_linear_operator() @ R, out)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(factor)).solve(R), out)


def test_threads_may_share_a_block_qr():
    factor, M = factored_qr()
    sides = np.random.default_rng(0).standard_normal((200, len(M))) @ M
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(factor.solve, sides))
    np.testing.assert_array_equal(together, [factor.solve(r) for r in sides])
