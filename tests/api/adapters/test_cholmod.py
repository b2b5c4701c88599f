import sys
from importlib import util
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.adapters import cholmod
from tests.kernels.matrices import definite_matrix, laplacian, needs_cholmod, random_matrix

# These tests of scikit-sparse's also loop over complex matrices, and get a real one in their place.
PARTLY_COMPLEX = ["test_beta", "test_convenience"]
REAL = [
    "test_CholmodNotPositiveDefiniteError",
    "test_cholesky_matrix_market",
    "test_cholesky_smoke_test",
    "test_natural_ordering_method",
    "test_solve_edge_cases",
    "test_update_downdate",
    "test_writeability",
]


@pytest.fixture
def their_tests(monkeypatch):
    """scikit-sparse's own test module, with the adapter in place of `sksparse.cholmod`."""
    folder = Path(util.find_spec("sksparse").origin).parent
    if not (folder / "test_cholmod.py").exists():
        pytest.skip("needs scikit-sparse 0.4")
    resources = ModuleType("pkg_resources")  # which setuptools no longer has
    resources.resource_filename = lambda _, name: str(folder / name)
    monkeypatch.setitem(sys.modules, "pkg_resources", resources)
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", cholmod)
    spec = util.spec_from_file_location("their_tests", folder / "test_cholmod.py")
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.complex_matrix = module.real_matrix
    module.complex = float
    return module


@needs_cholmod
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("name", REAL + PARTLY_COMPLEX)
def test_scikit_sparses_own_tests_pass(their_tests, name):
    assert {one for one in vars(their_tests) if one.startswith("test_")} == {
        "test_complex",
        *REAL,
        *PARTLY_COMPLEX,
    }
    getattr(their_tests, name)()


@pytest.mark.parametrize("ordering", ["natural", "default"])
def test_p_stays_and_the_factors_are_numpys_after_fill(ordering):
    random = np.random.default_rng(0)
    M = definite_matrix(random, 80, 1.5)
    factor = cholmod.cholesky(sp.csc_array(M), 0.5, ordering_method=ordering)
    p = factor.P()
    C = random_matrix(random, 80, 3, 6)
    factor.update_inplace(sp.csc_array(C))
    L = np.linalg.cholesky((M + 0.5 * np.eye(80) + C @ C.T)[p][:, p])
    b = random.standard_normal((80, 2))
    assert np.array_equal(factor.P(), p)
    np.testing.assert_allclose(factor.L().toarray(), L, atol=1e-12)
    np.testing.assert_allclose(L @ factor.solve_L(b, False), b, atol=1e-12)
    np.testing.assert_allclose(L.T @ factor.solve_Lt(b, False), b, atol=1e-12)
    np.testing.assert_allclose(factor.LD().diagonal(), L.diagonal() ** 2)


def test_a_sparse_inverse_is_sparse():
    M = sp.block_diag([laplacian(3)] * 70, format="csc")
    inverse = cholmod.cholesky(M).inv()
    assert inverse.nnz == 9 * 70
    np.testing.assert_allclose((inverse @ M).toarray(), np.eye(210), atol=1e-14)


def test_only_a_simplicial_factor_takes_negative_pivots():
    K = sp.csc_array([[1.0, 2], [2, -1]])
    np.testing.assert_allclose(K @ cholmod.cholesky(K, mode="simplicial")([1, 2]), [1, 2])
    with pytest.raises(cholmod.CholmodNotPositiveDefiniteError) as failure:
        cholmod.cholesky(K, mode="supernodal", ordering_method="natural")
    assert failure.value.column == 1


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: cholmod.cholesky(1j * sp.eye_array(2)), "complex"),
        (lambda: cholmod.cholesky(sp.eye_array(2))(1j * np.ones(2)), "complex"),
        (lambda: cholmod.cholesky(sp.eye_array(2), mode="fast"), "mode must be"),
        (lambda: cholmod.cholesky(sp.eye_array(2, 3)), "square"),
    ],
)
def test_what_is_not_offered_is_named(call, text):
    with pytest.raises(cholmod.CholmodError, match=text):
        call()
