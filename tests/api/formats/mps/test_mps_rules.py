"""Each rule of the MPS format, on a file small enough to check by eye."""

import numpy as np
import pytest

import dikin

INF = np.inf

SAMPLE = """\
NAME          SAMPLE
* a comment
OBJSENSE
    MAX
ROWS
 N  COST
 L  LIM
 G  NEED
 E  BAL
COLUMNS
    X         COST      1.5            LIM       1
    X         NEED      2
    Y         COST      -2             BAL       4
RHS
    RHS       LIM       10             NEED      1
    RHS       BAL       7              COST      3
RANGES
    RNG       LIM       2.5
BOUNDS
 UP BND       X         4
 FR BND       Y
ENDATA
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "model.mps").write_bytes(text.encode() if isinstance(text, str) else text)
        return dikin.read(tmp_path / "model.mps")

    return read


def model(rows=" L r", columns=" x r 1", **sections):
    tail = "".join(f"{keyword}\n{body}\n" for keyword, body in sections.items())
    return f"ROWS\n N obj\n{rows}\nCOLUMNS\n{columns}\n{tail}ENDATA\n"


def assert_is_sample(lp):
    assert (lp.c.tolist(), lp.offset, lp.maximize) == ([1.5, -2], -3, True)
    assert lp.A.toarray().tolist() == [[1, 0], [2, 0], [0, 4]]
    assert (lp.row_lower.tolist(), lp.row_upper.tolist()) == ([7.5, 1, 7], [10, INF, 7])
    assert (lp.lower.tolist(), lp.upper.tolist()) == ([0, -INF], [4, INF])


SPELLINGS = {
    "plain": SAMPLE,
    "lower case": SAMPLE.lower(),
    "a blank name": SAMPLE.replace("    X         NEED", " " * 14 + "NEED"),
    "no-break spaces": SAMPLE.replace(" ", "\xa0"),
    "a no-break space in a name": SAMPLE.replace("NEED", "NE\xa0D"),
    "COLS": SAMPLE.replace("COLUMNS", "COLS"),
    "tabs": "\n".join(
        "\t" + "\t".join(s.split()) if s[0] == " " else s for s in SAMPLE.splitlines()
    ),
    "unindented": "\n".join(" ".join(line.split()) for line in SAMPLE.splitlines()),
    "all indented": "\n".join("  " + line for line in SAMPLE.splitlines() if line[0] != "*"),
    "blank lines": SAMPLE.replace("\n", "  \n\n \t\n"),
    "no name": SAMPLE.removeprefix("NAME          SAMPLE\n"),
    "empty name": SAMPLE.replace("SAMPLE", ""),
    "text after keywords": SAMPLE.replace("ROWS", "ROWS of it").replace("RHS\n", "RHS (one set)\n"),
    "sense on one line": SAMPLE.replace("\n    MAX", " MAXIMIZE"),
    "no set names": SAMPLE.replace(" RHS ", "     ").replace("RNG", "   ").replace("BND", "   "),
    "some set names": SAMPLE.replace("FR BND", "FR    ").replace("RHS       BAL", "          BAL"),
    "needless value": SAMPLE.replace("BND       Y", "BND Y 0"),
    "needless value, no set": SAMPLE.replace("BND       Y", "Y 0"),
    "dollar comments": SAMPLE.replace("NEED      2", "NEED 2 $ a b c d").replace(
        "E  BAL", "E  BAL $x"
    ),
    "comment line": SAMPLE.replace("RANGES\n", "RANGES\n              $ just a remark\n"),
    "long names": SAMPLE.replace("NEED", "need[" + "x" * 300 + "]"),
    "odd names": SAMPLE.replace("NEED", "$NEED").replace("  X ", "  *X ").replace("LIM", "L*$"),
    "keywords as names": SAMPLE.replace("  X ", "  ENDATA ")
    .replace("LIM", "RHS")
    .replace("BAL", "MARKER"),
    "spaces in names": SAMPLE.replace("NEED", "N  D").replace(" X  ", " X 1").replace("BND", "B D"),
    "spaces and accents": SAMPLE.replace("NEED", "é  è"),
    "spaces and a comment": SAMPLE.replace(
        "NEED      2", "NEED      2              $ a long remark"
    ).replace("LIM", "L M"),
    "set like a pair": SAMPLE.replace("RNG  ", "BAL 1"),
    "other N rows": SAMPLE.replace(" L  LIM", " N  F\n L  LIM").replace(
        "NEED      2", "NEED 2 F 9"
    ),
    "OBJNAME": SAMPLE.replace("ROWS", "OBJNAME\n COST\nROWS\n N  F"),
    "OBJNAME on one line": SAMPLE.replace("ROWS", "OBJNAME COST\nROWS\n N  F"),
    "resumed column": SAMPLE.replace("    X         NEED      2\n", "").replace(
        "RHS\n", " X NEED 2\nRHS\n"
    ),
    "empty refused section": SAMPLE.replace("ENDATA", "QUADOBJ\nENDATA"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_model(read, spelling):
    assert_is_sample(read(SPELLINGS[spelling]))


def test_names_keep_their_case_spaces_and_order(read):
    lp = read(SAMPLE.replace("NEED", "a  B").replace(" Y", " x"))
    assert (lp.row_names, lp.column_names) == (("LIM", "a  B", "BAL"), ("X", "x"))


def test_short_free_lines_are_not_taken_for_fixed_names(read):
    lp = read(
        "ROWS\n N  c\n L  r\nCOLUMNS\n    x r 2\n    y c 1     r         3\nRHS\n    r 4\nENDATA"
    )
    assert (lp.A.toarray().tolist(), lp.c.tolist(), lp.row_upper[0]) == ([[2, 3]], [0, 1], 4)


def test_sections_may_be_absent(read):
    assert read("ENDATA").A.shape == (0, 0)
    assert read("ROWS\n G r\nCOLUMNS\n x r 1\nENDATA").c.tolist() == [0]


def test_a_comment_in_field_3_leaves_an_empty_column(read):
    assert read(model(columns=" x r 1\n y $ unused")).column_names == ("x", "y")


@pytest.mark.parametrize(
    ("kind", "r", "bounds"),
    [("G", -2, (5, 7)), ("L", -2, (3, 5)), ("E", 2, (5, 7)), ("E", -2, (3, 5)), ("E", 0, (5, 5)),
     ("L", 1e20, (-INF, 5))],
)  # fmt: skip
def test_a_range_follows_the_row_type(read, kind, r, bounds):
    lp = read(model(f" {kind} r", RHS=" r 5", RANGES=f" r {r}"))
    assert (lp.row_lower[0], lp.row_upper[0]) == bounds


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [("UP x 0", (0, 0)), ("FX x -3", (-3, -3)), ("UP x 2;MI x", (-INF, 2)), ("MI x", (-INF, INF)),
     ("UP x 2;PL x", (0, INF)), ("UP x -1;LO x 0", (0, -1)), ("FR x;UP x -1", (-INF, -1)),
     ("LO x -1e20;UP x Infinity", (-INF, INF)), ("LO x -Inf;UP x 9e19", (-INF, 9e19))],
)  # fmt: skip
def test_bounds_apply_in_order(read, lines, bounds):
    lp = read(model(BOUNDS=" " + lines.replace(";", "\n ")))
    assert (lp.lower[0], lp.upper[0]) == bounds


def test_a_set_may_share_a_name_with_a_column_among_numeric_names(read):
    lp = read(model(columns=" 1 r 1\n 2 r 1", BOUNDS=" FR 1 2\n UP 1 1 5"))
    assert (lp.lower.tolist(), lp.upper.tolist()) == ([0, -INF], [5, INF])


def test_integers_are_relaxed_with_one_warning(read):
    columns = " M 'MARKER' 'INTORG'\n a r 1\n b r 1\n M 'MARKER' 'INTEND'\n c r 1\n d r 1\n e r 1"
    with pytest.warns(UserWarning, match="integer column 'a'.*3 more") as caught:
        lp = read(model(columns=columns, BOUNDS=" LO B b 2\n BV B d\n LI B e -1\n UI B e 6"))
    assert len(caught) == 1
    assert (lp.lower.tolist(), lp.upper.tolist()) == ([0, 2, 0, 0, -1], [1, INF, INF, 1, 6])


@pytest.mark.parametrize(
    ("text", "warning", "fact"),
    [
        (
            model(BOUNDS=" UP B x -1"),
            "line 7: column 'x' has a negative",
            lambda lp: lp.lower[0] == -INF,
        ),
        (model(columns=" x r 1\n x r 2"), "line 6: .* summed", lambda lp: lp.A[0, 0] == 3),
        (model(columns=" x obj 1 obj 2"), "summed", lambda lp: lp.c[0] == 3),
        (model(RHS=" A r 1\n B r 2"), "RHS set 'B'", lambda lp: lp.row_upper[0] == 1),
        (model(RANGES=" A r 1\n B r 2"), "RANGES set 'B'", lambda lp: lp.row_lower[0] == -1),
        (model(BOUNDS=" UP A x 1\n LO B x 2"), "BOUNDS set 'B'", lambda lp: lp.lower[0] == 0),
        (model(RHS=" A r 1 r 2"), "repeated in RHS", lambda lp: lp.row_upper[0] == 1),
        (model(BOUNDS=" UP x 1\n UP x 2"), "twice", lambda lp: lp.upper[0] == 2),
        (model() + "RHS\n r 5", "after ENDATA", lambda lp: lp.row_upper[0] == 0),
        (
            model(BOUNDS=" UP B y 4\n LO B y 1"),
            "line 7: column 'y' is only in BOUNDS",
            lambda lp: (lp.column_names, lp.lower[1], lp.upper[1]) == (("x", "y"), 1, 4),
        ),
        (
            "* Problem: p\n* Class: LP\n" + model(RHS=" obj 7"),
            "line 9: .*GLPK",
            lambda lp: lp.offset == -7,
        ),
        (model(columns=" x r 1\n \xa0x obj 1"), "Unicode space", lambda lp: len(lp.c) == 2),
        ("*SENSE:Maximize\n" + model(), "PuLP", lambda lp: lp.maximize),
    ],
)
def test_doubtful_input_is_read_with_a_warning_at_the_caller(read, text, warning, fact):
    with pytest.warns(UserWarning, match=warning) as caught:
        assert fact(read(text))
    assert [warning.filename for warning in caught] == [__file__]


FAULTS = [
    *[
        (model(columns=f" x r {word}"), 5, "not a number")
        for word in ("1.2.3", "1,5", "nan", "1_0", "٣")
    ],
    *[
        (model(columns=f" x r {word}"), 5, "not a number")
        for word in (".", "-", "1e", "1e+", "e5", "0x1")
    ],
    (model(columns=" x r 1e999"), 5, "infinite"),
    (model(columns=" x r 1e308 r 1e308"), 5, "infinite"),
    (model(columns=" x s 1"), 5, "unknown row 's'"),
    (model(columns=" x r"), 5, "expected a column"),
    (model(columns=" x r 1\n y"), 6, "expected a column"),
    (model(" L r\n G r"), 4, "'r' is repeated"),
    (model(" Q r"), 3, "row type 'Q'"),
    (model(RHS=" B s 1"), 7, "unknown row 's'"),
    (model(RHS=" r $5"), 7, "no value"),
    (model(RHS=" r -1e30"), 7, "infinite"),
    (model(RHS=" obj inf"), 7, "infinite"),
    (model(RHS=" r inf", RANGES=" r inf"), 9, "infinite"),
    (model(BOUNDS=" UP B x 1\n UP B 1"), 8, "unknown column 'B'"),
    (model(columns=" " * 14 + "r 1"), 5, "expected a column"),
    (model(columns=" x r 1\n obj 1"), 6, "expected a column"),
    (model(BOUNDS=" XX B x 1"), 7, "bound type 'XX'"),
    (model(BOUNDS=" LO B x 1e30"), 7, "infinite"),
    (model(BOUNDS=" SC B x 1"), 7, "semi-continuous"),
    (model(QCMATRIX=" x x 1"), 6, "quadratic"),
    (model() + "QCMATRIX r\n x x 1\nENDATA", 7, "quadratic"),
    (model(CSECTION=" x"), 6, "conic"),
    (model(SOS=" S1 SOS s 1"), 6, "SOS"),
    (model(columns=" S1 s 'MARKER' 'SOSORG'"), 5, "SOS"),
    (model(INDICATORS=" IF r x 1"), 6, "indicator"),
    (model(FANCY=" x r 1"), 6, "'FANCY'"),
    (model(ROWS=" L s"), 6, "second 'ROWS'"),
    (model(OBJSENSE=" UP"), 7, "sense 'UP'"),
    (model(OBJNAME=" r"), 7, "not an N row"),
    (model().removesuffix("ENDATA\n"), 5, "ENDATA is missing"),
    ("a, b\n1, 2\n", 1, "expected an MPS section"),
    (SAMPLE.replace("NEED", "N\t D"), 8, "expected a row's type and name"),
    ("", 1, "empty"),
    (SAMPLE.replace("NEED", "N  D").replace("2.5", "2,5"), 18, "'2,5' is not a number"),
]


@pytest.mark.parametrize(("text", "line", "cause"), FAULTS, ids=[cause for _, _, cause in FAULTS])
def test_a_fault_is_named_with_its_file_and_line(read, text, line, cause):
    with pytest.raises(dikin.FormatError, match=rf"model\.mps, line {line}: .*{cause}"):
        read(text)


def test_numbers_are_rounded_as_float_rounds_them(read):
    rng = np.random.default_rng(0)
    anywhere = rng.integers(0, 0x7FE << 52, 5000).view(np.float64).tolist()
    words = [f"{x:.{digits}e}" for x in anywhere for digits in (3, 15, 16, 17, 18, 30)]
    words += [f"{x:.{digits}f}" for x in rng.normal(size=2000) for digits in (2, 17, 25)]
    ties = [(2 * k + 1) * 5**20 for k in rng.integers(2**52, 2**53, 2000).tolist()]
    words += [f"{tie + nudge}e-20" for tie in ties for nudge in (-1, 0, 1)]
    words += [
        "1.",
        ".5",
        "+1",
        "1D3",
        "-1d-3",
        "-0",
        "9007199254740993",
        "5e-324",
        "1e-400",
        "0e99999999999",
    ]
    words += ["1e23", "0." + "0" * 400 + "1e401", "1" + "0" * 400 + "e-400"]
    lp = read(model(columns="\n".join(f" x{j} obj {word}" for j, word in enumerate(words))))
    expected = np.array([float(word.lower().replace("d", "e")) for word in words])
    np.testing.assert_array_equal(lp.c.view(np.int64), expected.view(np.int64))
