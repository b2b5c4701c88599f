"""Doubtful matrices get a warning, malformed ones an error, and a bad answer is never silent."""

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.kernels import LDL, BlockQR, Cholesky, FactorizationError, NormalEquations, pcg
from dikin.kernels.linalg import arrays
from tests.kernels.matrices import METHODS, laplacian

BAND = sp.diags_array([-1.0, 4.0, -1.0], offsets=[-1, 0, 1], shape=(6, 6)).toarray()
READERS = {
    "Cholesky": Cholesky,
    "LDL": lambda M: LDL(M, np.ones(6)),
    "refactor": lambda M: Cholesky(sp.csc_array(BAND)).refactor(M),
    "pcg": lambda M: pcg(M, np.ones(6)),
}


@pytest.mark.parametrize("form", [np.array, sp.csc_array, sp.coo_array])
@pytest.mark.parametrize("reader", READERS)
def test_triangles_that_differ_give_a_warning_at_the_users_line(reader, form):
    M = BAND.copy()
    M[2, 3] = -1.001
    with pytest.warns(UserWarning, match=r"\[3, 2\] is -1.0 and .\[2, 3\] is -1.001") as caught:
        READERS[reader](form(M))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="only above the diagonal"):
        READERS[reader](form(np.triu(BAND)))


@pytest.mark.parametrize("reader", READERS)
def test_one_triangle_rounding_and_duplicates_give_none(reader, recwarn):
    rounded = BAND * (1 + 1e-12 * np.triu(np.ones((6, 6)), 1))
    rows, columns = np.nonzero(BAND)
    values = np.append(BAND[rows, columns] + (rows < columns), -1.0 * (rows < columns))
    repeated = sp.coo_array((values, (np.tile(rows, 2), np.tile(columns, 2))))
    for M in (np.tril(BAND), rounded, repeated):
        READERS[reader](M)
    assert not recwarn.list


def test_differences_that_cancel_in_a_plain_sum_are_found():
    M = BAND.copy()
    M[0, 1] += 0.5
    M[4, 5] -= 0.5
    with pytest.warns(UserWarning, match=r"M\[1, 0\]"):
        Cholesky(M)


def test_refactor_takes_a_matrix_from_which_scipy_has_dropped_entries():
    M = sp.csc_array(BAND)
    fewer = M + sp.coo_array(([1.0, 1.0], ([2, 3], [3, 2])), shape=(6, 6))
    assert fewer.nnz == M.nnz - 2
    factor = Cholesky(M)
    factor.refactor(fewer)
    np.testing.assert_allclose(fewer @ factor.solve(np.arange(6)), np.arange(6), atol=1e-14)


def test_pcg_returns_its_best_iterate_when_rounding_stops_it():
    result = pcg(1e-4 * np.array([[2.0, 1], [1, 3]]), [1, 1], tol=0, max_iter=100)
    np.testing.assert_allclose(result.x, [4000, 2000])
    grid = laplacian(12, 12)
    neumann = sp.csc_array(grid - sp.diags_array(np.ravel(grid.sum(axis=1))))
    for seed in range(10):
        b = np.random.default_rng(seed).standard_normal(144)
        result = pcg(neumann, b - b.mean() + 1e-9, tol=1e-14)
        assert not result.converged
        assert np.abs(neumann @ result.x - (b - b.mean())).max() < 1e-6


@pytest.mark.parametrize("M", [[[0.0, 1], [1, 0]], [[1.0, 0], [0, -1e-6]], [[0.0, 0], [0, 0]]])
def test_pcg_still_refuses_what_is_not_semidefinite(M):
    with pytest.raises(FactorizationError):
        pcg(M, [1.0, M[1][1] != 0])


MASKED = np.ma.array([1.0, 1.0], mask=[1, 0])
MASKED_INDICES = np.ma.array([0, 1], mask=[1, 0])


