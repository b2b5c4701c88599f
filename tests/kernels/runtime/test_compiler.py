import os
import signal
import subprocess
import sys

import numba
import numpy as np
import pytest
from llvmlite.binding import ExecutionEngine

from dikin.kernels.runtime.cache_files import CacheFiles
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.deadline import OutOfTimeError, deadline
from dikin.kernels.runtime.interruption import guarded
from dikin.kernels.runtime.threads import parallel, share, team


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


def test_an_edit_to_a_callee_in_another_file_reaches_a_cached_caller(tmp_path):
    header = "from dikin.kernels.runtime.compiler import inner, kernel\n"
    (tmp_path / "caller.py").write_text(
        f"{header}from dikin.callee import f\n@kernel\ndef g():\n    return f()\n"
    )
    script = (
        f"import dikin; dikin.__path__.append({str(tmp_path)!r})\n"
        "from dikin.caller import g; print(g(), len(g.stats.cache_hits))"
    )

    def run(value):
        (tmp_path / "callee.py").write_text(f"{header}@inner\ndef f():\n    return {value}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", script], text=True, env=environment
        ).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_a_cached_entry_serves_only_its_own_key_and_source(tmp_path):
    mine, yours = (CacheFiles([str(tmp_path)], "kernel", "source") for _ in range(2))
    mine.save("int32", 32)
    yours.save("int64", 64)
    assert [yours.load(key) for key in ("int32", "int64", "int8")] == [32, 64, None]
    edited = CacheFiles([str(tmp_path)], "kernel", "edited source")
    assert edited.load("int32") is None
    edited.save("int32", 33)
    assert (edited.load("int32"), len(list(tmp_path.iterdir()))) == (33, 1)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"od", b"0d")]
)
def test_a_damaged_cache_file_is_passed_over(tmp_path, damage):
    files = CacheFiles([str(tmp_path)], "kernel", "source")
    files.save("key", b"machine code")
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert files.load("key") is None


def test_a_cache_beside_a_package_that_is_now_read_only_still_serves(tmp_path):
    (tmp_path / "one.py").write_text(
        "from dikin.kernels.runtime.compiler import kernel\n@kernel\ndef f():\n    return 1\n"
    )
    script = (
        f"import dikin; dikin.__path__.append({str(tmp_path)!r})\n"
        "from dikin.one import f; print(f(), len(f.stats.cache_hits))"
    )
    # The superuser can write anywhere, so the refusal is numba's probe's.
    refusal = (
        "import tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    )
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    runs = [
        subprocess.check_output([sys.executable, "-c", text], text=True, env=environment).split()
        for text in (script, refusal + script)
    ]
    assert runs == [["1", "0"], ["1", "1"]]


def test_ctrl_c_inside_a_callback_from_llvm_is_not_lost(monkeypatch):
    find_module = ExecutionEngine._find_module_ptr

    def interrupted(engine, pointer):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)
        return find_module(engine, pointer)

    half = numba.njit(lambda x: x / 2)
    half.compile = guarded(half.compile)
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
