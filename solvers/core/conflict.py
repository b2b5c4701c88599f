"""Thinning a Farkas ray, so that a proof of infeasibility names few rows.

An interior method's ray uses every row that any proof can. The rays that are extreme are the irreducible
conflicts (Gleeson and Ryan, 1990), and the dual of the least greatest violation is one of them. So the
same method is run on that program, over the ray's rows.
"""

from itertools import islice

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.method import Method
from dikin.solvers.core.run import Run
from dikin.structure.reformulation.original import OriginalLP

FEW_ROWS = 3  # a ray on no more is left as it is
TOLERANCE = 1e-12  # what is dropped must be far below the 1e-8 that a ray may be off by
PATIENCE, LEAST_ITERATIONS = 5, 50


def thinned(original: OriginalLP, ray: Floats, method: Method, iterations: int) -> Floats:
    """The thinnest verified ray that is found in about as many iterations again."""
    rows = np.flatnonzero(ray)
    if len(rows) <= FEW_ROWS:
        return ray
    run = Run(original.least_greatest_violation(ray), method, Auto(), TOLERANCE, None)
    for _, estimate in islice(run.until_idle(PATIENCE), max(iterations, LEAST_ITERATIONS)):
        checkpoint()
        if estimate.residuals.worst <= TOLERANCE:
            break
    if run.best is not None:
        y = np.zeros(len(ray))
        y[rows] = run.reformulation.point(run.best[0].x, run.best[0].y)[1]
        if (found := original.farkas_ray(y, thinnest=True)) is not None:
            return found
    return ray
