"""A linear solver of one's own, on SciPy's sparse LU."""

import scipy.sparse as sp
from scipy.sparse.linalg import splu

import dikin
from dikin.kernels import check_linear_solver


class SuperLU:
    def analyze(self, A):
        return NormalLU(A)


class NormalLU:
    def __init__(self, A):
        self.A = A

    def factor(self, d, regularization):
        M = self.A @ sp.diags_array(d * d) @ self.A.T + sp.diags_array(regularization)
        # The matrix is positive semidefinite, so its diagonal gives stable pivots.
        self.lu = splu(sp.csc_array(M), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)

    def solve(self, r):
        return self.lu.solve(r)


if __name__ == "__main__":
    check_linear_solver(SuperLU())
    lp = dikin.LinearProgram([3, 2], [[1, 1], [2, 1]], row_upper=[4, 6], maximize=True)
    result = dikin.solve(lp, linear_solver=SuperLU(), presolve=False)
    print(result, result.info)
