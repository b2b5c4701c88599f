"""A complete interior-point method on `NormalEquations`: minimise cᵀx over A x = b, x ≥ 0."""

import numpy as np
import scipy.sparse as sp

from dikin.kernels import NormalEquations


def longest_step(v, dv):
    """The largest step, up to one, that keeps v + step·dv from going negative."""
    return 1 / max(1.0, np.max(-dv / v))


def interior_point(A, b, c, tol=1e-8):
    m, n = A.shape
    system = NormalEquations(A)  # ordering and symbolic analysis happen once, here
    x = np.ones(n)
    y = np.zeros(m)
    z = np.ones(n)

    def newton(target):
        """The step towards A x = b, Aᵀy + z = c and x·z = target."""
        dx, dy = system.solve_augmented(c - A.T @ y - target / x, b - A @ x)
        return dx, dy, (target - z * dx) / x - z

    for _ in range(100):
        errors = (np.abs(A @ x - b).max(), np.abs(A.T @ y + z - c).max(), x @ z / (1 + abs(c @ x)))
        if max(errors) < tol:
            return x, y
        system.factor(np.sqrt(x / z))
        dx, dy, dz = newton(0.0)  # Mehrotra's predictor
        reached = (x + longest_step(x, dx) * dx) @ (z + longest_step(z, dz) * dz)
        dx, dy, dz = newton((reached / (x @ z)) ** 3 * (x @ z) / n - dx * dz)  # and corrector
        primal = 0.99 * longest_step(x, dx)
        dual = 0.99 * longest_step(z, dz)
        x = x + primal * dx
        y = y + dual * dy
        z = z + dual * dz
    raise RuntimeError("no convergence")


def transportation(sources=30, sinks=40):
    """Ship equal supplies to equal demands. One row depends on the others, which does no harm."""
    shipped = sp.kron(sp.eye(sources), np.ones((1, sinks)))
    received = sp.kron(np.ones((1, sources)), sp.eye(sinks))
    b = np.repeat([float(sinks), float(sources)], [sources, sinks])
    A = sp.vstack([shipped, received], format="csc")
    c = np.random.default_rng(0).uniform(1, 9, sources * sinks)
    return A, b, c


if __name__ == "__main__":
    A, b, c = transportation()
    x, y = interior_point(A, b, c)
    print(f"cost {c @ x:.6f}, dual bound {b @ y:.6f}")
