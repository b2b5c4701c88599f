"""dikin as CVXOPT's ``kktsolver``: minimise cᵀx over G x ≤ h."""

import cvxopt
import numpy as np
import scipy.sparse as sp

from dikin.kernels import NormalEquations


def kktsolver_for(G):
    """Return the function with which CVXOPT factors and solves its KKT systems.

    CVXOPT asks for Gᵀu_z = b_x and G u_x − W² u_z = b_z, with W diagonal, and wants back u_x and
    W u_z. That is the augmented system of A = Gᵀ and d = 1/W.
    """
    system = NormalEquations(G.T)

    def factor(scaling):
        d = np.asarray(scaling["di"]).ravel()
        system.factor(d)

        def solve(x, y, z):
            # These are views, so CVXOPT sees what is written.
            b_x = np.asarray(x)[:, 0]
            b_z = np.asarray(z)[:, 0]
            u_z, u_x = system.solve_augmented(b_z, b_x)
            b_x[:] = u_x
            b_z[:] = u_z / d

        return solve

    return factor


def solve(c, G, h):
    entries = sp.coo_array(G)
    matrix = cvxopt.spmatrix(entries.data, entries.row.tolist(), entries.col.tolist(), G.shape)
    options = {"show_progress": False}
    return cvxopt.solvers.conelp(
        cvxopt.matrix(c), matrix, cvxopt.matrix(h), kktsolver=kktsolver_for(G), options=options
    )


def random_polytope(n=200):
    """Random half-spaces around the origin, inside a box."""
    random = np.random.default_rng(0)
    cuts = random.standard_normal((2 * n, n)) * (random.random((2 * n, n)) < 0.02)
    G = sp.vstack([sp.csr_array(cuts), sp.eye_array(n), -sp.eye_array(n)], format="csr")
    return random.standard_normal(n), G, np.ones(4 * n)


if __name__ == "__main__":
    answer = solve(*random_polytope())
    objective = answer["primal objective"]
    print(f"{answer['status']}: {objective:.6f} after {answer['iterations']} iterations")
