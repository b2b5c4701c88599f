"""Telling which pivots are nothing but rounding error.

The computed factor is exact for a matrix whose entry (i, k) is off by about ε·√(mᵢ·mₖ), where mᵢ is
the magnitude of the terms in pivot i. With v for row j of L⁻¹, that moves pivot j by up to about
ε·Σ vᵢ²·mᵢ. This sum is the mean square of entry j of L⁻¹·z, for random z with variances m. So a few
forward solves estimate it for all pivots at once.
"""

import math

from dikin.kernels.numeric.storage import Values
from dikin.kernels.numeric.substitute import Solver, sweep_forward
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.scramble import LARGEST, scramble

# A pivot is rounding error up to this share of that sum.
ROUNDING = 4e-16
# The solves are made only if some pivot is under this share of its own terms,
SUSPECT = 1e-9
# or under this share of the terms of all pivots, which is the sum if no vᵢ is far above one.
SUSPECT_OF_ALL = 1e-14
PROBES = 6
# The first solve is the last if it leaves every pivot this many times above rounding.
CLEAR = 1e5


@kernel(reassociate=True)
def count_small_pivots(values: Values) -> tuple[int, int]:
    """Count the pivots that are rounding error beside their own terms, and those that may be."""
    total = 0.0
    for j in range(len(values.D)):
        total += values.magnitude[j]
    certain = suspect = 0
    for j in range(len(values.D)):
        size = abs(values.D[j])
        certain += size <= ROUNDING * values.magnitude[j]
        suspect += (size <= SUSPECT * values.magnitude[j]) | (size <= SUSPECT_OF_ALL * total)
    return certain, suspect


small_pivots = unchecked(count_small_pivots)  # the same, for callers in Python


@kernel
def estimate_rounding(solver: Solver, error: Floats) -> None:
    """Put in `error` the size up to which each pivot is rounding error."""
    values = solver.values
    x = solver.x
    for j in range(len(x)):
        error[j] = 0.0
    for probe in range(PROBES):
        for j in range(len(x)):
            x[j] = _random(PROBES * j + probe) * math.sqrt(values.magnitude[j])
        sweep_forward(solver.layout, values, x, 0, int(solver.panels[0]))
        near = 0
        for j in range(len(x)):
            error[j] += ROUNDING / PROBES * x[j] * x[j]
            near += abs(values.D[j]) <= CLEAR * PROBES * error[j]
        if near == 0:
            break
    for j in range(len(x)):
        error[j] = max(error[j], ROUNDING * values.magnitude[j])


@inner(inline=True)
def _random(seed: int) -> float:
    """A number with mean zero and variance one. Signs alone could cancel exactly."""
    return math.sqrt(12) * (scramble(seed) / LARGEST - 0.5)
