"""Print the timed figures of docs/stochastic.md, for a folder of SMPS models.

The folder holds stormg2-8, -125 and -1000, 4node-1024 and unsolved/ssn, and beside it is the folder
multistage. Solves are timed after a warm-up. HiGHS's two interior solvers get the deterministic
equivalent, without crossover.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import dikin
from tools.stochastic_models import GENERATORS

THREADS = 2
GIVE_UP = 10  # a peer is stopped once it is this many times slower than dikin
RACED = ("stormg2-125", "stormg2-1000", "4node-1024", "../multistage/pltexpa-6-6")
BACKENDS = ("block-cholesky", "block-qr")
SAMPLES = (125, 250, 500, 1000)  # of storm, for the cost model
SAMPLED_ITERATIONS = 5
ROUNDS = 3
PROJECTED = 1_000_000
GENERATED = 2_000  # scenarios
SHIFT = 0.01  # seconds, added to both times in a ratio


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def run_dikin(folder, model, scenarios=None, mpi=False, **options):
    if mpi:
        from mpi4py import MPI

        options["comm"] = MPI.COMM_WORLD
    options = {"threads": THREADS} | options
    for backend in (*BACKENDS, "auto"):
        dikin.solve(dikin.read_smps(folder / "stormg2-8"), **options | {"linear_solver": backend})
    before = peak_bytes()
    result = dikin.solve(dikin.read_smps(folder / model, scenarios=scenarios), **options)
    if mpi and options["comm"].rank:
        return None
    return {
        "status": result.status,
        "objective": result.objective,
        "seconds": result.timings["total"],
        "iteration": result.timings["iterations"] / result.iterations,
        "peak": peak_bytes(),
        "memory": peak_bytes() - before,
    }


def run_highs(folder, model, solver, limit):
    import highspy

    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "solver": solver,
        "run_crossover": "off",
        "threads": THREADS,
        "time_limit": limit,
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses {name}={value}; HiPO needs highspy-extras")
    with tempfile.TemporaryDirectory() as scratch:
        dikin.write(
            dikin.read_smps(folder / model).to_lp(), path := Path(scratch) / "equivalent.mps"
        )
        highs.readModel(str(path))
    start = time.perf_counter()
    highs.run()
    return {
        "status": highs.getModelStatus().name[1:].lower(),
        "seconds": time.perf_counter() - start,
    }


def measure(folder, ranks=None, **job):
    """One job's outcome, from a new process. OpenBLAS is left to choose its best kernel."""
    launcher = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or "mpiexec"
    command = [launcher, "-n", str(ranks)] if ranks else []
    command += [
        sys.executable,
        *("-m", "tools.measure_stochastic"),
        str(folder),
        "--job",
        json.dumps(job | ({"mpi": True} if ranks else {})),
    ]
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")
    }
    output = subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout
    return json.loads(next(line for line in output.splitlines() if line.startswith("{")))


def best_of_rounds(folder, jobs):
    """Each job's quickest outcome.

    The jobs take turns, so that a slow spell of the machine falls on all.
    """
    rounds = [[measure(folder, **job) for job in jobs] for _ in range(ROUNDS)]
    return [min(runs, key=lambda run: run["iteration"]) for runs in zip(*rounds, strict=True)]


def peers(folder):
    for model in RACED:
        ours = measure(folder, model=model)
        line = f"{Path(model).name:13} dikin {ours['seconds']:6.2f} s {ours['status']}"
        best = GIVE_UP * ours["seconds"]
        finished = False
        for solver in ("hipo", "ipx"):
            theirs = measure(folder, model=model, solver=solver, limit=best)
            line += f" | {solver} {theirs['seconds']:6.2f} s {theirs['status']}"
            if theirs["status"] == "optimal":
                best = min(best, theirs["seconds"])
                finished = True
        print(f"{line} | {'' if finished else 'at least '}{best / ours['seconds']:.1f}x")


def scaling(folder):
    seconds = {}
    for backend in BACKENDS:
        options = {
            "model": "stormg2-1000",
            "linear_solver": backend,
            "max_iter": SAMPLED_ITERATIONS,
        }
        runs = best_of_rounds(folder, [options | {"scenarios": count} for count in SAMPLES])
        seconds[backend] = np.array([run["iteration"] for run in runs])
        for label, values in (
            ("s/iteration", seconds[backend]),
            ("GB", [run["memory"] / 1e9 for run in runs]),
        ):
            slope, constant = np.polyfit(SAMPLES, values, 1)
            listed = " ".join(f"{value:.3f}" for value in values)
            print(
                f"{backend:15}{label:12}N = {SAMPLES}: {listed} | "
                f"8x the scenarios: {values[-1] / values[0]:.1f}x"
            )
            fit = f"{constant:.3g} + {slope:.3g} N"
            print(
                f"{'':27}fit {fit}; "
                f"projection to N = {PROJECTED:,}: {constant + slope * PROJECTED:,.0f}"
            )
    print(
        "an iteration, block-qr over block-cholesky:",
        np.round(seconds["block-qr"] / seconds["block-cholesky"], 1),
    )


def ranks(folder):
    job = {"model": "4node-1024", "scenarios": 4096, "threads": 1}
    one, two = best_of_rounds(folder, [job | {"ranks": count} for count in (1, 2)])
    for count, run in enumerate((one, two), 1):
        print(
            f"4node, 4,096 scenarios, ranks {count}: {run['seconds']:.2f} s, "
            f"{run['status']} {run['objective']:.10g}"
        )
    whole, each = (one[key] / two[key] for key in ("seconds", "iteration"))
    print(f"2 ranks against 1: {whole:.2f}x; an iteration {each:.2f}x")


def memory(folder):
    run = measure(folder, model="unsolved/ssn", scenarios=10_000)
    print(
        f"ssn, 10,000 scenarios: {run['status']} in {run['seconds']:.0f} s, "
        f"peak {run['peak'] / 1e9:.2f} GB"
    )


def equivalents(folder):
    """The time of solving `to_lp()`, over that of the program itself."""
    programs = {name: generate(GENERATED) for name, generate in GENERATORS.items()}
    programs |= {core.stem: dikin.read_smps(core) for core in sorted(folder.glob("*.cor"))}
    ratios = {}
    slow = []
    for name, program in programs.items():
        rounds = []
        both = program, program.to_lp()
        while len(rounds) < 2 * ROUNDS and sum(rounds[-1] if rounds else ()) < len(both):
            results = [dikin.solve(model, threads=THREADS) for model in both]
            rounds.append([result.timings["total"] for result in results])
        own, assembled = np.min(rounds, axis=0)
        ratios[name] = (assembled + SHIFT) / (own + SHIFT)
        slow += [ratios[name]] * int(assembled > 1)
        ends = " | ".join(
            f"{result.iterations:3} iterations, {result.status}" for result in results
        )
        print(f"{name:15}{own:7.3f} s {assembled:7.3f} s {ratios[name]:5.2f}x | {ends}")
    mean = np.exp(np.mean(np.log(slow)))
    print(f"at least {min(ratios.values()):.2f}x; {mean:.2f}x where to_lp() takes over a second")


PARTS = {part.__name__: part for part in (equivalents, scaling, ranks, peers, memory)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--job", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    if arguments.job is None:
        warnings.simplefilter("ignore")
        for name in arguments.only:
            PARTS[name](arguments.folder)
        return
    warnings.simplefilter("ignore")
    if outcome := (run_highs if "solver" in arguments.job else run_dikin)(
        arguments.folder, **arguments.job
    ):
        print("\n" + json.dumps(outcome))


if __name__ == "__main__":
    main()
