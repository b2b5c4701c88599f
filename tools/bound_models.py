"""Generate LPs with many generalised or variable upper bounds, whose optimum is known."""

import argparse

import numpy as np
import scipy.sparse as sp

import dikin
from tools.generate import Planted

GENERAL_ROWS = 1_000


def gub(
    rows: int, members: int = 3, entries: int = 1, general: int = GENERAL_ROWS, seed: int = 0
) -> Planted:
    """Generate a model like generalised assignment.

    Each job is shared among a few machines, and the machines' rows are the general ones.
    """
    random = np.random.default_rng(seed)
    M = sp.kron(sp.eye_array(rows), np.ones((1, members)), format="csr")
    x = np.zeros((rows, members))
    x[np.arange(rows), random.integers(members, size=rows)] = random.random(rows) < 0.8
    x[random.choice(rows, min(rows, general), replace=False), :2] += 0.5
    x = (x / np.maximum(x.sum(axis=1, keepdims=True), 1)).ravel()
    return _with_optimum(
        _general_rows(general, len(x), entries, random), M, np.ones(rows), x, random
    )


def vub(
    rows: int, children: int = 100, entries: int = 1, general: int = GENERAL_ROWS, seed: int = 0
) -> Planted:
    """Like facility location: a site serves no customer by more than it is open.

    The parents come last.
    """
    random = np.random.default_rng(seed)
    parents = -(-rows // children)
    family = np.arange(rows) // children
    M = sp.hstack([sp.eye_array(rows), -sp.eye_array(parents, format="csr")[family]], format="csr")
    opened = random.integers(1, 5, parents) * (random.random(parents) < 0.5)
    served = (random.random(rows) < 0.4).astype(float)
    served[random.choice(rows, min(rows, 2 * general), replace=False)] = 0.5
    x = np.append(served * opened[family], opened)
    return _with_optimum(
        _general_rows(general, len(x), entries, random), M, np.zeros(rows), x, random
    )


MODELS = {"gub": gub, "vub": vub}


def _general_rows(m: int, n: int, entries: int, random: np.random.Generator) -> sp.coo_array:
    place = random.integers(m, size=n * entries), np.arange(n).repeat(entries)
    return sp.coo_array((random.uniform(1, 10, n * entries), place), shape=(m, n))


def _with_optimum(
    H: sp.coo_array, M: sp.csr_array, limit: np.ndarray, x: np.ndarray, random: np.random.Generator
) -> Planted:
    """H·x = b and M·x ≤ limit, with the b and c that make this x optimal."""
    b = H @ x
    tight = M @ x == limit
    s = random.uniform(-1, 1, len(b))
    t = -random.uniform(1, 5, len(limit)) * tight
    c = H.T @ s + M.T @ t + random.uniform(1, 5, len(x)) * (x == 0)
    lower = np.append(b, np.full(len(limit), -np.inf))
    return Planted(
        dikin.LinearProgram(c, sp.vstack([H, M]), row_lower=lower, row_upper=np.append(b, limit)),
        c @ x,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.bound_models", description=__doc__)
    parser.add_argument("kind", choices=MODELS)
    parser.add_argument("path", help="the MPS file to write")
    parser.add_argument("--rows", type=int, default=100_000, help="bound rows")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    lp, optimum = MODELS[arguments.kind](arguments.rows, seed=arguments.seed)
    dikin.write(lp, arguments.path)
    print(f"Wrote {arguments.path}, whose optimum is {optimum:.12g}")


if __name__ == "__main__":
    main()
