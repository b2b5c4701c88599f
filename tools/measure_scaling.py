"""Measure how a solve responds to threads, size, repetition and a warm start.

Run it alone on a quiet machine.

python -m tools.measure_scaling threads MODELS...       several threads against one
python -m tools.measure_scaling growth                  the staircase model, grown tenfold (Linux)
python -m tools.measure_scaling overhead afiro.mps.gz   a small model, solved again and again
python -m tools.measure_scaling warm-start FOLDER       the iterations saved after a change in costs
"""

import argparse
import multiprocessing
import statistics
import timeit
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dikin
from tools.generate import staircase
from tools.model_sets import agrees, model_files, model_name, read_quietly

WARM_UP = 50_000  # nonzeros: enough to load the threaded kernels too


def solved(lp: dikin.LinearProgram, **options: Any) -> dikin.Result:
    result = dikin.solve(lp, **options)
    if result.status != "optimal":
        raise SystemExit(f"nothing to measure, as a solve ended {result.status}: {result.message}")
    return result


def threads(given: argparse.Namespace) -> Iterator[str]:
    solved(staircase(WARM_UP).lp, threads=given.threads)
    speedups = []
    for file in given.files:
        lp = read_quietly(file)
        counts = (1, given.threads)
        rounds = [
            [solved(lp, threads=count).timings for count in counts] for _ in range(given.repeats)
        ]
        one, many = (
            min(runs, key=lambda timings: timings["total"]) for runs in zip(*rounds, strict=True)
        )
        speedups.append(one["total"] / many["total"])
        phases = ", ".join(
            f"{phase} {one[phase]:.2f} to {many[phase]:.2f}" for phase in one if phase in many
        )
        yield f"{model_name(file):24}{speedups[-1]:5.2f}×  seconds: {phases}"
    mean = statistics.geometric_mean(speedups)
    yield f"{given.threads} threads: geometric mean {mean:.2f}×, least {min(speedups):.2f}×"


class Cost(NamedTuple):
    nonzeros: int
    iterations: int
    seconds: float  # the median for one iteration
    total: float
    megabytes: float  # the peak, with the model but without the interpreter and the compiled code


def _resident(field: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def _staircase_cost(nonzeros: int, threads: int) -> Cost:
    # A larger warm-up would leave freed memory in the baseline.
    solved(staircase(WARM_UP // 10).lp, threads=threads)
    before = _resident("VmRSS")
    lp, optimum = staircase(nonzeros)
    Path("/proc/self/clear_refs").write_text("5")  # forget the generator's peak
    result = solved(lp, threads=threads)
    if not agrees(result.objective, optimum):
        raise SystemExit(
            f"the objective is {result.objective}, but the planted optimum is {optimum}"
        )
    seconds = statistics.median(np.diff([record.seconds for record in result.history]))
    return Cost(
        lp.A.nnz, result.iterations, seconds, result.timings["total"], _resident("VmHWM") - before
    )


def growth(given: argparse.Namespace) -> Iterator[str]:
    costs = []
    for nonzeros in (given.nonzeros // 10, given.nonzeros):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            cost = fresh.submit(_staircase_cost, nonzeros, given.threads).result()
        costs.append(cost)
        times = (
            f"{cost.iterations} iterations of {1e3 * cost.seconds:.1f} ms, "
            f"{cost.total:.2f} s in all"
        )
        yield f"{cost.nonzeros:12,} nonzeros: {times}, {cost.megabytes:.1f} MB"
    small, large = costs
    memory = (
        f"{large.megabytes / small.megabytes:.1f}×"
        if small.megabytes > 0
        else "too little to compare"
    )
    yield f"tenfold: time for an iteration {large.seconds / small.seconds:.1f}×, memory {memory}"


def overhead(given: argparse.Namespace) -> Iterator[str]:
    for file in given.files:
        lp = read_quietly(file)
        iterations = solved(lp).iterations
        times = 1e3 * np.array(
            timeit.repeat(lambda lp=lp: dikin.solve(lp), number=1, repeat=given.repeats)
        )
        median = np.median(times)
        best = times.min()
        yield (
            f"{model_name(file):24}median {median:.2f} ms, best {best:.2f} ms, "
            f"{iterations} iterations"
        )


def warm_start(given: argparse.Namespace) -> Iterator[str]:
    """A changed model may have no optimum; it is left out.

    A warm start that fails where a cold one works saves −∞.
    """
    savings = []
    solve = partial(dikin.solve, method=given.method, threads=1)
    for file in given.files:
        lp = read_quietly(file)
        random = np.random.default_rng(given.seed)
        changed = lp.replace(c=lp.c * (1 + given.change * random.uniform(-1, 1, len(lp.c))))
        earlier = solve(lp)
        cold = solve(changed)
        if earlier.status != "optimal" or cold.status != "optimal" or not cold.iterations:
            yield (
                f"{model_name(file):24}left out: {earlier.status}, "
                f"then {cold.status} in {cold.iterations} iterations"
            )
            continue
        warm = solve(changed, warm_start=earlier)
        right = warm.status == "optimal" and agrees(warm.objective, cold.objective)
        savings.append(1 - warm.iterations / cold.iterations if right else -np.inf)
        line = f"{model_name(file):24}cold {cold.iterations:4}, warm {warm.iterations:4}"
        yield (
            line
            if right
            else f"{line} FAILED: {warm.status}, {warm.objective:.9g} for {cold.objective:.9g}"
        )
    if savings:
        worse = sum(saving < 0 for saving in savings)
        median = statistics.median(savings)
        yield f"median of {len(savings)}: {median:.0%} fewer iterations; {worse} got worse"


MEASURES = {  # each one's function and options
    "threads": (threads, {"threads": 2, "repeats": 3}),
    "growth": (growth, {"threads": 2, "nonzeros": 10_000_000}),
    "overhead": (overhead, {"repeats": 200}),
    "warm-start": (warm_start, {"change": 0.01, "seed": 0, "method": "primal-dual"}),
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="measure", required=True)
    for name, (measure, options) in MEASURES.items():
        command = commands.add_parser(name)
        if measure is not growth:
            command.add_argument(
                "paths", nargs="+", type=Path, help="model files, or folders of them"
            )
        for option, default in options.items():
            command.add_argument(
                f"--{option}", type=type(default), default=default, help="default: %(default)s"
            )
    given = parser.parse_args(arguments)
    try:
        given.files = model_files(getattr(given, "paths", ()))
        for line in MEASURES[given.measure][0](given):
            print(line, flush=True)
    except (OSError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
