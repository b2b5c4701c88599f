"""The backends of two-stage programs, by name."""

from dataclasses import dataclass

from dikin.kernels.backends.fallbacks import Fallbacks
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.blocks.cholesky import BlockCholeskyBackend
from dikin.kernels.blocks.matrix import TwoStageMatrix
from dikin.kernels.blocks.qr import BlockQRBackend
from dikin.kernels.linalg.operators import Operator
from dikin.kernels.symbolic.ordering import Order

NAMES = ("auto", "block-cholesky", "block-qr")
# Block QR takes several times the time and memory, and a method survives a few poor directions.
MOST_FAILURES = 3


@dataclass(frozen=True)
class BlockChoice(Choice):
    name: str

    @property
    def is_auto(self) -> bool:
        return self.name == "auto"

    def _build(self, A: Operator, ordering: Order) -> Backend:
        assert isinstance(A, TwoStageMatrix)
        if self.name == "block-qr":
            return BlockQRBackend(A)
        backend = BlockCholeskyBackend(A)
        if self.name == "block-cholesky":
            return backend
        backend.info.reason = "the quicker of the two block methods, for as long as it is accurate"
        return _Patient(backend, _to_block_qr)


class _Patient(Fallbacks):
    """If it may, it moves on only when several factorisations in a row have failed."""

    _is_patient = False
    _failures = 0
    _last_failed = 0

    def allow_failures(self) -> None:
        self._is_patient = True

    def recover(self, cause: str) -> bool:
        count = self.info.factorizations
        if count > self._last_failed:
            self._failures = self._failures + 1 if count == self._last_failed + 1 else 1
            self._last_failed = count
        must_move = not self._is_patient or self._failures >= MOST_FAILURES
        return must_move and super().recover(cause)


def _to_block_qr(failed: Backend) -> Backend | None:
    if not isinstance(failed, BlockCholeskyBackend):
        return None
    failed.release()  # block QR factors in its constructor, and the two factors may not both fit
    return BlockQRBackend(failed.A)


def as_block_choice(given: object) -> BlockChoice:
    if given not in NAMES:
        raise ValueError(
            f"linear_solver {given!r} is not for two-stage programs; use {', '.join(NAMES)}, "
            "or for any other, solve program.to_lp()"
        )
    return BlockChoice(str(given))