@pytest.mark.parametrize(
    "call",
    [
        lambda: dikin.LinearProgram([1, 1], [[1, 1]], upper=MASKED),
        lambda: dikin.LinearProgram([1, 1], [MASKED]),
        lambda: dikin.LinearProgram([1, np.ma.masked], [[1, 1]]),
        lambda: dikin.linprog([1, 1], bounds=[MASKED, (0, 1)]),
        lambda: dikin.solvers.DantzigWolfe(MASKED_INDICES),
        lambda: Cholesky(np.ma.masked_equal(np.eye(2), 0)),
        lambda: Cholesky(np.eye(2), ordering=MASKED_INDICES),
        lambda: Cholesky(np.eye(2)).solve(MASKED),
        lambda: Cholesky(np.eye(2)).update(MASKED),
        lambda: NormalEquations(np.eye(2)).factor(MASKED),
        lambda: NormalEquations(np.eye(2)).update(MASKED_INDICES, 1.0),
        lambda: pcg(np.eye(2), MASKED),
    ],
)
def test_masked_entries_are_refused(call):
    with pytest.raises(ValueError, match="masked entries"):
        call()


def test_a_mask_that_hides_nothing_is_accepted():
    assert Cholesky(np.eye(2)).solve(np.ma.array([3.0, 4.0])).tolist() == [3, 4]


def spoiled(form, spoil):
    M = sp.csc_array(BAND).asformat(form)
    spoil(M)
    return M


MALFORMED = [
    ("csc", lambda M: M.indptr.put(-1, 0)),
    ("csc", lambda M: M.indptr.put(-1, 10**6)),
    ("csr", lambda M: M.indptr.put(2, -5)),
    ("csr", lambda M: M.indices.put(3, -1)),
    ("csr", lambda M: setattr(M, "indices", M.indices[:-1])),
    ("bsr", lambda M: M.indices.put(1, 10**9)),
    ("bsr", lambda M: M.indptr.put(-1, 10**6)),
    ("coo", lambda M: M.coords[0].put(3, 6)),
    ("coo", lambda M: setattr(M, "data", M.data[:-1])),
    ("lil", lambda M: M.rows[2].__setitem__(0, 10**9)),
    ("lil", lambda M: M.data[2].extend([1.0] * 1000)),
    ("dia", lambda M: setattr(M, "offsets", M.offsets[:-1])),
]


@pytest.mark.parametrize(("form", "spoil"), MALFORMED)
def test_malformed_indices_are_refused_in_every_format(form, spoil):
    calls = [*READERS.values(), NormalEquations, Cholesky(BAND).solve]
    for call in (*calls, lambda M: dikin.LinearProgram(np.ones(6), M)):
        with pytest.raises(ValueError, match="is not a valid sparse matrix"):
            call(spoiled(form, spoil))


def test_more_entries_than_an_index_can_count_are_refused():
    M = sp.csc_array(BAND)
    M.data = np.broadcast_to(1.0, arrays.MAX_ENTRIES + 1)
    for call in (Cholesky, NormalEquations):
        with pytest.raises(ValueError, match="2,147,483,647 entries"):
            call(M)


@pytest.mark.parametrize("scale", [1e-80, 1e-20, 1e20, 1e80, 1e140])
@pytest.mark.parametrize("method", ["cholesky", "augmented", "smw", "rank-one"])
def test_the_units_of_d_do_not_matter(method, scale):
    system = NormalEquations(BAND, method)
    system.factor(np.full(6, scale))
    np.testing.assert_allclose(BAND @ BAND @ system.solve(np.ones(6)) * scale**2, 1)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_well_conditioned_system_is_solved_however_widely_d_spreads(method):
    A = np.array([[1.0, 3, 0, 3, -2, -2, -3, 3], [3, 1, 2, -1, 0, 3, 0, 0]])
    d = 10.0 ** np.array([-10, 7, -10, -6, -6, -8, -7, 8])
    system = NormalEquations(A, method)
    system.factor(d)
    np.testing.assert_allclose((A * d) @ (A * d).T @ system.solve([2, 1]), [2, 1], rtol=1e-11)


@pytest.mark.parametrize("method", [*METHODS, "block-qr"], ids=str)
def test_an_inconsistent_system_reports_a_large_residual(method):
    A = np.array([[1.0, 2, 3], [2, 4, 6], [0, 1, 1]])
    if method == "block-qr":
        system = BlockQR(np.zeros((0, 0)), np.zeros((3, 0)), A, scenarios=1)
    else:
        system = NormalEquations(A, method)
    system.factor(np.ones(3))
    system.solve([1.0, 1.0, 1.0])
    assert system.info.residual > 0.1
