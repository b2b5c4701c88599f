import csv
import json

import numpy as np
import pytest

import dikin
from dikin.cli import main
from tests import peer, public_sets
from tests.api.formats.common import write_smps

CORE = """\
ROWS
 N COST
 E R1
 E R2
 E R3
COLUMNS
 BUY1 COST 1 R1 1
 KEEP1 R1 -1 R2 1
 BUY2 COST 2 R2 1
 KEEP2 R2 -1 R3 1
 BUY3 COST 2 R3 1
 KEEP3 R3 -1
RHS
 RHS R2 1 R3 1
ENDATA
"""
TIME = "TIME\nPERIODS\n BUY1 R1 ONE\n BUY2 R2 TWO\n BUY3 R3 THREE\nENDATA\n"
INDEP = "INDEP\n RHS R3 1 THREE .5\n RHS R3 3 THREE .5\n RHS R2 1 .25\n RHS R2 3 .75\n"
BLOCKS = (
    "BLOCKS\n BL A TWO .25\n RHS R2 1\n BL A TWO .75\n RHS R2 3\n"
    "BLOCKS ADD\n BL B THREE .5\n RHS R3 0\n BL B THREE .5\n RHS R3 2\n"
)
SCENARIOS = (
    "SCENARIOS\n SC a ROOT .125 ONE\n SC c a .375 TWO\n RHS R2 3\n"
    " SC b a .125 THREE\n RHS R3 3\n SC d c .375 THREE\n RHS R3 3\n"
)


@pytest.fixture
def write(tmp_path):
    def write(stoch, time=TIME):
        return write_smps(tmp_path, CORE, time, stoch)

    return write


def counts(program):
    return [len(parents) for parents in program.parents]


@pytest.mark.parametrize("stoch", [INDEP, BLOCKS, SCENARIOS])
def test_every_section_gives_the_same_tree(write, stoch):
    program = dikin.read_smps(write(stoch))
    assert program.parents[2].tolist() == [0, 0, 1, 1]
    assert program.probabilities.tolist() == [0.125, 0.125, 0.375, 0.375]
    assert program.to_lp().row_lower.tolist() == [0, 1, 3, 1, 3, 1, 3]
    assert dikin.solve(program).objective == pytest.approx(4 + 2 * 2 * 0.375)


def test_an_explicit_time_file_gives_the_same_program(write):
    names = ("ONE", "TWO", "THREE")
    rows = "".join(f" R{k} {name}\n" for k, name in enumerate(names, 1))
    columns = "".join(f" BUY{k} {name}\n KEEP{k} {name}\n" for k, name in enumerate(names, 1))
    time = f"TIME\nPERIODS EXPLICIT\n ONE\n TWO\n THREE\nROWS\n{rows}COLUMNS\n{columns}ENDATA\n"
    assert dikin.solve(dikin.read_smps(write(INDEP, time))).objective == pytest.approx(5.5)


def test_a_block_may_reveal_a_later_stage_early(write):
    program = dikin.read_smps(write("BLOCKS\n BL A TWO .5\n RHS R3 2\n BL A TWO .5\n RHS R3 4\n"))
    assert counts(program) == [1, 2, 2]
    assert program.to_lp().row_lower.tolist() == [0, 1, 1, 2, 4]


def test_scenarios_from_the_root_share_the_core_until_they_branch(write):
    stoch = "SCENARIOS\n SC a ROOT .5 THREE\n RHS R3 2\n SC b ROOT .5 THREE\n BUY1 R3 7\n"
    program = dikin.read_smps(write(stoch))
    assert counts(program) == [1, 1, 2]
    assert program.to_lp().A.toarray()[2:, 0].tolist() == [0, 7]


def test_all_scenarios_may_give_the_first_stage_one_new_value(write):
    stoch = SCENARIOS.replace("ONE\n", "ONE\n BUY1 COST 5\n")
    assert dikin.read_smps(write(stoch)).stages[0].c.tolist() == [5, 0]


