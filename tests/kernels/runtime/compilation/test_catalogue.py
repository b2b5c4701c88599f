import io
import subprocess
import sys
from typing import Annotated, NamedTuple

import numba
import numpy as np
import pytest

from dikin.kernels.runtime.array_types import Floats2D, Indices
from dikin.kernels.runtime.compilation import catalogue, progress, targets
from dikin.kernels.runtime.compilation.signatures import READ_ONLY, numba_type
from dikin.kernels.runtime.compilation.targets import TIERS, Target, best_tier

RECORD = np.dtype([("count", np.int64), ("full", np.bool_)])


class Pair(NamedTuple):
    rows: Annotated[Indices, READ_ONLY]
    values: Floats2D
    scalars: Annotated[object, RECORD]
    span: tuple[int, float]


def test_annotations_give_the_type_that_numba_sees():
    rows = np.frombuffer(bytes(8), np.int32)
    pair = Pair(rows, np.ones((2, 2)), np.zeros(1, RECORD)[0], (1, 2.0))
    assert numba_type(Pair) == numba.typeof(pair)
    with pytest.raises(TypeError, match="names no one type"):
        numba_type(list)


def test_every_name_in_a_batch_has_kernels():
    names = {name for batch in catalogue.BATCHES.values() for name in batch.split()}
    assert [name for name in (*names, *catalogue.RARE) if not catalogue.entries_of([name])] == []


FIRST_CALLS = {
    "dikin.kernels.Cholesky([[2.0, 1.0], [1.0, 2.0]]).solve([1.0, 1.0])": ["kernels.symmetric"],
    "dikin.solve(dikin.LinearProgram([2, 3, 4], [[1, 2, 3], [3, 2, 2]], row_lower=[5, 7]))": [
        "structure.presolve.presolved",
        "solvers.attempts",
        "solvers.interior.primal_dual",
    ],
}


@pytest.mark.parametrize("call", FIRST_CALLS, ids=["Cholesky", "solve"])
def test_the_batches_hold_what_a_first_call_needs_and_little_else(call):
    script = f"""import dikin; {call}
from dikin.kernels.runtime.compilation.catalogue import imported_entries
print(*(entry.name for entry in imported_entries() if entry.signature in entry.kernel.overloads))"""
    for _ in range(2):  # on a cold cache the first run loads whole batches
        used = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    batch = {entry.name for entry in catalogue.batch_for(FIRST_CALLS[call])}
    assert used <= batch
    assert len(batch - used) <= 5, batch - used


V4, V3 = TIERS


@pytest.mark.parametrize(
    ("host", "chosen", "tier"),
    [
        (f"{V4.features},+sha", None, V4),
        (f"{V3.features},-avx512f", None, V3),
        (V3.features.replace("+bmi2", "-bmi2"), None, None),
        (f"{V3.features},+avx512f", None, None),  # Knights Landing has wider registers than v3
        (V4.features, V3.features, V3),
        (V4.features, "", None),
        (V3.features, V4.features, None),
        ("+neon", None, None),
    ],
)
def test_a_tier_is_used_only_if_the_cpu_has_all_its_instructions(host, chosen, tier):
    assert best_tier(Target("cpu", host if chosen is None else chosen), host) == tier


def test_arm_has_32_registers_even_if_it_lists_no_features(monkeypatch):
    monkeypatch.setattr(targets.platform, "machine", lambda: "arm64")
    assert targets.registers(Target("generic", "")) == (2, 32)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_compiling_is_logged_once_and_counted_on_a_terminal(is_terminal, monkeypatch, caplog):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "report", progress.Report())
    for _ in range(2):
        with progress.compiling(7) as show:
            show(3)
    assert [record.name for record in caplog.records] == ["dikin"]
    assert ("compiled 3 of 7" in stream.getvalue()) == is_terminal == bool(stream.getvalue())
