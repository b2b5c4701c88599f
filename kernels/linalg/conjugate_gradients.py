"""Preconditioned conjugate gradients."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.operators import Operator
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.kernels.runtime.deadline import checkpoint

Product = Callable[[Floats], Floats]
Preconditioner = Callable[[Floats, Floats], None]  # (r, out)

# A solve inside refinement need not go further: the recurrence has by then drifted from the true
# residual.
ATTAINABLE = 1e-13


class Outcome(NamedTuple):
    x: Floats  # the iterate with the least residual
    steps: int
    converged: bool
    definite: bool  # false if a step met curvature that is not positive


def conjugate_gradients(
    multiply: Product,
    precondition: Preconditioner,
    b: Floats,
    space: Space,
    tolerance: float,
    limit: int,
) -> Outcome:
    """From zero, until the residual's 2-norm is at most `tolerance`, or for `limit` steps."""
    x = np.zeros_like(b)
    p = np.zeros_like(b)
    z = np.empty_like(b)
    r = b.copy()
    best = x.copy()
    least = space.dot(r, r)
    # A power would raise on overflow.
    rho = math.inf
    steps = 0
    goal = tolerance * tolerance
    while least > goal and steps < limit:
        checkpoint()
        precondition(r, z)
        rho, previous = space.dot(r, z), rho
        _next_direction(p, z, rho / previous)
        q = multiply(p)
        curvature = space.dot(p, q)
        if not (0 < curvature < math.inf and 0 < rho < math.inf):
            return Outcome(best, steps, False, False)
        norm = space.sum(_advance, x, r, p, q, rho / curvature)
        steps += 1
        if norm < least:
            best[:] = x
            least = norm
    return Outcome(best, steps, least <= goal, True)


def unchanged(r: Floats, out: Floats) -> None:
    """No preconditioner."""
    out[:] = r


def normal_product(A: Operator, squares: Floats, regularization: Floats) -> Product:
    """Multiplication by A·diag(squares)·Aᵀ + diag(regularization)."""

    def multiply(y: Floats) -> Floats:
        x = A.rmatvec(y)
        x *= squares
        product = A.matvec(x)
        product += regularization * y
        return product

    return multiply


def inner_tolerance(r: Floats, space: Space, wanted: float) -> float:
    return max(wanted, ATTAINABLE * math.sqrt(space.dot(r, r)))


@kernel
def _next_direction(p: Floats, z: Floats, beta: float) -> None:
    for k in range(len(p)):
        p[k] = z[k] + beta * p[k]


@kernel(reassociate=True)
def _advance(
    first: int, end: int, x: Floats, r: Floats, p: Floats, q: Floats, step: float
) -> float:
    norm = 0.0
    for k in range(first, end):
        x[k] += step * p[k]
        r[k] -= step * q[k]
        norm += r[k] * r[k]
    return norm
