"""Solve models with dikin and with HiGHS, check the answers, and draw a performance profile.

    python -m tools.compare_peers FOLDER --profile profile.svg
    python -m tools.compare_peers FOLDER --method dual-simplex --peers simplex

Times are of the solve alone, after a warm-up and without crossover. An optimum is right if its x is
feasible and its objective agrees with the folder's optima.tsv or, failing that, with an answer that
was proved: one whose x and y leave no gap, or one of dikin's rays. Anything else is marked, and
counts as the time limit in the mean.
"""

import argparse
import csv
import math
import multiprocessing
import os
import signal
import statistics
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np

import dikin
from dikin.kernels.runtime.cores import thread_count
from dikin.solvers.choices import METHODS
from dikin.structure.reformulation.assembled import OriginalLP
from tools.generate import staircase
from tools.model_sets import AGREEMENT, agrees, known_outcome, model_files, model_name, read_quietly

PEERS = ("ipx", "hipo", "simplex")
SHIFT = 0.01  # seconds added to each time in the mean, so that the tiniest models do not decide it
# A solve that takes fewer seconds than this is timed several times, and the best is kept.
REPEAT_BELOW = 0.2
REPEATS = 3
GRACE = 300  # seconds past its limit before a solver counts as hung; a cold compile must fit


class Answer(NamedTuple):
    status: str
    seconds: float
    objective: float = math.nan
    feasible: bool = False
    proved: bool = False

    @property
    def outcome(self) -> float | str:
        return self.objective if self.status == "optimal" else self.status


Solver = Callable[[dikin.LinearProgram], Answer]


def by_dikin(lp: dikin.LinearProgram, **options: Any) -> Answer:
    start = time.perf_counter()
    result = dikin.solve(lp, **options)
    seconds = time.perf_counter() - start
    if result.status == "optimal":
        return checked(lp, result.x, result.y, seconds)
    return Answer(str(result.status), seconds, proved=result.status in ("infeasible", "unbounded"))


def by_highs(lp: dikin.LinearProgram, **options: Any) -> Answer:
    highs = load_highs(lp, run_crossover="off", **options)
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        solution = highs.getSolution()
        return checked(lp, np.array(solution.col_value), np.array(solution.row_dual), seconds)
    return Answer(highs.modelStatusToString(status).lower(), seconds)


