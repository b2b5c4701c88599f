"""Compiling on several cores, tried on a batch of small kernels."""

import os
import subprocess
import sys

import pytest

KERNELS = 6
MODULE = """
import os, pathlib, time
from dikin.kernels.runtime.compiler import kernel, primitive
from numba import types

def note(_typing):
    pathlib.Path(__file__).with_name(f"{os.getpid()}.pid").touch()
    time.sleep(float(os.environ["DELAY"]))
    return types.none(), lambda *_: None
"""
# Compiling one of these notes the process, and takes long enough for a worker to start meanwhile.
KERNEL = "note{k} = primitive(note)\n@kernel\ndef f{k}() -> int:\n    note{k}()\n    return {k}\n"
MODULE += "".join(KERNEL.format(k=k) for k in range(KERNELS))
SCRIPT = """
import logging, sys
print("main")
logging.basicConfig(stream=sys.stdout, format="%(name)s %(message).9s")
from dikin.kernels.runtime import cores
from dikin.kernels.runtime.compilation import catalogue
cores.available_cores = lambda: 2
catalogue.BATCHES["__main__"] = "trial"
{preparation}
from dikin import trial
print(trial.f0(), trial.f5())
"""


def compile_batch(folder, delay, preparation=""):
    """Return the script's output, and how many processes compiled."""
    (folder / "trial.py").write_text(MODULE)
    (folder / "sitecustomize.py").write_text(
        f"import dikin; dikin.__path__.append({str(folder)!r})"
    )
    (folder / "script.py").write_text(SCRIPT.format(preparation=preparation))
    variables = {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": folder, "DIKIN_NUM_THREADS": 2}
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    output = subprocess.check_output(
        [sys.executable, folder / "script.py"], env=environment | {"DELAY": str(delay)}, text=True
    )
    assert len(list(folder.rglob("*.nbc"))) == KERNELS
    return output.splitlines(), len(list(folder.glob("*.pid")))


def test_a_worker_shares_the_batch_without_running_the_users_script(tmp_path):
    assert compile_batch(tmp_path, 2.0) == (["main", "dikin Compiling", "0 5"], 2)


@pytest.mark.parametrize("preparation", ["sys.executable = '/none/python'", "sys.frozen = True"])
def test_without_workers_this_process_compiles_it_all(tmp_path, preparation):
    assert compile_batch(tmp_path, 0, preparation) == (["main", "dikin Compiling", "0 5"], 1)
