"""The compile cache, tried on kernels that each test writes and that compile in a moment."""

import os
import py_compile
import shutil
import subprocess
import sys
import time

import pytest

from dikin.kernels.runtime.compilation import files

HEADER = "from dikin.kernels.runtime.compiler import inner, kernel\n"
CALLER = f"{HEADER}from dikin.trial.callee import f\n@kernel\ndef g() -> int:\n    return f()\n"
CALL = (
    "from dikin.trial.caller import g; print(g(), 'cached' if g.stats.cache_hits else 'compiled')"
)


def install(folder, value=1):
    (folder / "trial").mkdir(parents=True, exist_ok=True)
    (folder / "trial/__init__.py").touch()
    (folder / "trial/caller.py").write_text(CALLER)
    (folder / "trial/callee.py").write_text(f"{HEADER}@inner\ndef f():\n    return {value}\n")
    return folder


def start(folder, home, script=CALL, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home), **variables}
    command = [
        sys.executable,
        "-Bc",
        f"import dikin; dikin.__path__.append({str(folder)!r})\n{script}",
    ]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)


def finish(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return output.strip()


def run(*arguments, **variables):
    return finish(start(*arguments, **variables))


def test_a_second_installation_starts_warm_until_a_callee_is_edited(tmp_path):
    assert run(install(tmp_path / "first"), tmp_path) == "1 compiled"
    assert run(install(tmp_path / "second"), tmp_path) == "1 cached"
    assert run(install(tmp_path / "second", value=2), tmp_path) == "2 compiled"
    assert run(tmp_path / "first", tmp_path) == "1 cached"


def test_other_settings_and_another_cache_folder_do_not_share_code(tmp_path):
    folder = install(tmp_path / "package")
    assert run(folder, tmp_path) == "1 compiled"
    assert run(folder, tmp_path, NUMBA_OPT="0") == "1 compiled"
    assert run(folder, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "own")) == "1 compiled"
    assert len(list((tmp_path / "own").rglob("*.nbc"))) == 1


def test_processes_that_share_a_cold_cache_compile_once(tmp_path):
    folder = install(tmp_path / "package")
    processes = [start(folder, tmp_path) for _ in range(3)]
    assert sorted(map(finish, processes)) == ["1 cached", "1 cached", "1 compiled"]


def test_kernels_compile_though_numba_is_switched_off(tmp_path):
    folder = install(tmp_path / "package", value="max(1, int(2.5))")
    script = f"{CALL}; import numba; assert numba.config.DISABLE_JIT"
    assert run(folder, tmp_path, script, NUMBA_DISABLE_JIT="1") == "2 compiled"


def test_kernels_without_source_files_are_compiled_and_cached(tmp_path):
    folder = install(tmp_path / "package")
    for source in list(folder.rglob("*.py")):
        py_compile.compile(source, source.with_suffix(".pyc"))
        source.unlink()
    assert [run(folder, tmp_path) for _ in range(2)] == ["1 compiled", "1 cached"]


def test_a_copy_beside_the_package_serves_a_user_who_has_no_cache(tmp_path):
    folder = install(tmp_path / "package")
    beside = (
        "import pathlib, dikin.kernels.runtime.compilation.folders as folders\n"
        f"folders.BESIDE_PACKAGE = pathlib.Path({str(tmp_path / 'beside')!r})\n"
    )
    keep = "import dikin.kernels.runtime.precompile as p; p.keep_beside_package([g.cache.find(())])"
    assert run(folder, tmp_path / "builder", f"{beside}{CALL}; {keep}") == "1 compiled"
    shutil.rmtree(tmp_path / "builder")
    assert run(folder, tmp_path / "user", beside + CALL) == "1 cached"


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"od", b"0d")]
)
def test_a_damaged_file_is_passed_over(tmp_path, damage):
    path = tmp_path / "kernel.nbc"
    files.write(path, b"machine code")
    assert files.read(path) == b"machine code"
    path.write_bytes(damage(path.read_bytes()))
    assert files.read(path) is None


def test_pruning_removes_what_is_unused_or_does_not_fit(tmp_path, monkeypatch):
    ages = {"old.nbc": 40, "used.nbc": 40, "older.nbc": 9, "recent.nbc": 2, "notes.txt": 99}
    for name, days in ages.items():
        files.write(tmp_path / name, bytes(96))
        os.utime(tmp_path / name, (time.time() - days * files.DAY,) * 2)
    files.read(tmp_path / "used.nbc")
    files.prune(tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"used", "older", "recent", "notes"}
    monkeypatch.setattr(files, "CAPACITY", 250)
    files.prune(tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"used", "recent", "notes"}
