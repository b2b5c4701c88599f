import gzip
import json

import numpy as np
import pytest

import dikin
from dikin.cli import main
from dikin.kernels.blocks.ranks import Ranks
from tests import public_sets
from tests.api.formats.common import write_smps

CORE = """NAME
ROWS
 N COST
 L BUDGET
 L STOCK
 G DEMAND
 E BAND
 N NOTE
COLUMNS
    BUY       COST      1              BUDGET    1
    BUY       STOCK     -1
    USE       STOCK     1              DEMAND    1
    IMPORT    COST      3              DEMAND    1
    IMPORT    BAND      1
RHS
    RIGHT     BUDGET    10             DEMAND    2
RANGES
    R         BAND      20
BOUNDS
 UP B         USE       50
ENDATA
"""
TIME = """TIME
PERIODS
    BUY       BUDGET                   ONE
    USE       STOCK                    TWO
ENDATA
"""
DEMANDS = """INDEP         DISCRETE
    RHS       DEMAND    2              TWO       0.5
    RHS       DEMAND    4              TWO       0.5
"""


@pytest.fixture
def write(tmp_path):
    def write(stoch=DEMANDS, time=TIME, core=CORE):
        return write_smps(tmp_path, core, time, stoch)

    return write


def second(program, name, at):
    """One number of each scenario. Costs are without their probabilities."""
    lp = program.to_lp()
    count = len(program.probabilities)
    if name == "A":
        rows = at[0]
        columns = at[1]
        return [lp.A[1 + 3 * k + rows, columns + 2 * k * (columns > 0)] for k in range(count)]
    values = getattr(lp, name)[1:].reshape(count, -1)[:, at]
    return (values / program.probabilities if name == "c" else values).tolist()


def test_independent_numbers_combine_with_the_last_changing_fastest(write):
    program = dikin.read_smps(
        write(DEMANDS + " IMPORT COST 5 0.25\n IMPORT COST 7D0 0.75 $ dearer\n")
    )
    assert program.probabilities.tolist() == [0.125, 0.375, 0.125, 0.375]
    assert (second(program, "row_lower", 1), second(program, "c", 1)) == (
        [2, 2, 4, 4],
        [5, 7, 5, 7],
    )


@pytest.mark.parametrize(
    ("mode", "expected"), [("REPLACE", [3, 5]), ("add", [5, 7]), ("MULTIPLY", [6, 10])]
)
@pytest.mark.parametrize(
    "section",
    [
        "INDEP DISCRETE {}\n RIGHT DEMAND 3 TWO .5\n RIGHT DEMAND 5 TWO .5\n",
        "BLOCKS DISCRETE {}\n BL B TWO .5\n rhs DEMAND 3\n BL B TWO .5\n rhs DEMAND 5\n",
        "SCENARIOS {}\n SC A ROOT .5 TWO\n RHS DEMAND 3\n SC B A .5 TWO\n RHS DEMAND 5\n",
    ],
)
def test_each_section_takes_each_mode(write, section, mode, expected):
    assert second(dikin.read_smps(write(section.format(mode))), "row_lower", 1) == expected


def test_later_outcomes_of_a_block_inherit_from_its_first(write):
    stoch = (
        "BLOCKS\n BL B TWO .5\n RHS DEMAND 3 STOCK 1\n BL B TWO .25\n RHS STOCK 8\n"
        " BL B TWO .25\n RHS DEMAND 9\n"
    )
    program = dikin.read_smps(write(stoch))
    assert (second(program, "row_lower", 1), second(program, "row_upper", 0)) == (
        [3, 3, 9],
        [1, 8, 1],
    )


def test_a_scenario_inherits_from_its_parent(write):
    stoch = (
        "SCENARIOS\n SC A 'ROOT' .5 ONE\n RHS DEMAND 3 BUDGET 10\n SC B A .25 TWO\n"
        " SC C ROOT .25 TWO\n RHS STOCK 8\n"
    )
    program = dikin.read_smps(write(stoch))
    assert (second(program, "row_lower", 1), second(program, "row_upper", 0)) == (
        [3, 3, 2],
        [0, 0, 8],
    )


def test_every_kind_of_number_may_be_random(write):
    outcome = (
        " BUY STOCK -2 DEMAND 6\n USE DEMAND 7 NOTE 1\n UP B USE 1e30\n"
        " FX B IMPORT 4\n RHS BAND 1 COST -8\n"
    )
    program = dikin.read_smps(write(f"BLOCKS\n BL B TWO .5\n BL B TWO .5\n{outcome}"))
    assert [second(program, "A", at) for at in ((0, 0), (1, 0), (1, 1))] == [
        [-1, -2],
        [0, 6],
        [1, 7],
    ]
    assert [second(program, *at) for at in (("upper", 0), ("lower", 1))] == [[50, np.inf], [0, 4]]
    assert (second(program, "row_lower", 2), second(program, "row_upper", 2)) == ([0, 1], [20, 21])
    assert program.to_lp().offset == 4


