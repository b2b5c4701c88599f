"""The quadratic part of an objective, as the MPS and LP readers find it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.formats.common.tokens import Words
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.quadratic_program import ConvexProgram, with_hessian


class Products(NamedTuple):
    """The terms ``value·x[first]·x[second]`` of xᵀQx. The objective holds half of their sum."""

    names: Words  # one for each term, for messages
    first: Indices
    second: Indices
    value: Floats


class Parts(NamedTuple):
    linear: LinearProgram
    products: Products | None

    def program(self) -> ConvexProgram:
        """A quadratic program if any product is not zero. It must be convex."""
        if self.products is None:
            return self.linear
        names, first, second, value = self.products
        n = len(self.linear.c)
        with np.errstate(all="ignore"):
            given = sp.csc_array((value, (first, second)), shape=(n, n))
            halves = 0.5 * (sp.tril(given, -1) + sp.triu(given, 1).T)
            Q = sp.csc_array(halves + halves.T + sp.diags_array(given.diagonal()))
        if not np.isfinite(Q.data).all():
            names.refuse(~np.isfinite(Q[first, second]), "the quadratic term of {} is infinite")
        if not Q.count_nonzero():
            return self.linear
        try:
            return with_hessian(self.linear, Q)
        except ValueError as error:
            raise names.text.error(names.start[0], str(error)) from None


def upper_triangle(program: ConvexProgram) -> sp.coo_array | None:
    """Q's entries on and above the diagonal, row by row, or None if there are none."""
    if isinstance(program, LinearProgram) or program.Q.nnz == 0:
        return None
    return sp.triu(program.Q, format="csr").tocoo()
