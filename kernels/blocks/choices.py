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


@dataclass(frozen=True)
class BlockChoice(Choice):
    name: str

    def _build(self, A: Operator, ordering: Order) -> Backend:
        assert isinstance(A, TwoStageMatrix)
        if self.name == "block-qr":
            return BlockQRBackend(A)
        backend = BlockCholeskyBackend(A)
        if self.name == "block-cholesky":
            return backend
        backend.info.reason = "the quicker of the two block methods, for as long as it is accurate"
        return Fallbacks(backend, _to_block_qr)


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
