"""A model in the simplex method's units, with its rows' activities as further variables."""

import numpy as np

from dikin.kernels.linalg.sparse import Compressed, line_of_entries
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.large_bounds import ignorable_bounds, is_near
from dikin.structure.models.model import Model
from dikin.structure.reformulation.scaling import equilibrate


class Scaled:
    """Minimise costᵀx over [A −I]·x = 0 and lower ≤ x ≤ upper.

    The model's variable j is ``x_scale[j]`` times x[j], and its reduced cost ``d_scale[j]`` times
    d[j].
    """

    def __init__(self, model: Model) -> None:
        A = _without_zeros(model.A)
        self.shape = (len(model.row_lower), len(model.c))
        row_scale, column_scale = equilibrate(A, self.shape[0])
        self.A = A._replace(value=A.value * row_scale[A.index] * column_scale[line_of_entries(A)])
        self._scale = np.concatenate([column_scale, 1 / row_scale])
        self.restate(model)

    def restate(self, model: Model) -> None:
        """Take the costs and bounds of a model with the same matrix."""
        self.model = model
        (m, n) = self.shape
        cost = np.concatenate([model.c, np.zeros(m)]) * self._scale
        lower = np.concatenate([model.lower, model.row_lower]) / self._scale
        upper = np.concatenate([model.upper, model.row_upper]) / self._scale
        given = np.concatenate([model.lower, model.row_lower, model.upper, model.row_upper])
        bounds = np.concatenate([lower, upper])
        x_unit = _unit(bounds[is_near(given)]) or _unit(bounds) or 1.0
        cost_unit = _unit(cost[:n]) or 1.0
        self.cost = cost / cost_unit
        self.lower = lower / x_unit
        self.upper = upper / x_unit
        self.x_scale = x_unit * self._scale
        self.d_scale = cost_unit / self._scale
        self._far = ignorable_bounds(given, bounds, x_unit).reshape(2, m + n)

    def near_bounds(self, x: Floats) -> tuple[Floats, Floats]:
        """The bounds, with infinity in place of the far ones that x keeps well away from.

        Such a bound usually stands for infinity, and a vertex on it has lost the digits that the
        checks ask for.
        """
        (far_lower, far_upper) = self._far
        lower = self.lower
        upper = self.upper
        loose_lower = far_lower & (lower < np.minimum(2 * x, 0))
        loose_upper = far_upper & (upper > np.maximum(2 * x, 0))
        return np.where(loose_lower, -np.inf, lower), np.where(loose_upper, np.inf, upper)


def _unit(values: Floats) -> float:
    """The power of two nearest to the median finite nonzero magnitude, or zero if there is none."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return 0.0
    sizes.partition(len(sizes) // 2)
    return float(2.0 ** np.rint(np.log2(sizes[len(sizes) // 2])))


def _without_zeros(A: Compressed) -> Compressed:
    if A.value.all():
        return A
    kept = A.value != 0
    return Compressed(np.append(0, np.cumsum(kept))[A.start], A.index[kept], A.value[kept])
