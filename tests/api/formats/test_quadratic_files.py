import json

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.cli import main
from dikin.structure.models.quadratic_program import with_hessian
from tests import exchange
from tools.compare_readers import load_in_highs

Q = [[4, 1], [1, 2]]
MPS = "NAME\nROWS\n N obj\n G r\nCOLUMNS\n x obj 1 r 1\n y obj -3 r 1\nRHS\n rhs r 1\n{}\nENDATA\n"
LP = "Minimize\n obj: {}\nSubject To\n r: x + y >= 1\nEnd\n"
GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / "model"
        path.write_text(text)
        return dikin.read(path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        MPS.format("QUADOBJ\n x x 4\n x y 1\n y y 2"),
        MPS.format("QUADOBJ\n x x 4\n y x 1 y 2"),
        MPS.format("QMATRIX\n x x 4\n x y 1\n y x 1\n y y 2"),
        MPS.format("QSECTION obj\n x x 4\n x y 1\n y y 2"),
        MPS.format("ENDATA\nNAME again\nQMATRIX\n x x 4\n x y 1\n y x 1\n y y 2"),
        LP.format("x - 3 y + [ 4 x ^2 + 2 x * y + 2 y ^ 2 ] / 2"),
        LP.format("[4x^2+x*y+y*x+2y*y]/2+x-3y"),
        LP.format("x - [ -4 x * x ] / 2 - 3 y\n + [\n+2 x * y\n+2 y ^ 2\n]\n/ 2"),
        GUROBI + LP.format("x - 3 y + [ 4 x ^2 + 2 x * y + 2 y ^2 ] / 2"),
        "min x - 3 y + [ 4 x^2 + 2 x*y + 2 y^2 ]/2 st x + y >= 1 end",
    ],
)
def test_every_spelling_gives_the_same_program(read, text):
    qp = read(text)
    assert (qp.Q.toarray().tolist(), qp.c.tolist(), qp.A.shape) == (Q, [1, -3], (1, 2))


def test_a_name_may_have_brackets_of_its_own(read):
    qp = read("Minimize\n [ x[1]*x[1] + 2 x[2]^2 + 0 x[1]*x[2]]/2\nEnd\n")
    assert (qp.column_names, qp.Q.diagonal().tolist()) == (("x[1]", "x[2]"), [1, 2])


def test_terms_without_their_divisor_count_in_full(read):
    with pytest.warns(UserWarning, match="not halved"):
        assert read(LP.format("[ 2 x ^2 + x * y + y ^2 ]")).Q.toarray().tolist() == Q


@pytest.mark.parametrize(
    "text", [MPS.format("QUADOBJ"), MPS.format("QUADOBJ\n x x 0"), LP.format("x + [ ] / 2")]
)
def test_no_quadratic_term_gives_a_linear_program(read, text):
    assert isinstance(read(text), dikin.LinearProgram)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (MPS.format("QUADOBJ\n x x -4"), 11, "not convex.* column x"),
        (MPS.format("QUADOBJ\n x y 1\n y x 1"), 11, "both triangles is QMATRIX"),
        (MPS.format("QMATRIX\n x x 4\n x y 1\n y y 2"), 12, "one triangle is QUADOBJ"),
        (MPS.format("QUADOBJ\n x z 1"), 11, "unknown column 'z'"),
        (MPS.format("QUADOBJ\n x 1"), 11, "two columns and a value"),
        (MPS.format("QUADOBJ\n x x inf"), 11, "infinite"),
        (MPS.format("QUADOBJ\n x x 1\nQMATRIX\n y y 1"), 12, "repeats QUADOBJ"),
        (MPS.format("QSECTION r\n x x 1"), 10, "quadratic row"),
        (MPS.format("QSECTION obj\n x x 1\nQSECTION r\n x x 1"), 12, "quadratic row"),
        (MPS.format("QCMATRIX r\n x x 1"), 10, "quadratic row"),
        (MPS.format("ENDATA").removesuffix("ENDATA\n") + "QUADOBJ\n x x 1\n", 12, "cut short"),
        (LP.format("- [ x ^2 ] / 2"), 2, "not convex"),
        (LP.format("[ x ^3 ] / 2"), 2, "expected a quadratic term"),
        (LP.format("[ x ^2 + y ] / 2"), 2, "expected a quadratic term"),
        (LP.format("[ x * y * x ] / 2"), 2, "expected a quadratic term"),
        (LP.format("[ x ^2 y ^2 ] / 2"), 2, "expected a quadratic term"),
        (LP.format("[ x ^2 ] / 4"), 2, "expected ] / 2"),
        (LP.format("3 [ x ^2 ] / 2"), 2, "expected \\+ or -"),
        (LP.format("[ x ^2 ] / 2 y"), 2, "expected \\+ or -"),
        (LP.format("[ x ^2"), 2, "not closed"),
        (LP.format("x").replace("x + y", "[ x ^2 ]"), 4, "only the objective"),
    ],
)
def test_a_doubtful_file_is_refused(read, text, line, cause):
    with pytest.raises(dikin.FormatError, match=cause) as refusal:
        read(text)
    assert refusal.value.line == line


def random_program(seed):
    lp = exchange.random_program(seed)
    F = sp.random_array((30, 40), density=0.08, rng=seed)
    return with_hessian(lp, (-1 if lp.maximize else 1) * (F.T @ F))


@pytest.mark.filterwarnings("ignore:the LP format cannot hold")
@pytest.mark.parametrize("name", ["m.mps", "m.qps.gz", "m.lp"])
@pytest.mark.parametrize("seed", range(2))
def test_a_program_reads_back_bit_for_bit(tmp_path, name, seed):
    qp = random_program(seed)
    dikin.write(qp, tmp_path / name)
    back = dikin.read(tmp_path / name)
    exchange.assert_equal(qp, back)
    assert np.array_equal(qp.Q.toarray(), back.Q.toarray())


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_files_are_exchanged_with_highs(tmp_path, suffix):
    F = sp.random_array((30, 8), density=0.2, rng=0)
    qp = dikin.QuadraticProgram(F.T @ F, -np.arange(1.0, 9), np.ones((1, 8)), row_upper=3, offset=2)
    dikin.write(qp, tmp_path / f"ours{suffix}")
    highs = load_in_highs(tmp_path / f"ours{suffix}")
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.getObjectiveValue() == pytest.approx(dikin.solve(qp).objective)
    highs.writeModel(str(tmp_path / f"theirs{suffix}"))
    assert dikin.read(tmp_path / f"theirs{suffix}").Q.toarray() == pytest.approx(qp.Q.toarray())


def test_the_commands_take_a_quadratic_program(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.qps").write_text(MPS.format("QUADOBJ\n x x 4\n x y 1\n y y 2"))
    assert main(["convert", "m.qps", "m.lp"]) == 0
    assert main(["inspect", "m.lp", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["quadratic"] == {"nonzeros": 4, "columns": 2, "coupled_columns": 2}
    assert (facts["factor"]["linear_solver"], facts["factor"]["order"]) == ("augmented", 3)
    assert main(["inspect", "m.lp"]) == 0
    assert "Quadratic objective" in capsys.readouterr().out
    assert main(["solve", "m.lp", "--solution", "s.json"]) == 0
    assert json.loads((tmp_path / "s.json").read_text())["objective"] == pytest.approx(-2.25)
    assert main(["solve", "m.qps", "--warm-start", "s.json"]) == 0
    assert main(["solve", "m.qps", "--ranging"]) != 0
    assert "not a quadratic one" in capsys.readouterr().err
