"""Measure the longest wait for Ctrl-C or `time_limit` while a model is read and solved.

    python -m tools.measure_waits model.mps --method dual-simplex --seconds 20
    python -m tools.measure_waits --nonzeros 10000000

A timer's signal stands in for Ctrl-C. The time limit's wait is the longest time between two looks
at the clock, and the last column is how long after its limit the solve really returned.
"""

import argparse
import signal
import time
import warnings
from pathlib import Path
from unittest import mock

import dikin
from dikin.commands.models import read_model
from dikin.kernels.runtime import deadline
from tools.generate import staircase

TICK = 0.02  # seconds between signals


class Longest:
    """The longest time between two calls."""

    def __init__(self) -> None:
        self.last = time.perf_counter()
        self.seconds = 0.0

    def __call__(self, *_: object) -> float:
        before = self.last
        self.last = time.perf_counter()
        self.seconds = max(self.seconds, self.last - before)
        return self.last


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model", nargs="?", type=Path, help="by default, a generated staircase")
    parser.add_argument("--nonzeros", type=int, default=10_000_000, help="of the staircase")
    parser.add_argument("--scenarios", type=int)
    parser.add_argument("--method", default="primal-dual")
    parser.add_argument("--linear-solver", default="auto")
    parser.add_argument("--seconds", type=float, default=10.0, help="the time limit")
    given = parser.parse_args()
    model = None if given.model else staircase(given.nonzeros).lp

    signal.signal(signal.SIGALRM, signals := Longest())
    signal.setitimer(signal.ITIMER_REAL, TICK, TICK)
    with warnings.catch_warnings(action="ignore"):
        model = model or read_model(given.model, scenarios=given.scenarios)
    solve = dikin.solve
    looks = Longest()
    with mock.patch.object(deadline, "time", argparse.Namespace(perf_counter=looks)):
        result = solve(
            model, method=given.method, linear_solver=given.linear_solver, time_limit=given.seconds
        )
    signal.setitimer(signal.ITIMER_REAL, 0)
    late = max(result.timings["total"] - given.seconds, 0.0)
    print(
        f"Ctrl-C {signals.seconds:.2f} s, time limit {looks.seconds:.2f} s, "
        f"late by {late:.2f} s: {result}"
    )


if __name__ == "__main__":
    main()
