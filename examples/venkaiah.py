"""The numbers in Venkaiah's "Deriving Karmarkar's LP algorithm using angular projection matrix".

A1 and §4.1 are steps in his derivation, and are written out here. §5 and §5.1 are
`method="angular"`.
"""

import numpy as np

import dikin
from dikin.kernels import NormalEquations
from dikin.solvers import Angular

EPSILON = 0.9
COSTS = np.array([1.0, 2.0, 3.0, 4.0])  # to be minimised over Σ x = 4, x ≥ 0


def step(x, uphill):
    """Go the fraction ε of the way to the boundary."""
    return x - EPSILON * uphill / (uphill / x).max()


def algorithm_a1(c, steps):
    """Minimise cᵀx over x ≥ 0 from e. With no rows, the angular projection of c is D·c."""
    points = [np.ones(len(c))]
    for _ in range(steps):
        points.append(step(points[-1], points[-1] * c))
    return points[1:]


def procedure_4_1(c, steps=30):
    """Minimise cᵀx over Σ x = n from e, along Q·P·c with Q = I − Σ (1 − xᵢ)·PᵢPᵢᵀ/Pᵢᵢ. It jams."""
    x = np.ones(len(c))
    system = NormalEquations(x[None, :])
    system.factor(x)
    P = np.array([system.project(unit) for unit in np.eye(len(c))])
    for _ in range(steps):
        Q = np.eye(len(c)) - P * ((1 - x) / P.diagonal()) @ P
        x = step(x, Q @ P @ c)
    return x


def angular(inner_steps):
    lp = dikin.LinearProgram(COSTS, np.ones((1, 4)), row_lower=4, row_upper=4)
    method = Angular(step_fraction=EPSILON, inner_steps=inner_steps)
    return dikin.solve(lp, method=method, presolve=False).x


if __name__ == "__main__":
    np.set_printoptions(precision=4, suppress=True)
    print("A1:  ", *algorithm_a1(np.array([1.0, -1.0]), 3))
    print("§4.1:", procedure_4_1(COSTS))
    print("§5:  ", angular(inner_steps=3))
    print("§5.1:", angular(inner_steps=0))
