"""Each rule of the CPLEX LP format, on a file small enough to check by eye."""

import numpy as np
import pytest

import dikin
from tests.api.formats.common import assert_is_sample

INF = np.inf

GUROBI = (
    "\\ Model m\n\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
)
SAMPLE = """\
\\ a comment
Maximize
 cost: 1.5 x - 2 y - 3
Subject To
 lim: 7.5 <= x <= 10
 need: 2 x + y >= 1
 bal: 4 y = 7
Bounds
 x <= 4
 y free
End
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "model.lp").write_text(text, "utf-8")
        return dikin.read(tmp_path / "model.lp")

    return read


def model(rows=" r: x >= 1", tail="", objective="x"):
    return f"min\n obj: {objective}\nst\n{rows}\n{tail}\nend\n"


def renamed(name):
    return SAMPLE.replace(" x", f" {name}")


SPELLINGS = {
    "plain": SAMPLE,
    "upper case": SAMPLE.upper(),
    "tabs": SAMPLE.replace(" ", "\t"),
    "no-break spaces": SAMPLE.replace(" ", "\xa0"),
    "thin spaces beside plain ones": SAMPLE.replace(" ", " \u2009"),
    "one line": SAMPLE.partition("\n")[2].replace("\n", " "),
    "one line without labels": (
        "max 1.5 x - 2 y - 3 subject to 7.5 <= x <= 10 2 x + y >= 1 4 y = 7 "
        "bounds x <= 4 -inf <= y end"
    ),
    "keywords at the ends of lines": SAMPLE.replace("\nSubject", " Subject").replace("\nB", " B"),
    **{f"Gurobi's {name}": GUROBI + renamed(name) for name in ("a-1", "a+b", "2b", "1-a*c", "w-")},
    "Gurobi's header over typed sums": GUROBI + SAMPLE.replace("2 x + y", "2x+y"),
    "blank lines": SAMPLE.replace("\n", "  \n\n \t\n"),
    "no blanks": SAMPLE.replace(" ", "").replace("SubjectTo", "st").replace("yfree", "y free"),
    "unindented": SAMPLE.replace("\n ", "\n"),
    "indented": SAMPLE.replace("\n", "\n   "),
    "a term on each line": SAMPLE.replace(" +", "\n+")
    .replace(" -", " -\n")
    .replace(": ", ":\n")
    .replace(" >", "\n>"),
    "bodies after keywords": SAMPLE.replace("ize\n", "ize")
    .replace("To\n", "To")
    .replace("Bounds\n", "Bounds"),
    "rows on one line": SAMPLE.replace("10\n", "10").replace("1\n bal", "1 bal"),
    "comments": SAMPLE.replace("\n", " \\* End: x [ -> *\\\n"),
    "no labels": SAMPLE.replace("cost:", "")
    .replace("lim:", "")
    .replace("need:", "")
    .replace("bal:", ""),
    "odd labels": SAMPLE.replace("lim:", "1-a :")
    .replace("need", "bounds")
    .replace("bal", "2")
    .replace("cost", "st"),
    "colons after keywords": SAMPLE.replace("Maximize\n cost", "max").replace("To", "To:"),
    "colon after bounds": SAMPLE.replace("Bounds", "Bounds:").replace("y free", "y >= -inf"),
    "colon after st": SAMPLE.replace("Subject To", "s.t.:"),
    "other relations": SAMPLE.replace("<= x <=", "< x =<")
    .replace(">=", "=>")
    .replace(" = ", " == "),
    "reversed": SAMPLE.replace("7.5 <= x <= 10", "10 >= x >= 7.5").replace(
        "2 x + y >= 1", "1 <= 2 x + y"
    ),
    "reversed bounds": SAMPLE.replace("x <= 4", "4 >= x").replace(
        "y free", "-INF <= y <= +Infinity"
    ),
    "large bounds": SAMPLE.replace("y free", "y >= -1e30 y <= 1e20"),
    "repeated variables": SAMPLE.replace("1.5 x", "x + .5x").replace("4 y", "5 y - y"),
    "several signs": SAMPLE.replace("- 2 y", "+ -2 y")
    .replace("+ y", "- - y")
    .replace("= 7", "= + 7"),
    "constants": SAMPLE.replace("1.5 x", "1 + 1.5 x")
    .replace("- 3", "- 4")
    .replace("4 y = 7", "2 + 4 y = 9"),
    "exponents": SAMPLE.replace("1.5 x", "15e-1x").replace("10", "1E+1").replace("4 y", "4. y"),
    "times": SAMPLE.replace("1.5 x", "1.5*x").replace("4 y", "4 * y"),
    "empty sections": SAMPLE.replace("End", "bin\ngen\nsemi\nSemi-Continuous\nSOS\nEnd"),
    **{word: SAMPLE.replace("Maximize", word) for word in ("max", "maximum", "Maximise")},
    **{word: SAMPLE.replace("Subject To", word) for word in ("such  that", "ST", "s.t.", "st.")},
    "bound": SAMPLE.replace("Bounds", "bound"),
    **{
        f"column {name}": renamed(name)
        for name in ("e1", "x[-1,a:b]", "x(1)#0", "größe", "info", "~r_1", "a/b")
    },
    **{
        f"column {name}": renamed(name)
        for name in ("end", "st", "max", "bounds", "gen", "free", "subject")
    },
    "keyword as a free column": SAMPLE.replace(" y", " bin"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_model(read, spelling):
    assert_is_sample(read(SPELLINGS[spelling]))


def test_columns_are_in_order_of_first_appearance_and_keep_their_case(read):
    assert read(model(" X + b >= 1", "bounds\n a <= 1", "b + 2d3")).column_names == (
        "b",
        "d3",
        "X",
        "a",
    )


def test_an_unlabelled_row_is_named_by_its_number(read):
    assert read(model(" x >= 1\n R2: x >= 2\n x >= 3")).row_names == ("R0", "R2", "R2#2")


def test_the_objective_and_the_rows_may_be_empty(read):
    assert read("min\nend").A.shape == (0, 0)
    lp = read(model(" a: >= 1\n b: 0 <= 2\n c: -1 <= 3 <= 5\n d: 0 x >= -inf", objective=""))
    assert (lp.row_lower.tolist(), lp.row_upper.tolist()) == ([1, -INF, -4, -INF], [INF, 2, 2, INF])


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [("x <= -1", (0, -1)), ("x = -3", (-3, -3)), ("2 = x", (2, 2)),
     ("-2 <= x;-inf <= y", (-2, INF)),
     ("x free;x <= 1", (-INF, 1)), ("x <= 1;x free", (-INF, INF)),
     ("x <= 9e19;x >= -1e20", (-INF, 9e19))],
)  # fmt: skip
def test_bounds_apply_in_order(read, lines, bounds):
    lp = read(model(tail="bounds\n " + lines.replace(";", "\n ")))
    assert (lp.lower[0], lp.upper[0]) == bounds


def test_integers_are_relaxed_with_one_warning(read):
    with pytest.warns(UserWarning, match="integer column 'x'.*3 more") as caught:
        lp = read(model(tail="bounds\n a free\n b = 1\n c <= 5\nGenerals\n x\nBinaries\n a b\n c"))
    assert len(caught) == 1
    assert (lp.lower.tolist(), lp.upper.tolist()) == ([0, 0, 1, 0], [INF, 1, 1, 1])


def test_a_misspelt_section_in_a_list_gives_a_warning(read):
    with pytest.warns(UserWarning, match="relaxed|line 6: 'Binarys' .* misspelt section") as caught:
        read(model(tail="General\nBinarys\n x"))
    assert len(caught) == 2


@pytest.mark.parametrize("tail", ["binary\n gen\n end", "Binaries\ngen\nend"])
def test_a_listed_column_may_have_a_keyword_for_its_name(read, tail):
    with pytest.warns(UserWarning, match="integer column 'gen'"):
        assert read(model(tail=tail, objective="gen + end + x")).upper.tolist() == [1, 1, INF]


@pytest.mark.parametrize(
    ("text", "warning", "fact"),
    [
        (
            model(" r: x >= 1\n r: x >= 2"),
            "line 5: .*'r' is repeated",
            lambda lp: lp.row_names == ("r", "r#2"),
        ),
        (model() + " x >= 2 [", "line 7: the text after End", lambda lp: lp.A.shape == (1, 1)),
        (
            model(objective="x\n\\* constant term = -2.5 *\\"),
            "line 3: .*GLPK",
            lambda lp: lp.offset == -2.5,
        ),
        (
            model(" 2 (x + y) >= 1"),
            r"'\(x' .* looks like a formula",
            lambda lp: lp.A.shape == (1, 3),
        ),
        (
            model(" coal-1 + coal-2 <= 4"),
            "'coal-1' is read as a difference",
            lambda lp: len(lp.c) == 2,
        ),
        (
            model(" up-hill + x <= 4"),
            "'up-hill' is read as a difference",
            lambda lp: len(lp.c) == 3,
        ),
        (
            GUROBI + model(" x-y + y >= 1\n x-y <= 2"),
            "'x-y' is read as one name",
            lambda lp: lp.column_names == ("x", "x-y", "y"),
        ),
        (model(" x−y >= 1"), "looks like a formula", lambda lp: lp.A.shape == (1, 2)),
        (
            model(tail="bin\ngen", objective="gen"),
            "'gen' is read as a section",
            lambda lp: lp.upper[0] == INF,
        ),
    ],
)
def test_doubtful_input_is_read_with_a_warning_at_the_caller(read, text, warning, fact):
    with pytest.warns(UserWarning, match=warning) as caught:
        assert fact(read(text))
    assert [warning.filename for warning in caught] == [__file__]


FAULTS = [
    ("", 1, "empty"),
    ("x + y\nend", 1, "expected Minimize or Maximize"),
    (model().removesuffix("end\n"), 5, "End is missing"),
    (model(objective="x y"), 2, "expected . or -.*'y'"),
    (model(objective="x >= 1"), 2, "Subject To"),
    (model(objective="x + inf"), 1, "infinite constant"),
    (model(objective="x + x ^ 2"), 2, "quadratic"),
    ("Minimize multi-objectives\n a: Priority=1\n x\nEnd", 1, "several objectives"),
    *[(model(f" r: {word} x >= 1"), 4, "not a number") for word in ("1,5", "1.2.3", "1e3.5")],
    (model(" r: x >= 1,5\n - x >= 1"), 4, "'1,5' is not a number"),
    (model(" r: x >= nan"), 4, "expected a number"),
    (model(" r: x >= y"), 4, "expected a number"),
    (model(" r: x >= 2 y\n - x >= 1"), 4, "'y' after the right-hand side"),
    (model(" r: x >= 2 + 3"), 4, "after the right-hand side"),
    (model(" r: x + y\n s: x >= 1"), 5, "expected .*<=.*'s'"),
    (model(" r: 2 3 x >= 1"), 4, "but found '3'"),
    (model(" r: x + >= 1"), 4, "expected a term"),
    (model(" r: x <> 1"), 4, "expected a number"),
    (model(" r: 1 <= x >= 0"), 4, "same way"),
    (model(" r: 1e999 x >= 1"), 4, "coefficient of 'x' is infinite"),
    (model(" r: x >= 1\n s: y + 1e308 x + 1e308 x >= 1"), 5, "coefficient of 'x' is infinite"),
    (model(" r: x + inf >= 1"), 4, "infinite constant"),
    (model(" r: x >= 1e30"), 4, "infinite bound"),
    (model(" r: x * y >= 1"), 4, "quadratic"),
    (model(" r: b = 1 -> x >= 1"), 4, "indicator"),
    (model(tail="Subject To\n x >= 2"), 5, "second 'Subject To'"),
    (model(tail="bounds\n 2 x <= 1"), 6, "expected a bound"),
    (model(tail="bounds\n -x <= 1"), 6, "expected a bound"),
    (model(tail="bounds\n x"), 6, "expected a bound"),
    (model(tail="bounds\n x <= -inf"), 2, "'x' cannot meet its infinite bound"),
    (model(tail="general\n x <= 1"), 6, "names of general columns"),
    (model(tail="Semi-Continuous\n x"), 5, "'Semi-Continuous' holds semi-continuous"),
    (model(tail="SOS\n s: S1:: x:1"), 5, "SOS"),
    (model(tail="Lazy Constraints\n x >= 1"), 5, "lazy"),
    (model(tail="General Constraints\n g: x = ABS ( y )"), 5, "general constraints"),
    ("\\ dikin LP 1\n" + model(objective="x + %78"), 1, "two names are the same"),
]


@pytest.mark.parametrize(("text", "line", "cause"), FAULTS, ids=[cause for _, _, cause in FAULTS])
def test_a_fault_is_named_with_its_file_and_line(read, text, line, cause):
    with pytest.raises(dikin.FormatError, match=rf"model\.lp, line {line}: .*{cause}"):
        read(text)


def test_dikins_additions_are_undone_only_under_its_header(read):
    text = model(" a%5B: x >= 1\n a%5B~upper: x <= 2\n b: x >= 3\n b~upper: 2 x <= 4")
    assert read(text).row_names == ("a%5B", "a%5B~upper", "b", "b~upper")
    lp = read("\\ dikin LP 1\n" + text)
    assert (lp.row_names, lp.row_upper.tolist()) == (("a[", "b", "b~upper"), [2, INF, 4])
