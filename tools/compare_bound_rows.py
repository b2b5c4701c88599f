"""Solve generated models with their bound rows kept out of the factor, and with them in it."""

import argparse
import time

import numpy as np

import dikin
from dikin.kernels.backends.choices import CHOICES
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.sparse import to_scipy
from dikin.kernels.system import System
from dikin.structure.implicit_bounds import Explicit, Implicit
from dikin.structure.original import Original
from tools.bound_models import GENERAL_ROWS, MODELS
from tools.generate import Planted

SPREAD = 3  # the projections are compared with d between 10 to the minus and plus this
REFINEMENTS = 4
SOLVERS = {
    "default": CHOICES["auto"],
    "implicit, forced": Implicit(CHOICES["auto"]),
    "explicit, auto": Explicit(),
    "explicit, cholesky": CHOICES["cholesky"],
    "explicit, augmented": CHOICES["augmented"],
}
HEADINGS = "rows", "factor", "order", "error", "from explicit", "iterations", "seconds", "over default"
ROW = "{:<21}{:<11}{:>8}{:>9}{:>15}{:>12}{:>9}{:>14}"


def projections(lp: dikin.LinearProgram, threads: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each solver's projection of one vector, and the last one's after refinement in extended precision."""
    form, random = Original(lp, threads).reformulate(presolved=True).form, np.random.default_rng(0)
    d, v = 10 ** random.uniform(-SPREAD, SPREAD, len(form.c)), random.standard_normal(len(form.c))
    projected = {}
    for name, choice in SOLVERS.items():
        system = System(form.backend(choice))
        system.factor(d)
        projected[name] = system.project(v)
    AD = to_scipy(form.A.by_column, len(form.b)).astype(np.longdouble) * d
    true = v.astype(np.longdouble)
    for _ in range(REFINEMENTS):
        true -= AD.T @ system.solve((AD @ true).astype(np.float64))
    return projected, true


def timed_solve(model: Planted, choice: Choice, arguments: argparse.Namespace) -> tuple[float, "dikin.Result"]:
    clock = time.process_time if arguments.cpu else time.perf_counter
    start = clock()
    result = dikin.solve(model.lp, linear_solver=choice, threads=arguments.threads)
    seconds = clock() - start
    if result.status != "optimal" or abs(result.objective - model.optimum) > 1e-6 * (1 + abs(model.optimum)):
        raise SystemExit(f"{choice} ended {result.status} at {result.objective}; the optimum is {model.optimum}")
    return seconds, result


def compare(model: Planted, arguments: argparse.Namespace) -> None:
    """A projection's largest difference from the true one and from `explicit, auto`; the least time of the rounds."""
    projected, true = projections(model.lp, arguments.threads)
    rounds = [[timed_solve(model, choice, arguments) for choice in SOLVERS.values()] for _ in range(arguments.rounds)]
    best = [min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)]
    print(ROW.format(*HEADINGS))
    for name, (seconds, result) in zip(SOLVERS, best, strict=True):
        errors = (f"{np.abs(projected[name] - other).max():.1e}" for other in (true, projected["explicit, auto"]))
        times = result.iterations, f"{seconds:.2f}", f"{seconds / best[0][0]:.2f}"
        print(ROW.format(name, result.info.method, f"{result.info.order:,}", *errors, *times), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.compare_bound_rows", description=__doc__)
    parser.add_argument("--kind", choices=MODELS, help="default: both")
    parser.add_argument("--rows", type=int, default=100_000, help="bound rows")
    parser.add_argument("--members", type=int, default=3, help="of a GUB row, besides its slack")
    parser.add_argument("--children", type=int, default=100, help="of a VUB parent")
    parser.add_argument("--entries", type=int, default=1, help="of a column, in the general rows")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, for a busy machine")
    arguments = parser.parse_args()
    for kind, size, words in (("gub", arguments.members, "members"), ("vub", arguments.children, "children a parent")):
        if arguments.kind in (None, kind):
            print(f"\n{arguments.rows:,} {kind.upper()} rows, {size} {words}, and {GENERAL_ROWS:,} general rows")
            compare(MODELS[kind](arguments.rows, size, arguments.entries), arguments)


if __name__ == "__main__":
    main()
