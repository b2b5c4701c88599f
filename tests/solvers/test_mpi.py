"""Real ranks on this host."""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pytest

from dikin.kernels.blocks.rank_tree import RankTree
from tests.api.formats.smps.test_smps import CORE, DEMANDS, TIME

SECONDS = 600  # for a job, which may have to compile; mpiexec then ends every rank
pytestmark = pytest.mark.skipif(
    not find_spec("mpi4py") and os.environ.get("CI") != "true", reason="needs mpi4py"
)


def mpiexec(ranks, *arguments):
    launcher = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or "mpiexec"
    command = [launcher, "-n", str(ranks), sys.executable, *map(str, arguments)]
    environment = os.environ | {"MPIEXEC_TIMEOUT": str(SECONDS)}
    root = Path(__file__).parents[2]
    return subprocess.run(
        command, cwd=root, env=environment, capture_output=True, text=True, timeout=SECONDS + 10
    )


@pytest.fixture
def model(tmp_path):
    for extension, text in ((".cor", CORE), (".tim", TIME), (".sto", f"{DEMANDS}ENDATA")):
        (tmp_path / f"m{extension}").write_text(text)
    return tmp_path / "m.cor"


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ranks_solve_together_and_fail_together(ranks):
    job = mpiexec(ranks, "-m", "mpi4py", "-m", "tests.solvers.on_ranks")
    assert (job.returncode, job.stdout.count("passed")) == (0, ranks), job.stderr


def test_the_command_speaks_once_and_writes_all_scenarios(model):
    job = mpiexec(
        3, "-m", "dikin", "solve", "--mpi", model, "--json", "--solution", model.with_name("x.json")
    )
    assert job.returncode == 0, job.stderr
    assert json.loads(job.stdout)["objective"] == pytest.approx(4)
    columns = json.loads(model.with_name("x.json").read_text())["columns"]
    assert dict(zip(columns["name"], columns["x"], strict=True))["USE@1"] == pytest.approx(4)


def test_the_command_reports_one_ranks_error_once(model):
    job = mpiexec(
        2, "-m", "dikin", "solve", "--mpi", model, "--solution", model / "missing" / "x.json"
    )
    assert (job.returncode, job.stderr.count("No such folder")) == (2, 1)


@pytest.mark.parametrize("size", [1, 2, 3, 8, 100, 256])
def test_the_tree_joins_all_ranks_and_none_has_more_than_log_p_children(size):
    trees = [RankTree(None, rank, size) for rank in range(size)]
    assert sorted(child for tree in trees for child in tree.children) == list(range(1, size))
    assert all(trees[child].parent == tree.rank for tree in trees for child in tree.children)
    assert max(len(tree.children) for tree in trees) == math.ceil(math.log2(size))


# The command, with a callback that sends a signal to the last rank alone.
SIGNALLING = """
import os, sys
from functools import partial
from mpi4py import MPI
import dikin, dikin.cli
def send(iteration):
    if MPI.COMM_WORLD.rank == 1 and iteration.number == 2:
        os.kill(os.getpid(), int(sys.argv[1]))
dikin.solve = partial(dikin.solve, callback=send)
sys.exit(dikin.cli.main(sys.argv[2:]))
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_to_one_rank_ends_the_job(model, name):
    solution = model.with_name("x.json")
    number = getattr(signal, name).value
    job = mpiexec(2, "-c", SIGNALLING, number, "solve", "--mpi", model, "--solution", solution)
    assert job.returncode not in (0, 1), job.stderr
    assert "Traceback" not in job.stderr
    if name != "SIGKILL":
        assert json.loads(solution.read_text())["status"] == "interrupted"
