"""Quadratic programs with a known optimum."""

import numpy as np

import dikin
from tests import programs

KINDS = ("diagonal", "definite", "singular", "few columns")


def hessian(kind, n, seed=0):
    random = np.random.default_rng([seed, 9])
    F = {
        "diagonal": np.diag(random.integers(0, 3, n)),
        "definite": random.integers(-2, 3, (2 * n, n)),
        "singular": random.integers(-2, 3, (2, n)),
        "few columns": random.integers(1, 3, (3, n)) * (np.arange(n) % 4 == 0),
    }[kind]
    return 1.0 * F.T @ F


def planted(seed, kind, m=12, n=20):
    """An optimum of a linear program stays one if Q's gradient there is taken from the costs."""
    lp, _ = programs.planted(seed, m, n)
    x = dikin.solve(lp, method="dual-simplex").x
    Q = hessian(kind, n, seed)
    arguments = lp.__getstate__() | {"c": lp.c - Q @ x}
    return dikin.QuadraticProgram(Q, **arguments), lp.c @ x - x @ Q @ x / 2 + lp.offset


def tangent(qp, x):
    arguments = qp.__getstate__() | {"c": qp.c + qp.Q @ x, "offset": qp.offset - x @ qp.Q @ x / 2}
    del arguments["Q"]
    return dikin.LinearProgram(**arguments)


def assert_optimal(qp, result, optimum):
    programs.assert_optimal(tangent(qp, result.x), result, optimum)
