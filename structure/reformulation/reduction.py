"""The steps of presolve that lead from a model to a smaller one, and the way back."""

from collections.abc import Sequence
from threading import Event

import numpy as np

from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.background import side_by_side
from dikin.kernels.runtime.deadline import abandoned_on, checkpoint
from dikin.structure.models.basis import Basis
from dikin.structure.models.model import Model
from dikin.structure.models.verification import within_bounds
from dikin.structure.presolve.folding.folded import Folded, fold
from dikin.structure.presolve.presolved import Presolved, presolve

Step = Presolved | Folded

# With fewer entries in A, a second thread does not repay its start.
SMALL = 20_000
# The rules have seldom revealed a symmetry unless they have left at most this share of the lines.
SHRUNK = 0.4


class Reduction:
    """Maps what is found on the reduced model back to the original.

    Without steps, that changes nothing.
    """

    def __init__(self, steps: Sequence[Step] = (), model: Model | None = None) -> None:
        """`model` stands in for the original, whose rows and columns it has."""
        self._model = model
        self.steps = steps
        # The last step may have met a ray of the model that it was given.
        self.known_farkas: Floats | None = None
        self.known_direction: Floats | None = None
        if steps and steps[-1].farkas is not None:
            self.known_farkas = Reduction(steps[:-1]).farkas(steps[-1].farkas)
        if steps and steps[-1].direction is not None:
            self.known_direction = Reduction(steps[:-1]).direction(steps[-1].direction)

    @property
    def folds(self) -> bool:
        """If so, a vertex of the reduced model need not be one of the original."""
        return any(isinstance(step, Folded) for step in self.steps)

    def of(self, original: Model) -> Model:
        return self.steps[-1].model if self.steps else self._model or original

    def changes(self, original: Model) -> bool:
        return self.of(original) is not original

    def rows(self, count: int) -> Offsets:
        """Which of the original's `count` rows each row of the reduced model comes from."""
        rows = np.arange(count)
        for step in self.steps:
            rows = rows[step.rows]
        return rows

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        for step in reversed(self.steps):
            x, y = step.restore(*within_bounds(step.model, x, y))
        return x, y

    def reduced_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `point`, for x and y within their bounds."""
        for step in self.steps:
            x, y = step.reduce(x, y)
        return x, y

    def vertex(self, x: Floats, y: Floats, basis: Basis) -> tuple[Floats, Floats, Basis]:
        for step in reversed(self.steps):
            assert isinstance(step, Presolved)
            x, y, basis = step.restore_basis(*within_bounds(step.model, x, y), basis)
        return x, y, basis

    def farkas(self, y: Floats) -> Floats:
        for step in reversed(self.steps):
            y = step.restore_farkas(y)
        return y

    def direction(self, dx: Floats) -> Floats:
        for step in reversed(self.steps):
            dx = step.restore_direction(dx)
        return dx


def keeping_bases(model: Model) -> Reduction:
    """Presolve without folding."""
    return Reduction([presolve(model)], model)


def with_folding(model: Model, threads: int) -> Reduction:
    """Fold before and after the rules of presolve, which can both hide and reveal a symmetry."""
    first = _fold_or_presolve(model, threads if len(model.A.index) > SMALL else 1)
    presolved = first if isinstance(first, Presolved) else presolve(first.model)
    steps: list[Step] = [first] if first is presolved else [first, presolved]
    has_ray = presolved.farkas is not None or presolved.direction is not None
    has_shrunk = _lines(presolved.model) <= SHRUNK * _lines(steps[0].model if steps[1:] else model)
    if has_shrunk and not has_ray and (second := fold(presolved.model)):
        steps += [second, presolve(second.model)]
    return Reduction(steps, model)


def _fold_or_presolve(model: Model, threads: int) -> Step:
    """Fold the model, or else presolve it. A second thread starts on that in advance."""
    has_folded = Event()

    def try_folding() -> Step | None:
        if folded := fold(model):
            has_folded.set()
        return folded

    def try_presolve() -> Step | None:
        with abandoned_on(has_folded):
            checkpoint()
            return presolve(model)
        return None

    return next(filter(None, side_by_side([try_folding, try_presolve], threads)))


def _lines(model: Model) -> int:
    return len(model.row_lower) + len(model.c)
