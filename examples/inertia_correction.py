"""Newton's method for equality constraints, with Ipopt's inertia correction.

A chain of equal links hangs between two pins, and takes the shape of least potential energy. From a
start that arches upward, plain Newton steps head for the maximum instead. A step goes downhill only
if the KKT matrix has one negative eigenvalue for each constraint, so the Hessian is shifted until
it does.
"""

import numpy as np
import scipy.sparse as sp

from dikin.kernels import LDL


def hang(links=40, span=0.7):
    """The joints of a chain of length one, as rows (x, y), and the number of shifted steps."""
    joints = links - 1
    difference = sp.eye_array(links, joints) - sp.eye_array(links, joints, k=-1)
    pin = np.zeros((2, links))
    pin[0, -1] = span
    along = np.linspace(0, 1, links + 1)[1:-1]
    z = np.concatenate([span * along, 0.3 * np.sin(np.pi * along)])
    weight = np.repeat([0.0, 1 / links], joints)
    tension = np.full(links, -1.0)
    factor = None
    shifted = 0
    for _ in range(200):
        dx, dy = (difference @ z.reshape(2, joints).T).T + pin
        excess = links * (dx**2 + dy**2 - links**-2) / 2
        J = links * sp.hstack([sp.diags_array(side) @ difference for side in (dx, dy)])
        residual = np.concatenate([weight + J.T @ tension, excess])
        if np.abs(residual).max() < 1e-10:
            return z.reshape(2, joints).T, shifted
        curvature = links * difference.T @ sp.diags_array(tension) @ difference
        H = sp.block_diag([curvature, curvature])
        shift = 0.0
        while True:
            K = sp.block_array([[H + shift * sp.eye_array(2 * joints), J.T], [J, None]])
            if factor is None:
                factor = LDL(_with_all_entries(K, difference))
            factor.refactor(K)
            if factor.inertia == (2 * joints, links, 0):
                break
            shift = max(1e-2, 4 * shift)
        shifted += shift > 0
        step = factor.solve(-residual)
        length = min(1.0, 0.05 / np.abs(step[: 2 * joints]).max())
        z = z + length * step[: 2 * joints]
        tension = tension + length * step[2 * joints :]
    raise RuntimeError("Newton's method did not converge")


def _with_all_entries(K, difference):
    """A matrix with every entry that a later K may have, as SciPy drops those that are zero."""
    link = abs(difference)
    H = sp.block_diag([link.T @ link] * 2)
    J = sp.hstack([link, link])
    return abs(K) + sp.block_array([[H, J.T], [J, None]])


if __name__ == "__main__":
    shape, shifted = hang()
    print(f"The chain sags by {-shape[:, 1].min():.4f}; {shifted} steps needed a shift.")
