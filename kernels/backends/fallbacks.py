"""The move to a safer backend, for an automatic choice whose first pick proves inaccurate."""

from collections.abc import Callable

from dikin.kernels.backends.protocol import Backend
from dikin.kernels.runtime.array_types import Floats, Offsets

# It is given the backend that failed, and returns the next one to try, or None if none is left.
Successor = Callable[[Backend], Backend | None]

COUNTS = ("factorizations", "updates", "cg_steps", "refinement_steps")


class Fallbacks(Backend):
    """A sequence of backends, of which one is in use at a time.

    Everything else holds this object, and never the backend inside it.
    So all holders move on together, and the factor that failed is freed.
    """

    def __init__(self, first: Backend, successor: Successor) -> None:
        super().__init__(first.A, first.info)
        self._successor: Successor | None = successor
        self._use(first)

    def recover(self, cause: str) -> bool:
        if not self.current.recover(cause):
            return self._move_on(cause)
        self._use(self.current)  # it may have had fallbacks of its own
        return True

    def _move_on(self, cause: str) -> bool:
        safer = self._successor(self.current) if self._successor else None
        if safer is None:
            self._successor = None
            return False
        safer.info.reason = f"{self.info.reason}; then {cause} on {self.info.method}"
        for name in COUNTS:
            setattr(safer.info, name, getattr(safer.info, name) + getattr(self.info, name))
        self._use(safer)
        return True

    def _use(self, backend: Backend) -> None:
        self.current = backend
        self.info = backend.info
        self.solves_for_x = backend.solves_for_x
        self.coupling = backend.coupling

    def factor(self, d: Floats, regularization: Floats) -> None:
        self.current.factor(d, regularization)
        self.d = self.current.d

    def update(self, columns: Offsets, old: Floats, d: Floats, regularization: Floats) -> None:
        self.current.update(columns, old, d, regularization)
        self.d = self.current.d

    def adopt(self, d: Floats) -> None:
        self.current.adopt(d)
        self.d = d

    def allow_single(self, is_allowed: bool) -> None:
        self.current.allow_single(is_allowed)

    def values_changed(self) -> None:
        self.current.values_changed()

    def solve(self, r: Floats, out: Floats, tolerance: float = 0.0) -> None:
        self.current.solve(r, out, tolerance)

    def solve_many(self, R: Floats) -> None:
        self.current.solve_many(R)

    def solve_augmented(
        self, f: Floats | None, g: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        return self.current.solve_augmented(f, g, tolerance)
