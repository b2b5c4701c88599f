"""The step from a model to its presolved form, if that step is taken."""

from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.basis import Basis
from dikin.structure.models.model import Model
from dikin.structure.models.verification import within_bounds
from dikin.structure.presolve.presolved import Presolved


class Reduction:
    """Maps what is found on the reduced model back to the original.

    Without presolve, that changes nothing.
    """

    def __init__(self, presolved: Presolved | None = None) -> None:
        self.presolved = presolved
        self.known_farkas = presolved.farkas if presolved else None
        self.known_direction = presolved.direction if presolved else None

    def of(self, original: Model) -> Model:
        return self.presolved.model if self.presolved else original

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.presolved is None:
            return x, y
        return self.presolved.restore(*within_bounds(self.presolved.model, x, y))

    def reduced_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `point`, for x and y within their bounds."""
        return self.presolved.reduce(x, y) if self.presolved else (x, y)

    def vertex(self, x: Floats, y: Floats, basis: Basis) -> tuple[Floats, Floats, Basis]:
        if self.presolved is None:
            return x, y, basis
        return self.presolved.restore_basis(*within_bounds(self.presolved.model, x, y), basis)

    def farkas(self, y: Floats) -> Floats:
        return self.presolved.restore_farkas(y) if self.presolved else y

    def direction(self, dx: Floats) -> Floats:
        return self.presolved.restore_direction(dx) if self.presolved else dx
