import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import dikin
from dikin.cli import main
from dikin.commands.compiling import compile_notices
from dikin.kernels.runtime.compilation import progress
from tests.programs import infeasible, planted, unbounded

LP, OPTIMUM = planted(0)


@pytest.fixture
def model(tmp_path):
    dikin.write(LP, path := tmp_path / "model.mps.gz")
    return str(path)


def test_python_m_dikin_prints_the_log_and_the_optimum(model):
    done = subprocess.run(
        [sys.executable, "-m", "dikin", "solve", model], capture_output=True, text=True, check=True
    )
    fields = dict(line.split(maxsplit=1) for line in done.stdout.splitlines())
    assert float(fields["objective"]) == pytest.approx(OPTIMUM)
    assert {"Read", "iter", "1", "status", "residuals"} <= fields.keys()


def test_a_name_that_the_locale_lacks_is_escaped_and_saved_whole(tmp_path):
    (model := tmp_path / "model.lp").write_text(
        "min\n x\nst\n café: x + y <= -1\nend\n", encoding="utf-8"
    )
    command = [sys.executable, "-m", "dikin", "solve", model, "--solution", tmp_path / "out.csv"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, check=False
    )
    assert (done.returncode, rb"row caf\xe9 <= -1" in done.stdout) == (3, True)
    assert "row,café," in (tmp_path / "out.csv").read_text(encoding="utf-8")


def test_json_is_all_that_is_printed_and_the_solution_file_holds_the_answer(
    model, tmp_path, capsys
):
    flags = ["--no-presolve", "--tol", "1e-9", "--threads", "1", "--linear-solver", "augmented"]
    assert main(["solve", model, "--json", "--solution", str(tmp_path / "out.json"), *flags]) == 0
    printed = json.loads(capsys.readouterr().out)
    saved = json.loads((tmp_path / "out.json").read_text())
    result = dikin.solve(
        dikin.read(model), presolve=False, tol=1e-9, threads=1, linear_solver="augmented"
    )
    assert printed["objective"] == saved["objective"] == result.objective
    assert (saved["version"], saved["columns"]["name"][1]) == (1, "C1")
    assert np.array_equal(saved["columns"]["x"], result.x)
    assert np.array_equal(saved["rows"]["y"], result.y)


@pytest.mark.parametrize(("make", "side"), [(infeasible, "rows"), (unbounded, "columns")])
def test_no_optimum_exits_3_and_saves_the_ray(make, side, tmp_path, capsys):
    dikin.write(make(0), path := tmp_path / "model.mps")
    assert main(["solve", str(path), "--quiet", "--solution", str(tmp_path / "out.json")]) == 3
    assert capsys.readouterr().out.split()[:2] == ["status", f"{make.__name__}."]
    saved = json.loads((tmp_path / "out.json").read_text())
    assert np.array_equal(saved[side]["ray"], dikin.solve(dikin.read(path)).ray)


def test_a_limit_exits_4(model):
    assert (
        main(["solve", model, "--max-iter", "1"])
        == main(["solve", model, "--time-limit", "0"])
        == 4
    )


def test_ctrl_c_exits_130_and_keeps_the_best_iterate(model, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("dikin.solvers.interior.common.newton.Newton.step", interrupt)
    assert main(["solve", model, "--solution", str(tmp_path / "out.json")]) == 130
    assert json.loads((tmp_path / "out.json").read_text())["status"] == "interrupted"


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["{model}", "--method", "magic"], "primal-dual"),
        (["{model}", "--tol", "-1"], "tol"),
        (["{model}", "--solution", "{folder}/no/out.json"], "No such folder"),
        (["{model}", "--solution", "{model}"], "*.json"),
        (["{folder}/absent.mps"], "absent.mps"),
        (["{folder}/bad.mps"], "line 2"),
    ],
)
def test_bad_input_exits_2_with_its_cause(arguments, text, model, tmp_path, capsys):
    (tmp_path / "bad.mps").write_text("ROWS\n Q cost\nENDATA\n")
    assert (
        main(["solve", *(argument.format(model=model, folder=tmp_path) for argument in arguments)])
        == 2
    )
    assert text in capsys.readouterr().err


@pytest.mark.parametrize("quiet", [False, True])
def test_compiling_is_announced_and_timed(quiet, capsys, monkeypatch):
    monkeypatch.setattr(progress.report, "announced", False)
    with compile_notices(quiet) as seconds, progress.compiling(1):
        pass
    assert seconds() > 0
    assert ("Compiling dikin's kernels" in capsys.readouterr().err) != quiet


def test_nothing_is_left_to_compile_after_dikin_compile():
    command = [sys.executable, "-m", "dikin", "compile"]
    subprocess.run(command, capture_output=True, check=True)
    assert subprocess.check_output(command, text=True) == "Everything was compiled already.\n"


def test_sigterm_exits_143_and_saves_the_best_iterate_without_a_draft(model, tmp_path, monkeypatch):
    def terminate(*_):
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("dikin.solvers.interior.common.newton.Newton.step", terminate)
    monkeypatch.setattr("os.fsync", terminate)  # a second signal, in the midst of saving
    assert main(["solve", model, "--solution", str(tmp_path / "out.json")]) == 143
    assert json.loads((tmp_path / "out.json").read_text())["status"] == "interrupted"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.mps.gz", "out.json"]
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "wb")


def full_disk():
    return open("/dev/full", "wb")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
@pytest.mark.parametrize(("sink", "code"), [(closed_pipe, 141), (full_disk, 2)])
def test_the_solution_is_saved_though_the_log_cannot_be_written(sink, code, model, tmp_path):
    command = [sys.executable, "-m", "dikin", "solve", model, "--solution", tmp_path / "out.json"]
    with sink() as stdout:
        done = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, b"Traceback" in done.stderr) == (code, False)
    assert json.loads((tmp_path / "out.json").read_text())["objective"] == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("flags", [["--ranging"], ["--ranging", "--json"]])
def test_no_control_character_of_a_name_reaches_the_terminal(flags, tmp_path, capsys):
    (path := tmp_path / "m.lp").write_text("min\n x\x9b\nst\n r\x7f: x\x9b >= 1\nend\n", "utf-8")
    assert main(["solve", str(path), *flags]) == 0
    assert capsys.readouterr().out.replace("\n", "").isprintable()
