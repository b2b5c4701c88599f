"""The solves that every factor offers, with or without pivoting."""

from dikin.kernels.numeric.many_sides import solve_many
from dikin.kernels.numeric.substitute import BOTH, Solver, substitute
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import unchecked
from dikin.kernels.runtime.threads import team

_substitute = unchecked(substitute)


class Solves:
    threads: int  # the most that the factor may use

    @property
    def solver(self) -> Solver:
        raise NotImplementedError

    def solve(self, b: Floats, out: Floats, halves: int = BOTH) -> None:
        """out = M⁻¹b, or one half of that. The two may be the same array."""
        solver = self.solver
        threads = len(solver.part_start) - 1
        _substitute(team(threads), threads, solver, b, out, halves)

    def solve_many(self, B: Floats, out: Floats, halves: int = BOTH) -> None:
        """The same for each column of B. Both are contiguous, by rows or by columns."""
        if B.shape[1] == 1:
            self.solve(B.ravel(), out.ravel(), halves)
        elif B.size:
            solve_many(self.solver, B, out, halves, self.threads)
