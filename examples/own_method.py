"""A method of one's own in twenty lines: infeasible primal-dual path following."""

import numpy as np
import scipy.sparse as sp

import dikin
from dikin.solvers import Point


class PathFollower:
    def iterates(self, problem, context):
        A, b, c = problem.A, problem.b, problem.c
        h = np.append(problem.lower, -problem.upper)  # the bounds are G·x − s = h, with s ≥ 0
        unit = sp.eye_array(len(c), format="csr")
        G, h = sp.vstack([unit, -unit], format="csr")[np.isfinite(h)], h[np.isfinite(h)]
        x, y = np.zeros(len(c)), np.zeros(len(b))
        s, z = np.full((2, len(h)), 1000.0)
        system = context.system()
        while True:
            mu = s @ z / max(len(s), 1)
            yield Point(x, y, details={"mu": mu})
            system.factor((abs(G).T @ (z / s) + 1e-12) ** -0.5)
            aim = (0.1 * mu - z * (G @ x - h - s)) / s  # Newton's step aims at s·z = μ/10
            dx, dy = system.solve_augmented(c - A.T @ y - G.T @ aim, b - A @ x)
            ds = G @ (x + dx) - h - s
            dz = (0.1 * mu - z * ds) / s - z
            step = 0.95 / np.append(-ds / s, -dz / z).max(initial=0.95)
            x, y, s, z = x + step * dx, y + step * dy, s + step * ds, z + step * dz


if __name__ == "__main__":
    lp = dikin.LinearProgram([3, 2], [[1, 1], [2, 1]], row_upper=[4, 6], maximize=True)
    print(dikin.solve(lp, method=PathFollower(), verbose=True))
