import importlib

import pytest

from asv_benchmarks.support import private

SUITE = """
from asv_benchmarks.support import suite
import {generator}
SIZE = 10
@suite({generator})
class Kernel:
    def time_one(self):
        return SIZE
    def time_other(self):
        return 2
"""


def version(folder, monkeypatch, name, suite=SUITE, generator="def make(): return 1"):
    (folder / f"{name}_generator.py").write_text(generator)
    (folder / f"{name}.py").write_text(suite.format(generator=f"{name}_generator"))
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module(name).Kernel.time_one.version


@pytest.mark.parametrize(
    ("change", "same"),
    [
        ({"suite": SUITE.replace("SIZE = 10", "SIZE = 11")}, False),
        ({"generator": "def make(): return 2"}, False),
        ({"generator": 'def make():\n    """One."""\n    return 1  # always'}, True),
        ({"suite": SUITE.replace("return 2", "return 3")}, True),
    ],
)
def test_a_version_follows_the_workload_and_nothing_else(change, same, tmp_path, monkeypatch):
    before = version(tmp_path, monkeypatch, f"{tmp_path.name}_before")
    assert (version(tmp_path, monkeypatch, f"{tmp_path.name}_after", **change) == before) == same


def test_a_missing_subject_skips_the_benchmark():
    assert private("solve", "dikin.nowhere", "dikin").__name__ == "solve"
    with pytest.raises(NotImplementedError):
        private("nothing", "dikin", "dikin.nowhere")
