import pytest

import dikin
from dikin.cli import main
from tests.exchange import assert_equal, bits, random_program
from tools.fuzz_seeds import SMPS

INTEGER = {
    "a.lp": "max\n x\nst\n x <= 2.5\ngeneral\n x\nend",
    "a.mps": "ROWS\n N c\n L r\nCOLUMNS\n x c -1 r 1\nRHS\n r 2.5\nBOUNDS\n UI x 9\nENDATA",
}


def convert(*arguments):
    return main(["convert", *map(str, arguments)])


def test_there_and_back_changes_nothing(tmp_path, capsys):
    dikin.write(random_program(2).replace(row_names=None), tmp_path / "a.mps")
    assert (
        convert(tmp_path / "a.mps", tmp_path / "b.lp.xz")
        == convert(tmp_path / "b.lp.xz", tmp_path / "c.mps")
        == 0
    )
    assert (tmp_path / "c.mps").read_text() == (tmp_path / "a.mps").read_text()
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("name", INTEGER)
def test_integrality_is_dropped_only_on_request(tmp_path, capsys, name):
    (source := tmp_path / name).write_text(INTEGER[name])
    assert convert(source, target := tmp_path / "b.lp") == 2
    assert ("--relax" in capsys.readouterr().err, target.exists()) == (True, False)
    assert convert(source, target, "--relax") == 0
    assert "warning" in capsys.readouterr().err
    assert dikin.read(target).row_upper.tolist() == [2.5]


def test_an_smps_model_becomes_its_deterministic_equivalent(tmp_path):
    for extension, texts in SMPS.items():
        (tmp_path / f"m{extension}").write_text(texts[0])
    assert convert(tmp_path / "m.cor", tmp_path / "b.lp", "--scenarios", 3, "--seed", 5) == 0
    expected = dikin.read_smps(tmp_path / "m.cor", scenarios=3, seed=5).to_lp()
    assert_equal(lp := dikin.read(tmp_path / "b.lp"), expected)
    assert bits(lp) == bits(expected)


@pytest.mark.parametrize(
    ("target", "cause"), [("b.txt", "*.mps or *.qps or *.lp"), ("no/b.lp", "No such folder")]
)
def test_a_bad_target_is_refused_before_reading(tmp_path, capsys, target, cause):
    assert convert(tmp_path / "absent.mps", tmp_path / target) == 2
    assert cause in capsys.readouterr().err
