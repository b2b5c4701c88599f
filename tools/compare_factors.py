"""Time dikin's factors beside those of PARDISO, CHOLMOD and qdldl. Run it alone on a quiet machine.

A path is a Matrix Market file, a model, or a folder of either. `meshes` stands for four generated
meshes. A model stands for the normal equations of [A I], and only CHOLMOD takes those.

Each phase is compared with the peer that is fastest in it, and a ratio above one favours dikin.
Every solver has a process of its own, so that no library's waiting threads slow another.
"""

import argparse
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

from tools import factor_peers
from tools.kernel_figures import MOST_PRODUCTS, best_time, read
from tools.meshes import MESHES

SIDES = 32
# A solver's times count only if its backward error is below this.
ACCURATE = 1e-8
# These seconds are added to both times of a symmetric matrix, so that tiny ones decide no mean.
SHIFT = 1e-4
# The calls in an interior-point run.
RUN = {"analysis": 1, "factor": 30, "solve": 120}


def symmetric_times(solver, threads, M, pivoting):
    """The times of a first solve from scratch, new values, one side and many; or None if wrong."""
    start = getattr(factor_peers, solver)(M, threads, pivoting)
    B = np.random.default_rng(0).standard_normal((SIDES, M.shape[0])).T
    b = M @ B[:, 0]
    refactor, solve = start()
    x = solve(b)
    if not np.abs(M @ x - b).max() <= ACCURATE * (abs(M) @ np.abs(x) + np.abs(b)).max():
        return None
    times = {
        "first": best_time(lambda: start()[1](b), 2),
        "refactor": best_time(refactor),
        "solve": best_time(lambda: solve(b), 10),
        "many": best_time(lambda: solve(B), 3),
    }
    return {phase: seconds + SHIFT for phase, seconds in times.items()}


def normal_times(solver, threads, A, d, r):
    """The times of an interior-point run and of its phases; or None if the solve is wrong."""
    analyse = getattr(factor_peers, f"{solver}_normal")(A, threads)
    factor, solve = analyse()
    times = {
        "analysis": best_time(analyse, 2),
        "factor": best_time(lambda: factor(d), 3),
        "solve": best_time(lambda: solve(r)),
    }
    y = solve(r)
    terms = abs(A) @ (d * d * (abs(A.T) @ np.abs(y))) + np.abs(r)
    if not np.abs(A @ (d * d * (A.T @ y)) - r).max() <= ACCURATE * terms.max():
        return None
    return {"run": sum(RUN[phase] * times[phase] for phase in RUN)} | times


def _limit_threads(solver, threads):
    os.environ.update(MKL_NUM_THREADS=str(threads), OPENBLAS_NUM_THREADS=str(threads))
    if solver == "cholmod":  # Its own OpenMP threads would compete with those of its BLAS.
        os.environ["OMP_THREAD_LIMIT"] = "1"


class Contestant:
    def __init__(self, solver, threads):
        self.identity = solver, threads
        context = multiprocessing.get_context("spawn")
        self._pool = ProcessPoolExecutor(1, context, _limit_threads, self.identity)

    def times(self, measure, *arguments):
        times = self._pool.submit(measure, *self.identity, *arguments).result()
        time.sleep(0.2 if times and max(times.values()) > 0.01 else 0.02)  # until its threads sleep
        return times


def problems(paths, pivoting):
    """Yield a name, a function that measures, and the function's last arguments."""
    for path in paths:
        if path.name == "meshes":
            for name, make in MESHES.items():
                yield name, symmetric_times, factor_peers.with_short_indices(make()), pivoting
            continue
        for file in sorted(path.glob("*.m[pt][sx]*")) or [path]:
            name = file.name.split(".")[0]
            if ".mtx" in file.suffixes:
                M = factor_peers.with_short_indices(sp.csc_array(scipy.io.mmread(file)))
                yield name, symmetric_times, M, pivoting
                continue
            A, d, r = read(file)
            if np.sum(np.diff(A.indptr) ** 2.0) / 2 <= MOST_PRODUCTS:
                yield name, normal_times, factor_peers.with_short_indices(A), d, r


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--peers", nargs="+", required=True, choices=factor_peers.PEERS)
    parser.add_argument("--pivoting", action="store_true", help="give LDL no signs")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    ours = Contestant("dikin", arguments.threads)
    peers = [Contestant(name, arguments.threads) for name in arguments.peers]
    if "cholmod" in arguments.peers:
        peers.append(Contestant("cholmod", 1))
    rows = []
    for name, *job in problems(arguments.paths, arguments.pivoting):
        if (own := ours.times(*job)) is None:
            raise SystemExit(f"dikin's solve of {name} is inaccurate")
        if not (rivals := [times for peer in peers if (times := peer.times(*job))]):
            print(f"{name:22}no peer solved it")
            continue
        rows.append({key: min(rival[key] for rival in rivals) / own[key] for key in own})
        cells = (f"{key} {1e3 * own[key]:9.2f} ms {rows[-1][key]:5.2f}×" for key in own)
        print(f"{name:22}" + "   ".join(cells), flush=True)
    for key in dict.fromkeys(key for row in rows for key in row):
        ratios = [row[key] for row in rows if key in row]
        mean = np.exp(np.log(ratios).mean())
        print(f"{key}: {mean:.2f}× on {len(ratios)} matrices, and at least {min(ratios):.2f}×")


if __name__ == "__main__":
    main()