def test_independent_changes_to_one_number_add_up(write):
    stoch = "BLOCKS ADD\n BL A TWO 1\n RHS DEMAND 3\n BL B TWO 1\n RHS DEMAND 10\n"
    assert second(dikin.read_smps(write(stoch)), "row_lower", 1) == [15]


def test_an_explicit_time_file_may_interleave_the_stages(write):
    core = CORE.replace(" L BUDGET\n L STOCK\n", " L STOCK\n L BUDGET\n")
    rows = " BUDGET ONE\n STOCK TWO\n DEMAND TWO\n BAND TWO\n"
    columns = " BUY ONE\n USE TWO\n IMPORT TWO\n"
    explicit = f"TIME\nPERIODS EXPLICIT\n ONE\n TWO\nROWS\n{rows}COLUMNS\n{columns}ENDATA\n"
    program = dikin.read_smps(write(time=explicit, core=core))
    assert (program.first.row_names, program.second.row_names) == (
        ("BUDGET",),
        ("STOCK", "DEMAND", "BAND"),
    )
    assert dikin.solve(program).objective == pytest.approx(4)
    with pytest.raises(dikin.FormatError, match="row 'BAND' is in no period"):
        dikin.read_smps(write(time=explicit.replace(" BAND TWO\n", "")))


def test_the_objective_may_open_the_first_period(write):
    assert dikin.read_smps(write(time=TIME.replace("BUDGET", "COST"))).first.row_names == (
        "BUDGET",
    )


def test_fixed_format_names_may_hold_spaces(write):
    files = (
        text.replace("DEMAND", "DE AND").replace("USE", "U E") for text in (DEMANDS, TIME, CORE)
    )
    stoch, periods, core = files
    for kind in "NLGE":
        core = core.replace(f"\n {kind} ", f"\n {kind}  ")
    assert second(dikin.read_smps(write(stoch, periods, core)), "row_lower", 1) == [2, 4]


def test_companions_are_found_by_stem_or_named(write, tmp_path):
    core = write().rename(tmp_path / "m.MPS")
    (tmp_path / "m.Stoch.gz").write_bytes(
        gzip.compress((tmp_path / "m.sto").read_text().encode("utf-16"))
    )
    stoch = (tmp_path / "m.sto").rename(tmp_path / "other.txt")
    for arguments in (
        [core],
        [tmp_path / "m"],
        [str(tmp_path / "m.tim")],
        [core, tmp_path / "m.tim", stoch],
    ):
        assert len(dikin.read_smps(*arguments).probabilities) == 2
    (tmp_path / "m.tim").unlink()
    with pytest.raises(FileNotFoundError, match=r"time file is missing.*m\.tim"):
        dikin.read_smps(core)


def test_probabilities_are_used_as_given_with_a_warning(write):
    with pytest.warns(UserWarning, match="line 3: the probabilities of RHS DEMAND sum to 0.8"):
        assert dikin.read_smps(write(DEMANDS.replace("0.5", "0.4"))).probabilities.tolist() == [
            0.4,
            0.4,
        ]


def test_doubts_of_one_kind_give_one_warning(write):
    stoch = "INDEP\n RHS DEMAND 1 TWO .5\n RHS STOCK 1 TWO .5\nENDATA\n RHS STOCK 2 TWO .5\n"
    with pytest.warns(UserWarning, match="after ENDATA|1 more like it") as caught:
        dikin.read_smps(write(stoch))
    assert len(caught) == 2


def test_a_right_hand_side_may_have_a_keyword_for_its_name(write):
    path = write("BLOCKS\n BL B TWO 1\n STOCH DEMAND 3\n", core=CORE.replace("RIGHT", "STOCH"))
    assert second(dikin.read_smps(path), "row_lower", 1) == [3]


def test_the_limits_on_samples_and_on_inherited_values_are_named(write, monkeypatch):
    with pytest.raises(ValueError, match="limit is 100,000,000"):
        dikin.read_smps(write(), scenarios=10**8 + 1)
    monkeypatch.setattr("dikin.formats.smps.numbers.MOST_VALUES", 3)
    with pytest.raises(dikin.FormatError, match="2 outcomes of 2 numbers are past the limit of 3"):
        dikin.read_smps(write("BLOCKS\n BL B TWO .5\n RHS DEMAND 3 STOCK 1\n BL B TWO .5\n"))


