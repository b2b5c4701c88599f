"""The numbers in Venkaiah's "Deriving Karmarkar's LP algorithm using angular projection matrix".

A1 and §4.1 are steps in his derivation, and are written here as methods of one's own.
§5 and §5.1 are `method="angular"`. All of them start from e.
"""

import numpy as np

import dikin
from dikin.solvers import Angular, Point

EPSILON = 0.9
# Minimise x₁ − x₂ over x ≥ 0. A far bound keeps the driver from proving this unbounded at once.
ORTHANT = dikin.LinearProgram([1, -1], np.zeros((0, 2)), upper=1000)
# Minimise x₁ + 2·x₂ + 3·x₃ + 4·x₄ over Σ x = 4, x ≥ 0.
SIMPLEX = dikin.LinearProgram([1, 2, 3, 4], np.ones((1, 4)), row_lower=4, row_upper=4)


def step(x, uphill):
    """Go the fraction ε of the way to the boundary."""
    return x - EPSILON * uphill / (uphill / x).max()


class AlgorithmA1:
    """With no rows, the angular projection of c is D·c."""

    def iterates(self, problem, context):
        x = context.start.x
        while True:
            yield Point(x, context.start.y)
            x = step(x, x * problem.c)


class Procedure41:
    """It steps along Q·P·c, with Q = I − Σ (1 − xᵢ)·PᵢPᵢᵀ/Pᵢᵢ, and jams."""

    def iterates(self, problem, context):
        x = context.start.x
        identity = np.eye(len(x))
        system = context.system()
        system.factor(np.ones(len(x)))
        P = system.project(identity)
        while True:
            yield Point(x, context.start.y)
            Q = identity - P * ((1 - x) / P.diagonal()) @ P
            x = step(x, Q @ P @ problem.c)


def iterates(lp, method, steps=None):
    points = []
    start = np.ones(len(lp.c))
    dikin.solve(lp, method=method, start=start, max_iter=steps, callback=points.append)
    return [point.x for point in points]


if __name__ == "__main__":
    np.set_printoptions(precision=4, suppress=True)
    print("A1:  ", *iterates(ORTHANT, AlgorithmA1(), 3))
    print("§4.1:", iterates(SIMPLEX, Procedure41(), 30)[-1])
    print("§5:  ", iterates(SIMPLEX, Angular(step_fraction=EPSILON, inner_steps=3))[-1])
    print("§5.1:", iterates(SIMPLEX, Angular(step_fraction=EPSILON))[-1])
