"""The entries of a model's matrix that constrain x, and so decide its structure."""

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.sparse import to_scipy
from dikin.kernels.runtime.array_types import Flags
from dikin.structure.models.model import Model


def bounded_rows(model: Model) -> Flags:
    return (model.row_lower > -np.inf) | (model.row_upper < np.inf)


def constraining(model: Model) -> sp.csc_array:
    """A, without zeros or the entries of free rows and fixed columns."""
    A = to_scipy(model.A, len(model.row_lower)).copy()
    movable = np.repeat(model.lower < model.upper, np.diff(A.indptr))
    A.data *= bounded_rows(model)[A.indices] & movable
    A.eliminate_zeros()
    return A
