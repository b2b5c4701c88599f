import signal
import sys
from importlib import import_module

import numba
import numpy as np
import pytest
from llvmlite.binding import ExecutionEngine

from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.deadline import OutOfTimeError, deadline
from dikin.kernels.runtime.interruption import holding_ctrl_c
from dikin.kernels.runtime.threads import parallel, share, team
from dikin.whole_imports import import_whole


@parallel
@inner
def _count_visits(part, parts, visits):
    for k in range(*share(0, len(visits), part, parts)):
        visits[k] += 1


@kernel
def count_visits(board, parts, visits, jobs):
    for _ in range(jobs):
        _count_visits(board, parts, (visits,))


@pytest.mark.parametrize("parts", [1, 2, 3, 16])
def test_every_part_of_every_job_runs_once(parts):
    visits = np.zeros(1001, np.int64)
    count_visits(team(parts), parts, visits, 3000)
    assert np.all(visits == 3000)


def test_ctrl_c_inside_a_callback_from_llvm_is_not_lost(monkeypatch):
    find_module = ExecutionEngine._find_module_ptr

    def interrupted(engine, pointer):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)
        return find_module(engine, pointer)

    half = numba.njit(lambda x: x / 2)
    half.compile = holding_ctrl_c()(half.compile)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        monkeypatch.setattr(ExecutionEngine, "_find_module_ptr", interrupted)
        with pytest.raises(KeyboardInterrupt):
            half(3)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert half(3) == 1.5


def test_the_deadline_stops_the_compiler_which_can_start_again():
    half = inner(lambda x: x / 2)
    with deadline(0.0), pytest.raises(OutOfTimeError, match="dikin compile"):
        half.compile((numba.float64,))
    half.compile((numba.float64,))
    assert half.signatures == [(numba.float64,)]


@pytest.mark.parametrize("guard", ["holding_ctrl_c", "import_whole"])
def test_ctrl_c_waits_for_an_import_to_end(guard, tmp_path, monkeypatch):
    (tmp_path / f"{guard}_target.py").write_text(
        "import signal\nsignal.raise_signal(signal.SIGINT)\nwhole = True\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    load = import_whole if guard == "import_whole" else holding_ctrl_c()(import_module)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            load(f"{guard}_target")
    finally:
        signal.signal(signal.SIGINT, before)
    assert sys.modules[f"{guard}_target"].whole


def test_under_bounds_checks_an_unchecked_kernel_refuses_other_types(monkeypatch):
    @kernel
    def first(values):
        return values[0]

    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    call = unchecked(first)
    values = np.arange(1.0, 5.0)
    assert call(values) == call(values[:2]) == 1
    for other in (values[::2], values.astype(np.float32)):
        with pytest.raises(TypeError, match="an unchecked kernel"):
            call(other)
