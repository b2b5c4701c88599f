"""Models to write, and ways to compare what is read back by dikin or by HiGHS."""

import highspy
import numpy as np
import scipy.sparse as sp

import dikin
from tools.compare_readers import load_in_highs

INF = np.inf
VECTORS = ("c", "row_lower", "row_upper", "lower", "upper", "offset", "maximize")


def read_with_highs(path):
    lp = load_in_highs(path).getLp()
    A = lp.a_matrix_
    return dikin.LinearProgram(
        lp.col_cost_,
        sp.csc_array((A.value_, A.index_, A.start_), shape=(lp.num_row_, lp.num_col_)),
        row_lower=lp.row_lower_,
        row_upper=lp.row_upper_,
        lower=lp.col_lower_,
        upper=lp.col_upper_,
        offset=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        row_names=lp.row_names_,
        column_names=lp.col_names_,
    )


def assert_equal(lp, other):
    for name in VECTORS:
        np.testing.assert_array_equal(getattr(lp, name), getattr(other, name), name)
    assert (lp.A != other.A).nnz == 0
    assert (lp.row_names, lp.column_names) == (other.row_names, other.column_names)


def bits(lp):
    arrays = [
        *(getattr(lp, name) for name in VECTORS),
        lp.A.data,
        lp.A.indices.tolist(),
        lp.A.indptr.tolist(),
    ]
    return [np.asarray(array).tobytes() for array in arrays]


def random_program(seed, m=30, n=40):
    """Every kind of row and column bound, with empty rows and columns. The ranges are exact."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=2)
    rows = [(-INF, a), (b, INF), (a, a), (-INF, INF), (0, INF), (-INF, 0), (-1.5, 4), (-8, 0.25)]
    columns = [*rows, (0, 0), (0, -1), (2, 1), (-0.0, INF), (0, abs(a)), (-INF, -abs(b))]
    (row_lower, row_upper) = rng.choice(rows, m).T
    (lower, upper) = rng.choice(columns, n).T
    return dikin.LinearProgram(
        rng.normal(size=n) * rng.integers(0, 2, n),
        rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.05),
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        offset=[0.0, -0.0, a][seed % 3],
        maximize=seed % 2 == 1,
        row_names=[f"row[{i},é]" for i in range(m)],
        column_names=[f"x{j}" for j in range(n)],
    )


def named(names, **arguments):
    n = len(names)
    arguments = {
        "row_lower": -1,
        "row_upper": 2,
        "lower": -INF,
        "upper": 3,
        "offset": 4,
    } | arguments
    return dikin.LinearProgram(
        np.ones(n), np.eye(n), row_names=names, column_names=names, **arguments
    )