def load_highs(lp: dikin.LinearProgram, **options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    model = highspy.HighsLp()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(
                f"this HiGHS refuses {name}={value}; hipo needs the package highspy-extras"
            )
    model.num_row_, model.num_col_ = lp.A.shape
    model.col_cost_ = lp.c
    model.offset_ = lp.offset
    model.col_lower_ = lp.lower
    model.col_upper_ = lp.upper
    model.row_lower_ = lp.row_lower
    model.row_upper_ = lp.row_upper
    model.a_matrix_.start_ = lp.A.indptr
    model.a_matrix_.index_ = lp.A.indices
    model.a_matrix_.value_ = lp.A.data
    model.sense_ = highspy.ObjSense.kMaximize if lp.maximize else highspy.ObjSense.kMinimize
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refuses the model")
    return highs


def checked(lp: dikin.LinearProgram, x: np.ndarray, y: np.ndarray, seconds: float) -> Answer:
    """A claim of optimality, with what its x and y really show."""
    original = OriginalLP(lp, 1)
    x, y = original.within_bounds(x, original.sign * y)
    errors = original.residuals(x, y)
    objective = original.sign * original.objective(x)
    return Answer(
        "optimal", seconds, objective, errors.primal <= AGREEMENT, errors.worst <= AGREEMENT
    )


def faults(answers: dict[str, Answer], known: float | str | None) -> dict[str, str]:
    """What is wrong with each answer; empty if nothing is."""
    if known is None:
        known = next((answer.outcome for answer in answers.values() if answer.proved), None)
    return {name: _fault(answer, known) for name, answer in answers.items()}


def _fault(answer: Answer, known: float | str | None) -> str:
    if answer.status != "optimal":
        return "" if answer.status == known else answer.status
    if not answer.feasible:
        return "x is infeasible"
    if known is None:
        return "unproved"
    return "" if not isinstance(known, str) and agrees(answer.objective, known) else "wrong optimum"


def _silence() -> None:
    """HiGHS prints a banner whatever it is told."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


class Isolated:
    """A solver in a process of its own, so that a crash or a hang costs one model."""

    def __init__(self, solver: Solver, limit: float) -> None:
        self._solver = solver
        self._limit = limit
        self._pool = None

    def solve(self, lp: dikin.LinearProgram) -> Answer:
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _silence)
            self._process = self._pool.submit(os.getpid).result()
            self._once(staircase(20_000).lp)
        answers = [self._once(lp)]
        while answers[-1].seconds < min(REPEAT_BELOW, self._limit) and len(answers) < REPEATS:
            answers.append(self._once(lp))
        return min(answers, key=lambda answer: answer.seconds)

    def _once(self, lp: dikin.LinearProgram) -> Answer:
        if self._pool is None:
            return Answer("crashed", self._limit)
        try:
            return self._pool.submit(self._solver, lp).result(self._limit + GRACE)
        except ValueError as refusal:
            return Answer(f"refused: {refusal}", self._limit)
        except BrokenExecutor:
            status = "crashed"
        except TimeoutError:
            status = "hung"
            os.kill(self._process, signal.SIGKILL)
        except KeyboardInterrupt:  # HiGHS would run on to its limit
            os.kill(self._process, signal.SIGKILL)
            raise
        self.close()
        return Answer(status, self._limit)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None


def profile(seconds: dict[str, list[float]]) -> dict[str, np.ndarray]:
    """Each solver's times over the best on the same model, sorted (Dolan and Moré).

    A failure is infinite.
    """
    times = np.array(list(seconds.values()))
    ratios = np.divide(
        times, times.min(axis=0), out=np.full(times.shape, np.inf), where=np.isfinite(times)
    )
    return dict(zip(seconds, np.sort(ratios), strict=True))


def draw(ratios: dict[str, np.ndarray], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    end = 2 * max(r[np.isfinite(r)].max(initial=1) for r in ratios.values())
    for name, r in ratios.items():
        factors = np.concatenate([[1], r[np.isfinite(r)], [end]])
        axes.step(factors, np.searchsorted(r, factors, "right") / len(r), where="post", label=name)
    axes.set_xscale("log", base=2)
    axes.set(
        xlim=(1, end),
        ylim=(0, 1.02),
        xlabel="time over the fastest",
        ylabel="share of the models solved",
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path)


def compare(files: list[Path], solvers: dict[str, Isolated]) -> dict[str, list[float]]:
    """Each solver's seconds on each model, infinite where it is not right.

    Prints a line for each model.
    """
    seconds = {name: [] for name in solvers}
    print(f"{'':24}" + "".join(f"{name:>11} " for name in solvers))
    for file in files:
        try:
            lp = read_quietly(file)
        except (OSError, ValueError) as error:
            answers = dict.fromkeys(solvers, Answer("not read", math.nan))
            print(error)
        else:
            answers = {name: solver.solve(lp) for name, solver in solvers.items()}
        wrong = faults(answers, known_outcome(file))
        cells = "".join(
            f"{answers[name].seconds:11.3f}{'!' if wrong[name] else ' '}" for name in solvers
        )
        notes = "; ".join(f"{name}: {fault}" for name, fault in wrong.items() if fault)
        print(f"{model_name(file):24}{cells} {notes}".rstrip(), flush=True)
        for name, answer in answers.items():
            seconds[name].append(math.inf if wrong[name] else answer.seconds)
    return seconds


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="+", type=Path, help="model files, or folders of them")
    parser.add_argument(
        "--peers", nargs="+", choices=PEERS, default=PEERS[:2], help="default: ipx hipo"
    )
    parser.add_argument(
        "--method", choices=METHODS, default="primal-dual", metavar="NAME", help="dikin's"
    )
    parser.add_argument("--threads", type=int, default=thread_count(None), help="for every solver")
    parser.add_argument("--limit", type=float, default=300.0, help="seconds for each solve")
    parser.add_argument(
        "--profile", type=Path, help="draw the profile into this .svg, .png or .pdf"
    )
    parser.add_argument(
        "--table", type=Path, help="write the seconds to this .csv, with inf for a failure"
    )
    return parser


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    given = parser.parse_args(arguments)
    try:
        files = model_files(given.paths)
        for peer in given.peers:
            load_highs(staircase(1).lp, solver=peer)
        if given.profile:
            # Drawing now refuses a bad path before hours are spent.
            draw({"dikin": np.ones(1)}, given.profile)
        if given.table:
            given.table.touch()
    except (OSError, ValueError) as error:
        parser.error(str(error))
    options = {"threads": given.threads, "time_limit": given.limit}
    calls = {"dikin": partial(by_dikin, method=given.method, **options)}
    calls |= {peer: partial(by_highs, solver=peer, **options) for peer in given.peers}
    solvers = {name: Isolated(call, given.limit) for name, call in calls.items()}
    try:
        seconds = compare(files, solvers)
    finally:
        for solver in solvers.values():
            solver.close()
    for name, times in seconds.items():
        mean = statistics.geometric_mean(min(t, given.limit) + SHIFT for t in times) - SHIFT
        print(
            f"{name}: {sum(map(math.isfinite, times))} of {len(files)} right, "
            f"shifted geometric mean {mean:.3f} s"
        )
    if given.table:
        with given.table.open("w", newline="", encoding="utf-8") as table:
            csv.writer(table).writerows(
                [["name", *seconds], *zip(map(model_name, files), *seconds.values(), strict=True)]
            )
    if given.profile:
        draw(profile(seconds), given.profile)


if __name__ == "__main__":
    main()