def test_samples_follow_their_laws_and_depend_only_on_seed_and_number(write):
    laws = "INDEP NORMAL\n RHS STOCK 5 TWO 4\nINDEP UNIFORM ADD\n UP B USE 1 TWO 3\n"
    path = write(DEMANDS.replace("0.5", "0.25", 1).replace("0.5", "0.75") + laws)
    program = dikin.read_smps(path, scenarios=4000, seed=7)
    demand, stock, use = (
        np.array(second(program, *at)) for at in (("row_lower", 1), ("row_upper", 0), ("upper", 0))
    )
    np.testing.assert_allclose(
        [demand.mean(), stock.mean(), stock.std(), use.min(), use.max()],
        [3.5, 5, 2, 51, 53],
        atol=0.1,
    )
    assert abs(np.corrcoef(stock, use)[0, 1]) < 0.06
    assert second(dikin.read_smps(path, scenarios=9, seed=7), "row_upper", 0) == stock[:9].tolist()
    assert second(dikin.read_smps(path, scenarios=9, seed=8), "row_upper", 0) != stock[:9].tolist()
    last = Ranks()
    last.share = lambda count: range(3990, count)
    assert program._model(last, 1).second.row_upper[:, 0].tolist() == stock[3990:].tolist()


@pytest.mark.parametrize(
    ("stoch", "message"),
    [
        ("INDEP\n RHS NEED 1 TWO 1\n", r"m\.sto, line 3: unknown row 'NEED'"),
        ("INDEP\n SELL DEMAND 1 TWO 1\n", "unknown column 'SELL'"),
        ("INDEP\n RHS DEMAND 1 STOCK 2 1\n", "expected a column, a row"),
        ("INDEP\n R BAND 1 .5\n R BAND -1 .5\n", "positive in one outcome and negative"),
        ("INDEP\n RHS DEMAND 1 TWO -0.5\n", "probability -0.5 is negative"),
        ("INDEP\n RHS DEMAND 1 TWO 0\n", "sum to 0"),
        ("INDEP\n RHS DEMAND 1,5 TWO 1\n", "'1,5' is not a number"),
        ("INDEP\n RHS DEMAND 1\n", "expected a column, a row"),
        ("INDEP\n RHS BUDGET 1 TWO 1\n", "first stage"),
        ("INDEP\n BUY COST 2 TWO 1\n", "first stage"),
        ("INDEP\n USE COST inf TWO 1\n", "infinite value"),
        ("INDEP\n RHS DEMAND 1e30 TWO 1\n", "infinite value"),
        ("INDEP MULTIPLY\n RHS DEMAND 9e19 TWO 1\n", "infinite value"),
        ("INDEP NORMAL\n RHS DEMAND 1e30 TWO 1\n", "needs finite parameters"),
        ("INDEP ADD MULTIPLY\n RHS DEMAND 1 TWO 1\n", "one law and one of"),
        ("INDEP\n RHS DEMAND 1 TWO 1e308\n", "probability 1e308 is infinite"),
        ("INDEP\n RHS DEMAND 1 TWO 1e19\n RHS STOCK 2 TWO 1e19\n", "probabilities is infinite"),
        ("INDEP ADD\n UP B IMPORT 1 TWO 1\n", "ADD needs finite numbers"),
        (
            "INDEP NORMAL\n RHS DEMAND 1 TWO 1\n",
            "continuous distribution; sample it with scenarios=N",
        ),
        ("INDEP NORMAL\n RHS DEMAND 1 TWO -1\n", "variance -1 is negative"),
        ("INDEP UNIFORM\n RHS DEMAND 2 TWO 1\n", "interval from 2 to 1 is empty"),
        ("INDEP GAMMA\n RHS DEMAND 2 TWO 1\n", "INDEP GAMMA cannot be read"),
        ("CHANCE\n G RHS DEMAND 0.9\n", "section CHANCE cannot be read"),
        ("BLOCKS\n RHS DEMAND 2\n", "starts with BL"),
        ("BLOCKS\n BL B TWO 1\n RHS DEMAND 2 DEMAND 3\n", "two values in one outcome"),
        (DEMANDS + "BLOCKS\n BL B TWO 1\n RHS DEMAND 2\n", "already random"),
        ("SCENARIOS\n SC A B 1 TWO\n", "unknown parent 'B'"),
        ("SCENARIOS\n SC A ROOT .5 TWO\n SC A ROOT .5 TWO\n", "name 'A' is repeated"),
        (DEMANDS + "*", "ENDATA is missing"),
    ],
)
def test_faults_of_the_stoch_file_are_named(write, stoch, message):
    with pytest.raises(dikin.FormatError, match=message):
        dikin.read_smps(write(stoch))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("USE", "SELL", r"m\.tim, line 4: unknown column 'SELL'"),
        ("BUDGET", "BAND", "rows come before the first's"),
        ("STOCK", "SHELF", "unknown row 'SHELF'"),
        ("ENDATA", " IMPORT BAND THREE\nENDATA", "second stage's row .* third stage's column"),
        ("STOCK", "DEMAND", "row 'STOCK' has an entry in the second stage's column 'USE'"),
    ],
)
def test_faults_of_the_time_file_are_named(write, old, new, message):
    with pytest.raises(dikin.FormatError, match=message):
        dikin.read_smps(write(time=TIME.replace(old, new)))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ssn", r"1.02e\+70 scenarios"),
        ("20term", "1,099,511,627,776 sc"),
    ],
)
def test_public_models_out_of_reach_are_refused_with_their_size(name, message):
    with pytest.raises(dikin.FormatError, match=message):
        dikin.read_smps(public_sets.folder("stochastic") / "unsolved" / name)


