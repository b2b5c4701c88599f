"""Random two-stage programs with a planted optimum.

Their deterministic equivalents are assembled independently of dikin.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import dikin
from tests.programs import _bounds_around, _sparse

BOUNDS = ("row_lower", "row_upper", "lower", "upper")


class Data(NamedTuple):
    first: dikin.LinearProgram
    scenarios: dict  # of arrays with a leading axis; T and W are dense
    probabilities: np.ndarray

    def program(self, function=None):
        """On the union of the scenarios' patterns."""
        T, W = (np.any(self.scenarios[name], axis=0) * 1.0 for name in "TW")
        second = dikin.LinearProgram(np.zeros(W.shape[1]), W, maximize=self.first.maximize)
        return dikin.TwoStageProgram(
            self.first, second, T, self.probabilities, function or self.scenarios
        )

    def scenario(self, k):
        return {name: values[k] for name, values in self.scenarios.items()}

    def equivalent(self):
        first = self.first
        second = self.scenarios
        A = sp.block_array(
            [
                [first.A, None],
                [sp.csc_array(np.vstack(second["T"])), sp.block_diag(list(second["W"]))],
            ]
        )
        bounds = {name: np.append(getattr(first, name), second[name]) for name in BOUNDS}
        c = self.probabilities[:, None] * second["c"]
        offset = self.probabilities @ second["offset"]
        return first.replace(c=np.append(first.c, c), A=A, offset=first.offset + offset, **bounds)


def planted(seed, count=11, first=(4, 7), second=(6, 9), maximize=False):
    """Everything varies between the scenarios, the kind of each bound too.

    Returns the data and the optimum.
    """
    random = np.random.default_rng(seed)
    (m0, n0) = first
    (m, n) = second
    p = random.dirichlet(np.full(count, 5.0))
    sign = -1 if maximize else 1
    A0 = _sparse(random, m0, n0, 0.5)
    T = _sparse(random, m, n0, 0.2)
    W = _sparse(random, m, n, 0.4)
    x0 = random.integers(-5, 6, n0) * 1.0
    (*columns, z) = _bounds_around(random, x0)
    (*rows, y) = _bounds_around(random, A0 @ x0)
    c0 = A0.T @ y + z
    bounds = dict(zip(BOUNDS, rows + columns, strict=True))
    listed = []
    optimum = 0.0
    for k in range(count):
        Tk, Wk = (M * np.where(np.abs(M) > 6, random.integers(0, 3, M.shape), 1) for M in (T, W))
        x = random.integers(-5, 6, n) * 1.0
        (*columns, z) = _bounds_around(random, x)
        (*rows, y) = _bounds_around(random, Tk @ x0 + Wk @ x)
        c0 = c0 + p[k] * Tk.T @ y
        c = sign * (Wk.T @ y + z)
        listed.append(
            dict(zip(BOUNDS, rows + columns, strict=True), c=c, T=Tk, W=Wk, offset=float(k))
        )
        optimum += p[k] * (c @ x + k)
    head = dikin.LinearProgram(sign * c0, A0, **bounds, offset=3.5, maximize=maximize)
    scenarios = {name: np.array([scenario[name] for scenario in listed]) for name in listed[0]}
    return Data(head, scenarios, p), optimum + head.c @ x0 + 3.5


def infeasible(seed, count=11):
    """Each scenario is feasible alone, but the first and last disagree on one linking column."""
    data, _ = planted(seed, count)
    second = data.scenarios
    second["W"][:, 0] = 0.0
    second["T"][:, 0] = np.eye(1, len(data.first.c))
    second["row_lower"][:, 0] = -np.inf
    second["row_upper"][:, 0] = np.inf
    second["row_lower"][0, 0] = 1.0
    second["row_upper"][-1, 0] = 0.0
    return data


def unbounded(seed, count=11):
    """Two new columns cancel in every row, and together lower the last scenario's cost alone."""
    data, _ = planted(seed, count)
    second = data.scenarios
    column = data.scenarios["W"][:, :, :1]
    second["W"] = np.concatenate([second["W"], column, -column], axis=2)
    for name, value in (("c", 1000.0), ("lower", 0.0), ("upper", np.inf)):
        second[name] = np.pad(second[name], ((0, 0), (0, 2)), constant_values=value)
    second["c"][-1, -1] = -1001.0
    return data
