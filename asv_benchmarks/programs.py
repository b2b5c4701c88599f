"""Whole linear programs."""

import tempfile
from pathlib import Path

import dikin
from tools.generate import staircase


class Staircase:
    params, param_names = ([1_000, 100_000],), ("nonzeros",)
    timeout = 300

    def setup(self, nonzeros):
        self.lp, self.folder = staircase(nonzeros).lp, tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "model.mps"
        dikin.write(self.lp, self.path)
        self.result = dikin.solve(dikin.read(self.path))  # compiles

    def teardown(self, nonzeros):
        self.folder.cleanup()

    def time_read(self, nonzeros):
        dikin.read(self.path)

    def time_solve(self, nonzeros):
        dikin.solve(self.lp)

    def track_iterations(self, nonzeros):
        return self.result.iterations

    track_iterations.unit = "iterations"
