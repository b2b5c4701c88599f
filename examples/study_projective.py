"""Three figures on the projective method, from a known interior point.

`python -m examples.study_projective FOLDER` writes them there.
"""

import sys
from pathlib import Path

import numpy as np

import dikin
from dikin.kernels import RankOne
from dikin.solvers import PotentialReduction, Projective


def boxed_program(rows=40, columns=120):
    """A program with 0 ≤ x ≤ 1, and a point inside it."""
    random = np.random.default_rng(0)
    A = random.standard_normal((rows, columns)) * (random.random((rows, columns)) < 0.15)
    x = random.uniform(0.05, 0.95, columns)
    c = random.standard_normal(columns)
    return dikin.LinearProgram(c, A, row_lower=A @ x, row_upper=A @ x, upper=1), x


def potentials(lp, x):
    methods = {
        "projective": Projective(improved_bound=False),
        "projective, with z′": Projective(),
        "potential reduction": PotentialReduction(long_step=False),
    }
    results = {name: dikin.solve(lp, method=method, start=x) for name, method in methods.items()}
    return dikin.plot(results, "potential")


def bounds(lp, x):
    result = dikin.solve(lp, method="projective", start=x, max_iter=8)
    return dikin.plot(result, ["objective", "z", "z_improved"])


def lazy_scaling(lp, x):
    """With the paper's fixed step, few entries of the scaling drift far in an iteration."""
    results = {
        f"drift {drift}": dikin.solve(
            lp,
            method=Projective(line_search=False),
            linear_solver=RankOne(drift=drift, refactor="on-failure"),
            start=x,
            max_iter=100,
        )
        for drift in (1.1, 1.5, 2.0)
    }
    return dikin.plot(results, "updates")


FIGURES = (potentials, bounds, lazy_scaling)

if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    for figure in FIGURES:
        figure(*boxed_program()).savefig(folder / f"{figure.__name__}.svg", metadata={"Date": None})
