"""Solve a model file."""

import argparse
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dikin
from dikin.commands import plots
from dikin.commands.compiling import compile_notices
from dikin.commands.exits import Exit
from dikin.commands.models import add_model_arguments, is_staged, model_from, sizes
from dikin.commands.streams import postponing_stream_errors
from dikin.commands.termination import disarm_sigterm

if TYPE_CHECKING:
    from dikin.commands.models import FileModel
    from dikin.kernels.blocks.ranks import Ranks
    from dikin.solvers.core.result import Result

KEYWORDS = (
    "method",
    "linear_solver",
    "ordering",
    "tol",
    "max_iter",
    "time_limit",
    "presolve",
    "crossover",
    "threads",
)
EXITS = {
    "optimal": Exit.OPTIMAL,
    "infeasible": Exit.NO_OPTIMUM,
    "unbounded": Exit.NO_OPTIMUM,
    "interrupted": Exit.INTERRUPTED,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_model_arguments(parser)
    add("--method", metavar="NAME", help="default: primal-dual; auto chooses one")
    add("--linear-solver", metavar="NAME", help="default: auto")
    add("--ordering", metavar="NAME", help="default: auto")
    add("--tol", type=float, help="bound on the relative residuals; default: 1e-8")
    add("--max-iter", type=int, metavar="N")
    add("--time-limit", type=float, metavar="SECONDS")
    add("--presolve", action=argparse.BooleanOptionalAction, help="default: on")
    add(
        "--crossover",
        action=argparse.BooleanOptionalAction,
        help="end at a vertex, with its basis; default: off",
    )
    add(
        "--warm-start",
        type=Path,
        metavar="SOLUTION",
        help="start from a file that --solution wrote",
    )
    add("--threads", type=int, metavar="N", help="default: all available cores")
    add(
        "--mpi",
        action="store_true",
        help="share an SMPS model's scenarios among the ranks that mpiexec started",
    )
    add(
        "--solution",
        type=Path,
        metavar="PATH",
        help="write x, y, and any ray or basis, to this .json or .csv file",
    )
    add(
        "--ranging",
        action="store_true",
        help="print how far each cost and bound can move; implies --crossover",
    )
    plots.add_plot_argument(parser, "the residuals, the objective and the details", "convergence")
    add("--json", action="store_true", help="print the outcome as JSON")
    volume = parser.add_mutually_exclusive_group().add_argument
    volume(
        "--verbose", action="store_true", help="print the log even with --json, on standard error"
    )
    volume("--quiet", action="store_true", help="print the outcome alone")


def run(arguments: argparse.Namespace) -> int:
    with postponing_stream_errors() if arguments.solution else nullcontext():
        if not arguments.mpi:
            return _run(arguments, None)
        from dikin.commands import mpi

        ranks = mpi.world()
        with mpi.silenced() if ranks.rank else nullcontext():
            return _run(arguments, ranks)


def _run(arguments: argparse.Namespace, ranks: "Ranks | None") -> int:
    from dikin.formats.solution import writer as solution

    logged = arguments.verbose or not (arguments.quiet or arguments.json)
    log = sys.stderr if arguments.json else sys.stdout
    is_root = ranks is None or ranks.rank == 0
    together = ranks.together() if ranks else nullcontext()
    with together, compile_notices(arguments.quiet) as compiling:
        if arguments.solution and is_root:
            solution.check_destination(arguments.solution)
        plot = plots.destination(arguments) if is_root else None
        start = time.perf_counter()
        model = model_from(arguments)
        if logged:
            seconds = time.perf_counter() - start
            print(f"Read {arguments.file} in {seconds:.2f} s: {sizes(model)}", file=log)
        options = _options(arguments, model)
        compiled_while_reading = compiling()
        try:
            result = dikin.solve(model, verbose=log if logged else False, comm=ranks, **options)
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "result"):
                raise
            result = interrupt.result
        disarm_sigterm()
        whole = _with_all_scenarios(model, result, ranks) if arguments.solution else None
    try:
        print(_outcome(arguments, model, result, compiling() - compiled_while_reading))
    finally:
        if whole:
            solution.write_solution(model, whole, arguments.solution)
    if plot:
        plots.draw_convergence(result, str(arguments.file), plot)
        if logged:
            print(f"Drew {plot}", file=log)
    return EXITS.get(result.status, Exit.UNDECIDED)


def _options(arguments: argparse.Namespace, model: "FileModel") -> dict[str, Any]:
    """Return the keywords of `solve` that the flags ask for."""
    from dikin.formats.solution.reader import read_solution

    flags = {name: getattr(arguments, name) for name in KEYWORDS}
    options = {name: value for name, value in flags.items() if value is not None}
    if arguments.ranging:
        if not isinstance(model, dikin.LinearProgram):
            kind = "two-stage or multistage" if is_staged(model) else "quadratic"
            raise ValueError(f"--ranging needs a linear program, not a {kind} one")
        options.setdefault("crossover", True)
    if arguments.warm_start:
        if arguments.mpi:
            raise ValueError("--warm-start cannot be combined with --mpi")
        options["warm_start"] = read_solution(arguments.warm_start, model)
    return options


def _outcome(
    arguments: argparse.Namespace,
    model: "FileModel",
    result: "Result",
    compiling: float,
) -> str:
    from dikin.formats.solution.writer import summary_json

    if arguments.ranging and result.status == "optimal" and isinstance(model, dikin.LinearProgram):
        from dikin.commands.ranging_report import as_json, as_text

        with compile_notices(arguments.quiet):
            if arguments.json:
                return as_json(model, result)
            return f"{_report(result, compiling)}\n\n{as_text(model, result)}"
    return summary_json(result) if arguments.json else _report(result, compiling)


def _with_all_scenarios(
    model: "FileModel", result: "Result", ranks: "Ranks | None"
) -> "Result | None":
    """Return the whole result on the process that writes it, and None on the other ranks."""
    if ranks is None or not isinstance(model, dikin.TwoStageProgram):
        return result
    from dikin.commands.mpi import gather_result

    return gather_result(model, result, ranks)


def _report(result: "Result", compiling: float) -> str:
    lines = {"status": f"{result.status}. {result.message}"}
    if EXITS.get(result.status) != Exit.NO_OPTIMUM:
        lines["objective"] = f"{result.objective:.12g}"
        lines["residuals"] = ", ".join(
            f"{name} {value:.1e}" for name, value in result.residuals._asdict().items()
        )
    lines["iterations"] = f"{result.iterations}"
    lines["seconds"] = f"{result.timings['total']:.3f}"
    if compiling:
        lines["seconds"] += f", of which {compiling:.1f} compiling"
    return "\n".join(f"{name:11}{text}" for name, text in lines.items())
