"""Cold caches, read-only installs and long lives."""

import gc
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import dikin
from tests.programs import assert_optimal, infeasible, planted

CROWD = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
import numpy as np, scipy.sparse as sp
from dikin.kernels import Cholesky

def error(n):
    M = sp.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csc")
    return np.abs(Cholesky(M, threads=2).solve(M @ np.ones(n)) - 1).max()

def on_threads(first):
    with ThreadPoolExecutor(6) as threads:
        return max(threads.map(error, range(first, first + 12)))

if __name__ == "__main__":
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        print(max(pool.map(on_threads, [5, 20_000])))
    from numba.core import event
    with event.install_recorder("numba:compile") as compiled:
        print(on_threads(20_000), len(compiled.buffer))
"""

READ_ONLY = """
import numpy as np, dikin
from dikin.kernels.linalg.space import Space
print(dikin.__file__, Space(3).total(np.arange(3.0)))
"""


def run(script, folder, **variables):
    (path := folder / "script.py").write_text(script)
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = inherited | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        [sys.executable, path], env=environment, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_threads_in_a_pool_of_processes_fill_a_cold_cache_that_then_serves(tmp_path):
    cold, warm, compilations = map(float, run(CROWD, tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache"))
    assert max(cold, warm) < 1e-13
    assert compilations == 0


@pytest.mark.parametrize("has_home", [True, False])
def test_an_install_that_cannot_be_written_to_works(tmp_path, has_home):
    """A file stands where each cache folder would go, which stops the superuser too."""
    package = tmp_path / "dikin"
    home = tmp_path / "home"
    for source, target in ((dikin, package), (dikin.kernels, package / "kernels")):
        shutil.copytree(
            Path(source.__file__).parent,
            target,
            ignore=shutil.ignore_patterns("__pycache__", "kernels"),
        )
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    home.mkdir() if has_home else home.touch()
    assert run(READ_ONLY, tmp_path, HOME=home, XDG_CACHE_HOME=home) == [
        str(package / "__init__.py"),
        "3.0",
    ]
    assert bool(list(tmp_path.rglob("*.nbc"))) == has_home


def test_many_threads_solve_at_once():
    cases = [planted(seed) for seed in range(32)]
    with ThreadPoolExecutor(16) as threads:
        results = threads.map(lambda case: dikin.solve(case[0], crossover=True), cases)
    for (lp, optimum), result in zip(cases, results, strict=True):
        assert_optimal(lp, result, optimum)


def test_thousands_of_solves_keep_no_memory_and_no_threads():
    jobs = [(planted(0)[0], {}), (infeasible(0), {}), (planted(1)[0], {"method": "dual-simplex"})]

    def blocks_after(rounds):
        for lp, options in jobs * rounds:
            dikin.solve(lp, **options)
        gc.collect()
        sys._clear_type_cache()
        return sys.getallocatedblocks()

    blocks = blocks_after(100)
    threads = threading.active_count()
    assert blocks_after(700) - blocks < 300
    assert threading.active_count() == threads
    tracemalloc.start()  # this sees the arrays' own memory too, but is slow
    try:
        blocks_after(20)
        arrays = tracemalloc.take_snapshot().filter_traces(
            [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
        )
    finally:
        tracemalloc.stop()
    assert len(arrays.traces) == 0