def test_the_command_solves_smps_files(write, tmp_path, capsys):
    assert main(["solve", str(write()), "--json", "--solution", str(tmp_path / "x.json")]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(4)
    columns = json.loads((tmp_path / "x.json").read_text())["columns"]
    assert dict(zip(columns["name"], columns["x"], strict=True))["USE@1"] == pytest.approx(4)
    assert (
        main(["solve", str(tmp_path / "m"), "--scenarios", "5", "--linear-solver", "block-qr"]) == 0
    )
    assert "5 scenarios of 3 rows" in capsys.readouterr().out
    (tmp_path / "m.sto").unlink()
    assert main(["solve", str(tmp_path / "m.cor")]) == 2
    assert "m.sto: The model's stoch file is missing" in capsys.readouterr().err


SCENARIOS = "SCENARIOS\n SC A ROOT .5 TWO\n RHS DEMAND 2\n SC B ROOT .5 TWO\n RHS DEMAND 4\n"
EXPLICIT = (
    "TIME\nPERIODS\n ONE\n TWO\nROWS\n BUDGET ONE\n STOCK TWO\n DEMAND TWO\n BAND TWO\n"
    "COLS\n BUY ONE\n USE TWO\n IMPORT TWO\nENDATA\n"
)


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"stoch": DEMANDS.replace("TWO", "PERIOD2")}, "no period 'PERIOD2'.*1 more"),
        ({"stoch": SCENARIOS.replace("TWO", "TIME2")}, "no period 'TIME2'"),
        ({"stoch": SCENARIOS.replace("TWO", "TWO 7")}, "extra field '7'"),
        ({"stoch": SCENARIOS + " RHS DEMAND 4.0\n"}, "repeated in one outcome"),
        ({"time": TIME.removesuffix("ENDATA\n")}, "ENDATA is missing"),
    ],
)
def test_a_harmless_slip_gives_one_warning(write, files, warning):
    with pytest.warns(UserWarning, match=warning) as caught:
        assert second(dikin.read_smps(write(**files)), "row_lower", 1) == [2, 4]
    assert len(caught) == 1


@pytest.mark.parametrize("stoch", [DEMANDS, SCENARIOS])
@pytest.mark.parametrize("time", [TIME, EXPLICIT])
def test_a_period_may_have_a_space_in_its_name(write, stoch, time):
    files = (text.replace("TWO", "SECOND  STAGE") for text in (stoch, time))
    assert second(dikin.read_smps(write(*files)), "row_lower", 1) == [2, 4]


@pytest.mark.parametrize(
    ("stoch", "row", "lower", "upper"),
    [
        (" R BAND 3 .5\n R BAND 5 .5\n", 2, [0, 0], [3, 5]),
        (" R STOCK 3 .5\n R STOCK 5 .5\n", 0, [-3, -5], [0, 0]),
        (" RANGES DEMAND -3 .5\n RANGES DEMAND -5 .5\n", 1, [2, 2], [5, 7]),
        (" RHS BAND 1 1\n R BAND 3 .5\n R BAND 5 .5\n", 2, [1, 1], [4, 6]),
    ],
)
def test_a_range_may_be_random(write, stoch, row, lower, upper):
    program = dikin.read_smps(write("INDEP\n" + stoch))
    assert (second(program, "row_lower", row), second(program, "row_upper", row)) == (lower, upper)
