"""Thinning a Farkas ray, so that a proof of infeasibility names few rows.

An interior method's ray uses every row that any proof can. The rays that are extreme are the
irreducible conflicts (Gleeson and Ryan, 1990), and the dual of the least greatest violation is one
of them. So the same method is run on that program, over the ray's rows.
"""

from itertools import islice

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.deadline import checkpoint
from dikin.solvers.core.context import LinearAlgebra
from dikin.solvers.core.method import IterativeMethod
from dikin.solvers.core.run import Run
from dikin.structure.reformulation.assembled import AssembledModel

# A ray on no more rows than this is left as it is.
FEW_ROWS = 3
# The entries that are dropped must be far below the 1e-8 by which a ray may be off.
TOLERANCE = 1e-12
# The search ends after this many iterations without progress.
PATIENCE = 5
# It may take as many iterations as the solve did, and at least this many.
LEAST_ITERATIONS = 50


def thinned(
    original: AssembledModel, ray: Floats, method: IterativeMethod, iterations: int
) -> Floats:
    """Return a verified ray on as few rows as the search can find."""
    rows = np.flatnonzero(ray)
    if len(rows) <= FEW_ROWS:
        return ray
    run = Run(original.least_greatest_violation(ray), method, LinearAlgebra(Auto()), TOLERANCE)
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
