import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin import LinearProgram


def test_arguments_are_copied_broadcast_and_frozen():
    c = np.array([1.0, 2])
    A = sp.coo_array(([1, 2, 3], ([0, 0, 0], [0, 0, 1])))
    lp = LinearProgram(c, A, row_upper=4, upper=[1e20, 5])
    c[0] = 9
    assert isinstance(lp.A, sp.csc_array)
    assert (lp.c.tolist(), lp.A.toarray().tolist(), A.nnz) == ([1, 2], [[3, 3]], 3)
    assert (lp.row_lower.tolist(), lp.lower.tolist(), lp.upper.tolist()) == (
        [-np.inf],
        [0, 0],
        [np.inf, 5],
    )
    for copy in (lp, pickle.loads(pickle.dumps(lp))):
        for array in (copy.c, copy.A.data, copy.upper):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
    with pytest.raises(AttributeError, match="replace"):
        lp.offset = 1


def test_replace_gives_a_changed_copy():
    lp = LinearProgram([1, 2], [[1, 1]], row_lower=1, column_names=["a", "b"])
    assert dikin.solve(lp).x.round(6).tolist() == [1, 0]
    changed = lp.replace(c=[3, 2])
    assert (lp.c[0], changed.column_names) == (1, ("a", "b"))
    assert dikin.solve(changed).x.round(6).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("changes", "error", "text"),
    [
        ({"c": [1, np.nan]}, ValueError, r"c\[1\] is nan"),
        ({"c": [1, 2, 3]}, ValueError, "A's 2 columns"),
        ({"c": ["a", "b"]}, TypeError, "c must hold real numbers"),
        ({"A": [[1, np.inf]]}, ValueError, r"A\[0, 1\] is inf"),
        ({"A": [1, 1]}, ValueError, "A must be a matrix"),
        ({"A": [[1, 1], [1]]}, ValueError, "rectangular"),
        ({"row_lower": [1, 2]}, ValueError, r"row_lower must have shape \(1,\)"),
        ({"upper": [1, np.nan]}, ValueError, r"upper\[1\] is nan"),
        ({"upper": [1, None]}, ValueError, r"upper\[1\].*use inf"),
        ({"lower": np.inf}, ValueError, r"lower\[0\] is inf"),
        ({"offset": np.nan}, ValueError, "offset"),
        ({"maximize": "yes"}, TypeError, "maximize"),
        ({"column_names": ["a", "a"]}, ValueError, r"column_names\[1\] repeats"),
        ({"row_names": [1]}, TypeError, r"row_names\[0\]"),
        ({"b": 1}, TypeError, "no 'b'.*row_lower"),
    ],
)
def test_bad_input_is_named(changes, error, text):
    with pytest.raises(error, match=text):
        LinearProgram([1, 2], [[1, 1]]).replace(**changes)
