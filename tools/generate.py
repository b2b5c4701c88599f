"""Generate a staircase LP, like those of multi-period planning, whose optimum is known."""

import argparse
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import dikin

# These are the sizes of one period.
ROWS = 50
COLUMNS = 120
ENTRIES = 5  # of a column; the last lies in the next period


class Planted(NamedTuple):
    lp: dikin.LinearProgram
    optimum: float


def staircase(nonzeros: int, seed: int = 0) -> Planted:
    random = np.random.default_rng(seed)
    periods = max(1, round(nonzeros / (COLUMNS * ENTRIES)))
    m = periods * ROWS
    n = periods * COLUMNS
    period = np.arange(n)[:, None] // COLUMNS + (np.arange(ENTRIES) == ENTRIES - 1)
    rows = np.minimum(period, periods - 1) * ROWS + random.integers(ROWS, size=(n, ENTRIES))
    values = random.integers(1, 10, rows.shape) * random.choice([-1.0, 1.0], rows.shape)
    A = sp.coo_array((values.ravel(), (rows.ravel(), np.arange(n).repeat(ENTRIES))), shape=(m, n))
    return plant(A, random)


def plant(A: sp.sparray, random: np.random.Generator) -> Planted:
    """A x = b, x ≥ 0.

    Complementary x and (y, z) are chosen first, then the b and c that make them optimal.
    """
    m, n = A.shape
    x = random.integers(1, 20, n) * (random.random(n) < m / n)
    y = random.integers(-5, 6, m)
    z = random.integers(1, 10, n) * (x == 0)
    b = A @ x
    c = A.T @ y + z
    return Planted(dikin.LinearProgram(c, A, row_lower=b, row_upper=b), float(c @ x))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", help="the MPS file to write")
    parser.add_argument("--nonzeros", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    lp, optimum = staircase(arguments.nonzeros, arguments.seed)
    dikin.write(lp, arguments.path)
    print(f"Wrote {arguments.path}, whose optimum is {optimum:.12g}")


if __name__ == "__main__":
    main()
