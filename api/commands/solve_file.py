"""Solve a model file."""

import argparse
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

import dikin
from dikin.commands.compiling import compile_notices
from dikin.commands.exits import Exit

if TYPE_CHECKING:
    from dikin.solvers.result import Result

KEYWORDS = ("method", "linear_solver", "tol", "max_iter", "time_limit", "presolve", "threads")
EXITS = {
    "optimal": Exit.OPTIMAL,
    "infeasible": Exit.NO_OPTIMUM,
    "unbounded": Exit.NO_OPTIMUM,
    "interrupted": Exit.INTERRUPTED,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="an MPS file, plain or compressed")
    add("--method", metavar="NAME", help="default: primal-dual")
    add("--linear-solver", metavar="NAME", help="default: auto")
    add("--tol", type=float, help="bound on the relative residuals; default: 1e-8")
    add("--max-iter", type=int, metavar="N")
    add("--time-limit", type=float, metavar="SECONDS")
    add("--presolve", action=argparse.BooleanOptionalAction, help="default: on")
    add("--threads", type=int, metavar="N", help="default: all available cores")
    add("--solution", type=Path, metavar="PATH", help="write x, y and any ray to this .json file")
    add("--json", action="store_true", help="print the outcome as JSON")
    volume = parser.add_mutually_exclusive_group().add_argument
    volume("--verbose", action="store_true", help="print the log even with --json, on standard error")
    volume("--quiet", action="store_true", help="print the outcome alone")


def run(arguments: argparse.Namespace) -> int:
    from dikin.formats import solution

    if arguments.solution:
        solution.check_destination(arguments.solution)
    logged = arguments.verbose or not (arguments.quiet or arguments.json)
    log = sys.stderr if arguments.json else sys.stdout
    options = {name: value for name in KEYWORDS if (value := getattr(arguments, name)) is not None}
    with compile_notices(arguments.quiet) as compiling:
        start = time.perf_counter()
        lp = dikin.read(arguments.file)
        if logged:
            sizes = f"{lp.A.shape[0]:,} rows, {lp.A.shape[1]:,} columns, {lp.A.nnz:,} nonzeros"
            print(f"Read {arguments.file} in {time.perf_counter() - start:.2f} s: {sizes}", file=log)
        compiling.clear()
        try:
            result = dikin.solve(lp, verbose=log if logged else False, **options)
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "result"):
                raise
            result = interrupt.result
    print(solution.summary_json(result) if arguments.json else _report(result, sum(compiling)))
    if arguments.solution:
        solution.write_solution(lp, result, arguments.solution)
    return EXITS.get(result.status, Exit.UNDECIDED)


def _report(result: "Result", compiling: float) -> str:
    lines = {"status": f"{result.status}. {result.message}"}
    if EXITS.get(result.status) != Exit.NO_OPTIMUM:
        lines["objective"] = f"{result.objective:.12g}"
        lines["residuals"] = ", ".join(f"{name} {value:.1e}" for name, value in result.residuals._asdict().items())
    lines["iterations"] = f"{result.iterations}"
    lines["seconds"] = f"{result.timings['total']:.3f}" + (f", of which {compiling:.1f} compiling" if compiling else "")
    return "\n".join(f"{name:11}{text}" for name, text in lines.items())
