"""Whole linear programs: generated ones, and those in the folder that DIKIN_BENCH_MODELS names."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import dikin
from tools.generate import plant, staircase
from tools.model_sets import model_files, model_name, read_quietly

from . import QUICK
from .matrices import grid_network, scattered, with_dense_columns


def _planted(A):
    return plant(A, np.random.default_rng(0)).lp


MODELS = {
    "tiny": lambda: staircase(600).lp,
    "staircase": lambda: staircase(20_000 if QUICK else 500_000).lp,
    "grid": lambda: _planted(grid_network(*[10 if QUICK else 30] * 3)),
    "scattered": lambda: _planted(scattered(500 if QUICK else 5000)),
    "dense columns": lambda: _planted(
        with_dense_columns(staircase(20_000 if QUICK else 100_000).lp.A, 5)
    ),
}
if folder := os.environ.get("DIKIN_BENCH_MODELS"):
    files = model_files(
        [Path(__file__).resolve().parents[1] / folder]
    )  # asv runs benchmarks in a folder of its own
    MODELS |= {
        f"{file.parent.name}/{model_name(file)}": partial(read_quietly, file) for file in files
    }


class Solve:
    """`setup` solves only a small model, as asv counts its memory too."""

    params, param_names = (list(MODELS),), ("model",)
    timeout = 1800

    def setup(self, model):
        dikin.solve(staircase(20_000).lp)  # loads the compiled code
        self.lp = MODELS[model]()

    def _result(self, **options):
        result = dikin.solve(self.lp, **options)
        assert result.status in ("optimal", "infeasible", "unbounded"), result.message
        return result

    def time_solve(self, model):
        self._result()

    def time_solve_on_one_thread(self, model):
        self._result(threads=1)

    def peakmem_solve(self, model):
        self._result()

    def track_iterations(self, model):
        return self._result().iterations

    track_iterations.unit = "iterations"

    def track_nonzeros(self, model):
        info = dikin.solve(self.lp, max_iter=1).info
        return info.nonzeros if info else 0

    track_nonzeros.unit = "entries of L"


class Files:
    timeout = 300

    def setup(self):
        self.lp, self.folder = staircase(100_000).lp, tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "model.mps"
        self.time_write()  # compiles
        self.time_read()

    def teardown(self):
        self.folder.cleanup()

    def time_read(self):
        dikin.read(self.path)

    def time_write(self):
        dikin.write(self.lp, self.path)