@pytest.mark.parametrize(
    ("stoch", "warning"),
    [
        (SCENARIOS.replace("THREE", "LAST"), "has no period 'LAST'"),
        (SCENARIOS.replace("TWO", "THREE"), "earlier period than it names"),
        (BLOCKS.replace("TWO", "THREE"), "earlier period than it names"),
    ],
)
def test_the_values_show_a_period_that_is_misnamed(write, stoch, warning):
    with pytest.warns(UserWarning, match=warning):
        assert counts(dikin.read_smps(write(stoch))) == [1, 2, 4]


@pytest.mark.parametrize(
    ("stoch", "message"),
    [
        (SCENARIOS + " BUY1 COST 5\n", "first stage"),
        ("INDEP\n BUY3 R2 1 TWO 1\n", "links a row to a later stage"),
        ("INDEP UNIFORM\n RHS R3 1 THREE 3\n", "continuous distribution"),
        ("INDEP\n" + " RHS R2 1 .001\n RHS R3 1 .001\n" * 1001, "1,002,001 scenarios"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_what_cannot_be_read_is_named(write, stoch, message):
    with pytest.raises(dikin.FormatError, match=message):
        dikin.read_smps(write(stoch))


@pytest.mark.parametrize("stoch", [INDEP, SCENARIOS])
def test_a_sample_branches_at_each_stage_by_the_conditional_probabilities(write, stoch):
    program = dikin.read_smps(write(stoch), scenarios=40_000, seed=1)
    assert counts(program) == [1, 200, 40_000]
    assert program.node_probabilities[1].sum() == pytest.approx(1)
    demands = program.to_lp().row_lower
    assert (demands[1:201].mean(), demands[201:].mean()) == pytest.approx((2.5, 2), abs=0.15)
    for seed, is_same in ((1, True), (2, False)):
        again = dikin.read_smps(write(stoch), scenarios=40_000, seed=seed).to_lp().row_lower
        assert np.array_equal(again, demands) == is_same


def test_a_sample_keeps_a_scenario_with_its_own_parent(write):
    stoch = "SCENARIOS\n SC a ROOT .5 TWO\n RHS R2 2 R3 20\n SC b ROOT .5 TWO\n RHS R2 3 R3 30\n"
    demands = dikin.read_smps(write(stoch), scenarios=9).to_lp().row_lower
    assert set(demands[1:10]) == {2, 3}
    assert np.array_equal(demands[10:], 10 * demands[1:10])


def test_a_continuous_distribution_is_sampled_at_its_own_stage(write):
    program = dikin.read_smps(write("INDEP UNIFORM\n RHS R3 1 THREE 3\n"), scenarios=5000)
    assert counts(program) == [1, 1, 5000]
    assert np.quantile(program.to_lp().row_lower[2:], [0, 0.5, 1]) == pytest.approx(
        [1, 2, 3], abs=0.1
    )


def test_the_commands_take_three_stages(write, tmp_path, capsys):
    core = str(write(INDEP))
    solution = str(tmp_path / "x.json")
    assert main(["solve", core, "--solution", solution]) == 0
    assert "3 stages, 7 nodes, 4 scenarios" in capsys.readouterr().out
    assert json.loads((tmp_path / "x.json").read_text())["rows"]["name"][-1] == "R3@2.3"
    assert main(["solve", core, "--warm-start", solution]) == 0
    assert main(["inspect", core]) == 0
    assert "in each of 4 nodes" in capsys.readouterr().out
    assert main(["convert", core, str(tmp_path / "m.lp")]) == 0
    assert dikin.solve(dikin.read(tmp_path / "m.lp")).objective == pytest.approx(5.5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["fxm-3-6", "fxm-4-6", "pltexpa-3-6", "sgpf5y-3"])
def test_public_models_have_their_published_optima(name):
    folder = public_sets.folder("multistage")
    with open(folder / "optima.tsv") as table:
        optima = {
            row["name"]: float(row["optimum"]) for row in csv.DictReader(table, delimiter="\t")
        }
    program = dikin.read_smps(folder / name)
    objective = dikin.solve(program).objective
    assert objective == pytest.approx(optima[name], rel=1e-4)
    assert objective == pytest.approx(peer.solve(program.to_lp()).objective, rel=1e-6)
