"""The backends of two-stage programs, by name."""

from dataclasses import dataclass
from functools import partial

from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.blocks.cholesky import BlockCholeskyBackend
from dikin.kernels.blocks.matrix import TwoStageMatrix
from dikin.kernels.blocks.qr import BlockQRBackend
from dikin.kernels.linalg.operators import Operator
from dikin.kernels.symbolic.ordering import Order

NAMES = ("auto", "block-cholesky", "block-qr")


@dataclass(frozen=True)
class BlockChoice(Choice):
    name: str

    def _build(self, A: Operator, ordering: Order) -> Backend:
        assert isinstance(A, TwoStageMatrix)
        if self.name == "block-qr":
            return BlockQRBackend(A)
        backend = BlockCholeskyBackend(A)
        if self.name == "auto":
            backend.successor = partial(_after_cholesky, A)
            backend.info.reason = (
                "the quicker of the two block methods, for as long as it is accurate"
            )
        return backend


def _after_cholesky(A: TwoStageMatrix) -> Backend:
    backend = BlockQRBackend(A)
    backend.info.reason = "block-cholesky lost accuracy"
    return backend


def as_block_choice(given: object) -> BlockChoice:
    if given not in NAMES:
        advice = "for any other, solve program.to_lp()"
        raise ValueError(
            f"linear_solver {given!r} is not for two-stage programs; use {', '.join(NAMES)}, or {advice}"
        )
    return BlockChoice(str(given))
