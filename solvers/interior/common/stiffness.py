"""How much the primal-dual method regularises its Newton systems.

Near a degenerate optimum, what is left of A·x − b can be removed only by columns with a tiny d.
Their terms are lost in A·D²·Aᵀ beside those of the largest d. A proximal term ρ·‖dx‖²/2 limits d²
to 1/ρ, and so brings them back. But it leaves a dual residual of ρ·dx, which holds back an x that
still has far to go.
"""

from dikin.kernels.linalg.regularization import STIFFNESSES

# The proximal term holds x back if it leaves this share of the dual residual in place.
HOLDING_BACK = 0.5
# After so many such directions in a row, its level is lowered for good.
MOST_HELD_BACK = 3


class Stiffness:
    def __init__(self) -> None:
        self.level = 0  # an index into STIFFNESSES
        self._highest = len(STIFFNESSES) - 1
        self._held_back = 0

    def next_dual_residual(self, longest: float) -> float:
        """What the next level would leave, after a direction whose largest dx is `longest`."""
        _, curvature = STIFFNESSES[min(self.level + 1, self._highest)]
        return curvature * longest

    def adapt(self, is_spoilt: bool, longest: float, dual_residual: float) -> bool:
        """Judge a direction whose largest dx is `longest`. Return whether the level has risen."""
        _, curvature = STIFFNESSES[self.level]
        if curvature * longest >= HOLDING_BACK * dual_residual:
            self._held_back += 1
            if self._held_back == MOST_HELD_BACK and self.level > 0:
                self.level -= 1
                self._highest = self.level
                self._held_back = 0
            return False
        self._held_back = 0
        if is_spoilt and self.level < self._highest:
            self.level += 1
            return True
        return False
