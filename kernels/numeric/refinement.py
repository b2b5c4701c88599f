"""Iterative refinement of a solve with a symmetric matrix.

One plain step is usually enough, and all right-hand sides take it together. After that, each
correction is made orthogonal to the earlier ones in its effect on the residual, as in the
generalised conjugate residual method. So k replaced pivots take about k steps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dikin.kernels.numeric.solves import Solves
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.threads import parallel, team
from dikin.kernels.symbolic.common.mirror import Mirrored

# Refinement ends at this backward error,
ATTAINABLE = 1e-14
# or after this many steps, or when so many steps in a row have not halved the error.
MOST_STEPS = 20
PATIENCE = 3
# With fewer entries times right-hand sides, one thread computes the residuals sooner.
SHARED_FROM = 50_000


class SymmetricMatrix(NamedTuple):
    """The pattern's entries are ``data[pattern.label]``, and `diagonal` is added to them."""

    pattern: Mirrored
    data: Floats
    diagonal: Floats


def refine(K: SymmetricMatrix, factor: Solves, b: Floats, x: Floats) -> tuple[float, int]:
    """Improve in place a vector x, or a matrix that is stored by columns.

    Returns the largest backward error, and the number of steps.
    """
    B, X = (b[None], x[None]) if b.ndim == 1 else (np.ascontiguousarray(b.T), x.T)
    R, errors = _residuals(K, B, X, factor.threads)
    if (worst := max(errors.tolist(), default=0.0)) <= ATTAINABLE:
        return worst, 0
    corrected = np.empty_like(X)
    factor.solve_many(R.T, corrected.T)
    with np.errstate(all="ignore"):
        corrected += X
    new_errors = _residuals(K, B, corrected, factor.threads)[1]
    np.copyto(X, corrected, where=(new_errors < errors)[:, None])
    errors = np.minimum(errors, new_errors)
    steps = len(X)
    for k in (errors > ATTAINABLE).nonzero()[0]:
        errors[k], more = _conjugate_residuals(K, factor.solve, B[k], X[k])
        steps += more
    return float(errors.max()), steps


def _residuals(
    K: SymmetricMatrix, B: Floats2D, X: Floats2D, threads: int
) -> tuple[Floats2D, Floats]:
    """The residual and the backward error for each row of X."""
    R = np.empty_like(X)
    errors = np.empty(len(X))
    threads = min(threads, len(X), 1 + len(X) * len(K.data) // SHARED_FROM)
    _all_residuals(team(threads), threads, K, B, X, R, errors)
    return R, errors


@unchecked
@kernel
def _all_residuals(
    board: Offsets,
    threads: int,
    K: SymmetricMatrix,
    B: Floats2D,
    X: Floats2D,
    R: Floats2D,
    errors: Floats,
) -> None:
    _some_residuals(board, max(threads, 1), (K, B, X, R, errors))


@parallel
@inner
def _some_residuals(
    part: int, parts: int, K: SymmetricMatrix, B: Floats2D, X: Floats2D, R: Floats2D, errors: Floats
) -> None:
    for k in range(part, len(X), parts):
        errors[k] = residual(K, B[k], X[k], R[k])


def _conjugate_residuals(
    K: SymmetricMatrix, solve: Callable[[Floats, Floats], None], b: Floats, x: Floats
) -> tuple[float, int]:
    r = np.empty_like(b)
    errors = [residual(K, b, x, r)]
    iterate = x.copy()
    steps: list[tuple[Floats, Floats]] = []
    while ATTAINABLE < errors[-1] < np.inf and len(steps) < MOST_STEPS:
        if len(errors) > PATIENCE and min(errors[-PATIENCE:]) > min(errors[:-PATIENCE]) / 2:
            break
        checkpoint()
        if not _step(K, solve, r, iterate, steps):
            break
        errors.append(residual(K, b, iterate, r))
        if errors[-1] < min(errors[:-1]):
            x[:] = iterate
    return min(errors), len(steps)


@np.errstate(all="ignore")
def _step(
    K: SymmetricMatrix,
    solve: Callable[[Floats, Floats], None],
    r: Floats,
    x: Floats,
    steps: list[tuple[Floats, Floats]],
) -> bool:
    """Add one correction to x and to `steps`, with its effect of norm one, if there is any."""
    correction = np.empty_like(r)
    effect = np.empty_like(r)
    solve(r / np.abs(r).max(), correction)
    residual(K, np.zeros_like(r), correction, effect)
    for earlier, its_effect in steps:
        overlap = _dot(effect, its_effect)
        correction -= overlap * earlier
        effect -= overlap * its_effect
    norm = np.sqrt(_dot(effect, effect))
    if not 0 < norm < np.inf:
        return False
    correction /= norm
    effect /= norm
    x -= _dot(r, effect) * correction
    steps.append((correction, effect))
    return True


def _dot(u: Floats, v: Floats) -> float:
    """Without the BLAS, whose threads would compete with the factor's, and change the bits."""
    return float(np.einsum("i,i", u, v))


@kernel
def residual(K: SymmetricMatrix, b: Floats, x: Floats, r: Floats) -> float:
    """Set r = b − K·x, and return the backward error max |r| / max (|K|·|x| + |b|)."""
    start, column, label = K.pattern
    worst = largest = total = 0.0
    for i in range(len(b)):
        term = K.diagonal[i] * x[i]
        rest = b[i] - term
        size = abs(b[i]) + abs(term)
        for p in range(start[i], start[i + 1]):
            term = K.data[label[p]] * x[column[p]]
            rest -= term
            size += abs(term)
        r[i] = rest
        worst = max(worst, abs(rest))
        largest = max(largest, size)
        total += 0 * size
    if total != 0:  # Some term is infinite, or not a number.
        return np.inf
    return worst / largest if worst > 0 else 0.0


@unchecked
@kernel
def growth(K: SymmetricMatrix, order: Indices, magnitude: Floats) -> float:
    """The largest ratio of the terms in a pivot to the entries in its row of K."""
    start, _, label = K.pattern
    worst = 0.0
    for j in range(len(order)):
        i = order[j]
        size = abs(K.diagonal[i])
        for p in range(start[i], start[i + 1]):
            size += abs(K.data[label[p]])
        if magnitude[j] > worst * size:
            worst = magnitude[j] / size
    return worst
