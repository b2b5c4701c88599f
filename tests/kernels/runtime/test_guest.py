"""dikin keeps within the limits of its process, and leaves them as it found them."""

import os
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import scipy.linalg  # noqa: F401 (it brings a second BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from dikin.kernels.runtime import cgroups, cores, memory
from dikin.kernels.runtime.blas import blas_threads

JOB = "slurm/job/step"
LAYOUTS = {
    "v2, on a group above": (
        f"0::/{JOB}",
        ["/ {} rw - cgroup2 cgroup2 rw"],
        {"slurm/memory.max": 5000, "slurm/cpu.max": "150000 100000"}
        | {f"{JOB}/memory.max": "max", f"{JOB}/cpu.max": "max 100000"},
    ),
    "v1, on a group above": (
        f"4:memory:/{JOB}\n2:cpu,cpuacct:/{JOB}\n1:cpuset:/",
        [
            "/ {}/m rw shared:9 - cgroup cgroup rw,memory",
            "/ {}/c rw - cgroup cgroup rw,cpu,cpuacct",
        ],
        {"m/slurm/job/memory.limit_in_bytes": 5000, f"m/{JOB}/memory.limit_in_bytes": 2**62}
        | {"c/slurm/cpu.cfs_quota_us": 150000, "c/slurm/cpu.cfs_period_us": 100000}
        | {"c/cpu.cfs_quota_us": -1, "c/cpu.cfs_period_us": 100000},
    ),
    "a container that sees only its own group": (
        "0::/docker/1f",
        ["/docker/1f {} rw - cgroup2 cgroup2 rw"],
        {"memory.max": 5000, "cpu.max": "150000 100000", "other/memory.max": 1},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_least_limit_of_the_groups_above_the_process_counts(layout, tmp_path, monkeypatch):
    groups, mounts, limits = LAYOUTS[layout]
    mountinfo = "\n".join(f"36 27 0:32 {mount.format(tmp_path)}" for mount in mounts)
    for name, content in (limits | {"cgroup": groups, "mountinfo": mountinfo}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(cgroups, "SELF", tmp_path)
    assert (memory.usable_memory(), cgroups.cpu_quota()) == (5000, 1.5)


def test_a_system_without_control_groups_has_its_whole_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "SELF", tmp_path)
    assert 1e8 < memory.usable_memory() < cgroups.cpu_quota() == float("inf")
    psutil = types.SimpleNamespace(virtual_memory=lambda: types.SimpleNamespace(total=7e9))
    monkeypatch.setitem(sys.modules, "psutil", psutil)
    monkeypatch.setattr(memory, "sys", types.SimpleNamespace(platform="win32"))
    assert memory.usable_memory() == 7e9


@pytest.mark.parametrize(
    ("variables", "quota", "threads"),
    [
        ({}, float("inf"), 8),
        ({}, 2.5, 3),
        ({"OMP_NUM_THREADS": "4,2", "NUMBA_NUM_THREADS": "6"}, 5, 4),
        ({"NUMBA_NUM_THREADS": "1"}, 5, 1),
        ({"OMP_NUM_THREADS": "many"}, 5, 5),
        ({"DIKIN_NUM_THREADS": "6", "OMP_NUM_THREADS": "1"}, 2, 6),
        ({"DIKIN_NUM_THREADS": "64"}, 2, 8),
    ],
)
def test_the_default_number_of_threads(variables, quota, threads, monkeypatch):
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(cores, "available_cores", lambda: 8)
    monkeypatch.setattr(cores, "_quota", lambda: quota)
    assert (cores.thread_count(None), cores.thread_count(7)) == (threads, 7)


def test_a_wrong_variable_is_named(monkeypatch):
    monkeypatch.setenv("DIKIN_NUM_THREADS", "0")
    with pytest.raises(ValueError, match="DIKIN_NUM_THREADS must be a positive integer, not '0'"):
        cores.thread_count(None)


def blas_limits():
    """Without any library that was built for one thread."""
    libraries = [one for one in threadpool_info() if one.get("threading_layer") != "disabled"]
    return {library["num_threads"] for library in libraries if library["user_api"] == "blas"}


def test_the_blas_is_capped_and_never_raised():
    for users, cap in ((4, 2), (1, 2), (3, 2)):
        with threadpool_limits(users, "blas"):
            with blas_threads(cap):
                assert blas_limits() == {min(users, cap)}
            assert blas_limits() == {users}


def test_calls_that_overlap_get_the_least_cap_and_restore_the_users_limit():
    first = ExitStack()
    with threadpool_limits(4, "blas"), ThreadPoolExecutor(1) as other:
        other.submit(first.enter_context, blas_threads(1)).result()
        with blas_threads(2):
            other.submit(first.close).result()
            assert blas_limits() == {2}
        assert blas_limits() == {4}


def test_a_limit_that_the_user_sets_during_a_call_stays():
    with threadpool_limits(4, "blas"):
        with blas_threads(1):
            threadpool_limits(3, "blas")
        assert blas_limits() == {3}


def test_after_a_call_another_thread_can_still_set_the_limit():
    def limits_under(limit):
        with threadpool_limits(limit, "blas"):
            return blas_limits()

    with ThreadPoolExecutor(1) as other:
        with blas_threads(1):
            pass
        assert other.submit(limits_under, 3).result() == {3}


FORK = """
import os, signal, threading, numpy as np, scipy.sparse as sp
from dikin.kernels import Cholesky

M = sp.csc_array(np.eye(400) + 1)
factor = Cholesky(M)
x = factor.solve(np.arange(400))
stop = threading.Event()

def refactor():
    while not stop.is_set():
        factor.refactor(M)

(busy := threading.Thread(target=refactor)).start()
for _ in range(10):
    if not (child := os.fork()):
        signal.alarm(20)
        os._exit(not np.array_equal(factor.solve(np.arange(400)), x))
    print(os.waitpid(child, 0)[1])
stop.set()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_gets_a_whole_factor_that_another_thread_was_using():
    assert subprocess.check_output([sys.executable, "-c", FORK], text=True).split() == ["0"] * 10
