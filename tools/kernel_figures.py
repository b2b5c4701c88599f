"""Measure the kernels on the matrices [A I] of a folder of models.

Run it alone on a quiet machine.
"""

import argparse
import multiprocessing
import resource
import time
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf
from threadpoolctl import threadpool_limits

import dikin
from dikin.kernels import NormalEquations

THREADS = 2
MOST_PRODUCTS = 2e7  # past this A has dense columns, and nobody would form A·Aᵀ


def read(path):
    with warnings.catch_warnings(action="ignore"):
        A = dikin.read(path).A
    A = sp.hstack([A, sp.eye_array(A.shape[0])], format="csc")
    random = np.random.default_rng(0)
    return A, 10 ** random.uniform(-1, 1, A.shape[1]), random.standard_normal(A.shape[0])


def best_time(work, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def fill(path):
    """nnz(L) over CHOLMOD's"""
    A = read(path)[0]
    if np.sum(np.diff(A.indptr) ** 2.0) / 2 > MOST_PRODUCTS:
        return None
    return (
        NormalEquations(A, "cholesky").info.nonzeros / NormalEquations(A, "cholmod").info.nonzeros
    )


def rate(path):
    """flop rate over that of LAPACK's dense potrf, of the order that has as many flops"""
    A, d, _ = read(path)
    system = NormalEquations(A, "cholesky", threads=THREADS)
    n = round((3 * system.info.flops) ** (1 / 3))
    dense = np.asfortranarray(np.eye(n) + 1)
    ours = []
    theirs = []
    with threadpool_limits(THREADS):
        for _ in range(5):
            ours.append(best_time(lambda: system.factor(d), 2))
            copy = dense.copy(order="F")
            theirs.append(
                best_time(lambda copy=copy: dpotrf(copy, lower=1, clean=0, overwrite_a=1), 1)
            )
            time.sleep(0.5)  # until the BLAS's threads stop spinning
    our_rate = system.info.flops / min(ours) / 1e9
    their_rate = n**3 / 3 / min(theirs) / 1e9
    print(f"  {our_rate:.1f} against {their_rate:.1f} GFLOP/s")
    return min(theirs) / min(ours)


def memory(path):
    """growth of the peak resident memory, from analysis to solve, \
over 8 bytes for each nonzero of L (Linux)"""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_memory, read(path))


def _memory(A, d, r):
    for rows in (2000, A.shape[0]):  # the first round loads the compiled code
        Path("/proc/self/clear_refs").write_text("5")
        before = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
        system = NormalEquations(A if rows == A.shape[0] else A[:rows], "cholesky", threads=THREADS)
        system.factor(d)
        system.solve(r[:rows])
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return (peak - before) / (8 * system.info.nonzeros)


def smw(path):
    """time of a factor and a solve, cholesky over smw"""
    A, d, r = read(path)
    systems = [NormalEquations(A, method, threads=THREADS) for method in ("cholesky", "smw")]
    plain, corrected = (best_time(lambda s=s: (s.factor(d), s.solve(r))) for s in systems)
    return plain / corrected


def update(path):
    """time of a factor over the mean time to update one entry of d, for 200 random entries"""
    A, d, _ = read(path)
    system = NormalEquations(A, "rank-one", threads=THREADS)
    plain = NormalEquations(A, "cholesky", threads=THREADS)
    columns = np.random.default_rng(0).choice(len(d), min(200, len(d)), replace=False)

    def update_each():
        for j in columns:
            d[j] *= 1.1
            system.update([j], [d[j]])

    system.factor(d)
    return best_time(lambda: plain.factor(d)) / (best_time(update_each, 3) / len(columns))


def main():
    measures = {measure.__name__: measure for measure in (fill, rate, memory, smw, update)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "measure",
        choices=measures,
        help="; ".join(f"{k}: {v.__doc__}" for k, v in measures.items()),
    )
    parser.add_argument("paths", nargs="+", type=Path, help="model files, or folders of them")
    arguments = parser.parse_args()
    measure = measures[arguments.measure]
    ratios = []
    for path in (
        file for p in arguments.paths for file in (sorted(p.glob("*.mps*")) if p.is_dir() else [p])
    ):
        if (ratio := measure(path)) is not None:
            ratios.append(ratio)
            print(f"{path.name:30}{ratio:8.3f}", flush=True)
    mean = np.exp(np.mean(np.log(ratios)))
    print(
        f"{measure.__doc__}: geometric mean {mean:.3f} of {len(ratios)}, "
        f"from {min(ratios):.3f} to {max(ratios):.3f}"
    )


if __name__ == "__main__":
    main()
