"""Whole linear programs: generated ones, and those in the folder that DIKIN_BENCH_MODELS names."""

import os
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np

import dikin
from tools import generate
from tools.generate import plant, staircase
from tools.model_sets import model_files, model_name, read_quietly

from . import matrices
from .matrices import grid_network, scattered, with_dense_columns
from .support import QUICK, repeated, suite


def planted(A):
    return plant(A, np.random.default_rng(0)).lp


MODELS = {
    "staircase": lambda: staircase(20_000 if QUICK else 100_000).lp,
    "grid": lambda: planted(grid_network(*[10 if QUICK else 20] * 3)),
    "scattered": lambda: planted(scattered(500 if QUICK else 2500)),
    "dense columns": lambda: planted(with_dense_columns(staircase(30_000).lp.A, 5)),
}
if folder := os.environ.get("DIKIN_BENCH_MODELS"):
    # asv runs benchmarks in a folder of its own, so a relative path starts from the checkout.
    for file in model_files([Path(__file__).resolve().parents[1] / folder]):
        MODELS[f"{file.parent.name}/{model_name(file)}"] = partial(read_quietly, file)


@cache
def model(name):
    return MODELS[name]()


def solved(lp, **options):
    result = dikin.solve(lp, **options)
    assert result.status in ("optimal", "infeasible", "unbounded"), result.message
    return result


@suite(matrices, generate)
class Solve:
    params = (list(MODELS),)
    param_names = ("model",)
    timeout = 1800

    def setup(self, name):
        self.lp = model(name)

    def time_solve(self, name):
        solved(self.lp)

    def time_solve_on_one_thread(self, name):
        solved(self.lp, threads=1)

    def peakmem_solve(self, name):
        solved(self.lp)

    def track_iterations(self, name):
        return solved(self.lp).iterations

    track_iterations.unit = "iterations"

    def track_nonzeros(self, name):
        info = dikin.solve(self.lp, max_iter=1).info
        return info.nonzeros if info else 0

    track_nonzeros.unit = "entries of L"


@suite(generate)
class Overhead:
    def setup(self):
        self.lp = staircase(600).lp

    def time_10_tiny_solves(self):
        repeated(10, solved, self.lp)


@suite(matrices, generate)
class Files:
    def setup(self):
        self.lp = model("staircase")
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "model.mps"
        dikin.write(self.lp, self.path)

    def teardown(self):
        self.folder.cleanup()

    def time_2_reads(self):
        repeated(2, dikin.read, self.path)

    def time_write(self):
        dikin.write(self.lp, self.path)
