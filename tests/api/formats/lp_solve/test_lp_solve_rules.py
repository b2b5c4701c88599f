"""Each rule of lp_solve's LP format, on a file small enough to check by eye."""

import numpy as np
import pytest

import dikin
from tests.api.formats.common import assert_is_sample

INF = np.inf

SAMPLE = """\
/* a comment */
max: 1.5 x - 2 y - 3;
lim: 7.5 <= x <= 10;
need: 2 x + y >= 1;
bal: 4 y = 7;
x <= 4;
free y;
"""


@pytest.fixture
def read(tmp_path):
    def read(text, name="model.lp"):
        (tmp_path / name).write_text(text, "utf-8")
        return dikin.read(tmp_path / name)

    return read


SPELLINGS = {
    "plain": SAMPLE,
    "upper case": SAMPLE.upper(),
    "one line": SAMPLE.replace("\n", ""),
    "a word on each line": SAMPLE.replace(" ", "\n"),
    "no blanks": SAMPLE.replace(" ", "").replace("freey", "free y"),
    "no-break spaces": SAMPLE.replace(" ", "\xa0"),
    "comments": SAMPLE.replace("\n", " // /* end;\n").replace("2 x", "2 /* ; // \n */ x"),
    "no first comment": SAMPLE.partition("\n")[2].replace("max", "Maximise "),
    "both sides": SAMPLE.replace("2 x + y >= 1", "3 x + 2 >= x - y + 3"),
    "reversed": SAMPLE.replace("2 x + y >= 1", "1 <= 2 x + y").replace("x <= 4", "4 >= x"),
    "a falling range": SAMPLE.replace("7.5 <= x <= 10", "11 >= x + 1 >= 8.5"),
    "a later range": SAMPLE.replace("7.5 <= x", "x").replace("x <= 4;", "x <= 4; lim: >= 7.5;"),
    "a bound with a coefficient": SAMPLE.replace("x <= 4", "-2 x + 1 >= -7"),
    "the tightest bound": SAMPLE.replace("x <= 4;", "x <= 4; x <= 6;"),
    "infinities": SAMPLE.replace("free y", "y >= -1e30; y <= +Inf"),
    "signs and stars": SAMPLE.replace("- 2 y", "+ - 2 * y").replace("+ y", "- -y"),
    "other relations": SAMPLE.replace("<= x <=", "< x =<").replace(">=", ">"),
    "keywords as names": SAMPLE.replace(" x", " int").replace("\nx", "\nint").replace("bal", "end"),
    "odd names": SAMPLE.replace(" y", " y[1].a_#'"),
    "empty statements": SAMPLE + ";sec;",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_model(read, spelling):
    assert_is_sample(read(SPELLINGS[spelling]))


def test_the_format_is_told_by_content_alone(read):
    assert read("min: x;\nx >= 2;", "model.txt").lower.tolist() == [2]
    assert read("min\n a;b\nst\n a;b >= 2\nend").column_names == ("a;b",)


def test_only_one_unlabelled_term_makes_a_bound(read):
    lp = read("min: ; x >= -1; y = 2; r: x <= 3; x + x <= 4; 0 x >= -5; x >= y;")
    assert (lp.lower.tolist(), lp.upper.tolist()) == ([-1, 2], [INF, 2])
    assert lp.row_names == ("r", "R2", "R3", "R4")


@pytest.mark.parametrize(
    ("text", "warning", "fact"),
    [
        ("x + y; x + y <= 1;", "no max: or min:", lambda lp: lp.maximize),
        ("min: 3 x y;", "'y' has no sign", lambda lp: lp.c.tolist() == [3, 1]),
        ("min: x + y; int x; bin y;", "relaxed", lambda lp: lp.upper.tolist() == [INF, 1]),
        ("min: x; x <= 3; free x;", "replaces the bounds", lambda lp: lp.upper[0] == INF),
        ("min: x; free y, x;", "'y' is declared", lambda lp: lp.lower.tolist() == [-INF]),
        ("min: x^2;", "looks like a formula", lambda lp: lp.column_names == ("x^2",)),
    ],
)
def test_doubtful_input_is_read_with_a_warning(read, text, warning, fact):
    with pytest.warns(UserWarning, match=warning):
        assert fact(read(text))


FAULTS = {
    "x + y <= 1": "no ';'",
    "x <= 1; /* y": "never closed",
    "x + y <= 1 b: x >= 0;": "';' before the label 'b'",
    "x + y <= 1 x - y <= 2;": "variables outside its two relations",
    "1 <= x <= 2 <= 3;": "one too many",
    "1 <= x >= 0;": "same way",
    "x + y;": "no relation",
    "x + y <= ;": "nothing on one side",
    "x + <= 1;": "expected a term after",
    "2 (x + y) <= 1;": r"expected a term, but found '\('",
    "1,5 x <= 1;": "not a number",
    "3 4 x <= 1;": "but found '4'",
    "x * y <= 1;": "quadratic",
    "1e999 x + y <= 1;": "coefficient of 'x' is infinite",
    "x >= 1e30;": "infinite bound",
    "r: >= 1;": "unknown row 'r'",
    "r: x >= 1; r: >= 2;": "already has this bound",
    "int x <= 1;": "name of a column",
    "sec x;": "semi-continuous",
    "sos2 s: x:1, y:2;": "SOS",
}


@pytest.mark.parametrize("statement", FAULTS)
def test_a_fault_is_named_with_its_line(read, statement):
    with pytest.raises(dikin.FormatError, match=rf"model\.lp, line 2: .*{FAULTS[statement]}"):
        read("min: x;\n" + statement)


@pytest.mark.parametrize("objective", ["max x", "profit: x"])
def test_an_objective_with_another_start_is_refused(read, objective):
    with pytest.raises(dikin.FormatError, match="expected max: or min:"):
        read(f"{objective}; x <= 1;")
