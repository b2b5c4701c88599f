"""Solve generated models with their bound rows kept out of the factor, and with them in it."""

import argparse
import time

import numpy as np

import dikin
from dikin.kernels.backends.choices import CHOICES
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.backends.system import System
from dikin.kernels.linalg.sparse import to_scipy
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.special.bound_row_selection import Explicit, Implicit
from tools.bound_models import GENERAL_ROWS, MODELS
from tools.generate import Planted

REFINEMENTS = 4
SOLVERS = {
    "default": CHOICES["auto"],
    "implicit, forced": Implicit(CHOICES["auto"]),
    "explicit, auto": Explicit(),
    "explicit, cholesky": CHOICES["cholesky"],
    "explicit, augmented": CHOICES["augmented"],
}
HEADINGS = (
    "rows",
    "factor",
    "order",
    "project",
    "from explicit",
    "as x/d",
    "from explicit",
    "its",
    "seconds",
    "ratio",
)
ROW = "{:<21}{:<10}{:>8}{:>9}{:>15}{:>9}{:>15}{:>5}{:>9}{:>7}"
LEGEND = """\
project: the largest error of System.project, against a projection refined in extended precision.
as x/d: that of the same projection from the augmented system, which need not round A·D·v first.
from explicit: the largest difference from `explicit, auto`. ratio: seconds over the default's."""


def projections(
    lp: dikin.LinearProgram, threads: int, spread: float
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each solver's two projections of one vector, and the true one."""
    form = OriginalLP(lp, threads).reformulate(presolved=True).form
    random = np.random.default_rng(0)
    d = 10 ** random.uniform(-spread, spread, len(form.c))
    v = random.standard_normal(len(form.c))
    systems = {name: System(form.backend(choice)) for name, choice in SOLVERS.items()}
    projected = {}
    for name, system in systems.items():
        system.factor(d)
        projected[name] = np.array(
            [system.project(v), system.solve_augmented(-v / d, 0 * form.b)[0] / d]
        )
    AD = to_scipy(form.operator.by_column, len(form.b)).astype(np.longdouble) * d
    true = v.astype(np.longdouble)
    for _ in range(REFINEMENTS):
        true -= AD.T @ systems["explicit, auto"].solve((AD @ true).astype(np.float64))
    return projected, true


def timed_solve(
    model: Planted, choice: Choice, arguments: argparse.Namespace
) -> tuple[float, "dikin.Result"]:
    clock = time.process_time if arguments.cpu else time.perf_counter
    start = clock()
    result = dikin.solve(model.lp, linear_solver=choice, threads=arguments.threads)
    seconds = clock() - start
    if result.status != "optimal" or abs(result.objective - model.optimum) > 1e-6 * (
        1 + abs(model.optimum)
    ):
        raise SystemExit(
            f"{choice} ended {result.status} at {result.objective}; the optimum is {model.optimum}"
        )
    return seconds, result


def compare(model: Planted, arguments: argparse.Namespace) -> None:
    """The solvers take turns, and each is given its least time."""
    projected, true = projections(model.lp, arguments.threads, arguments.spread)
    rounds = [
        [timed_solve(model, choice, arguments) for choice in SOLVERS.values()]
        for _ in range(arguments.rounds)
    ]
    best = [min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)]
    print(ROW.format(*HEADINGS))
    for name, (seconds, result) in zip(SOLVERS, best, strict=True):
        others = zip(projected[name], projected["explicit, auto"], strict=True)
        errors = (
            f"{np.abs(own - other).max():.1e}"
            for own, explicit in others
            for other in (true, explicit)
        )
        times = result.iterations, f"{seconds:.2f}", f"{seconds / best[0][0]:.2f}"
        print(
            ROW.format(name, result.info.method, f"{result.info.order:,}", *errors, *times),
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.compare_bound_rows", description=__doc__)
    parser.add_argument("--kind", choices=MODELS, help="default: both")
    parser.add_argument("--rows", type=int, default=100_000, help="bound rows")
    parser.add_argument("--members", type=int, default=3, help="of a GUB row, besides its slack")
    parser.add_argument("--children", type=int, default=100, help="of a VUB parent")
    parser.add_argument("--entries", type=int, default=1, help="of a column, in the general rows")
    parser.add_argument(
        "--spread", type=float, default=3, help="projections use d within 10 to the ± this"
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, for a busy machine")
    arguments = parser.parse_args()
    print(LEGEND)
    for kind, size, words in (
        ("gub", arguments.members, "members"),
        ("vub", arguments.children, "children a parent"),
    ):
        if arguments.kind in (None, kind):
            print(
                f"\n{arguments.rows:,} {kind.upper()} rows, {size} {words}, "
                f"and {GENERAL_ROWS:,} general rows"
            )
            compare(MODELS[kind](arguments.rows, size, arguments.entries), arguments)


if __name__ == "__main__":
    main()
