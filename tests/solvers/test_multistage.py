"""Multistage programs, against deterministic equivalents that are assembled entry by entry."""

import pickle

import numpy as np
import pytest

import dikin
from tests import peer
from tests.programs import assert_optimal

PARENTS = [[0, 0], [1, 0, 1], [0, 1, 2, 2, 1]]
CONDITIONAL = [[0.4, 0.6], [0.5, 1.0, 0.5], [1.0, 0.3, 0.2, 0.8, 0.7]]
SIZES = [(1, 2), (2, 3), (3, 2), (2, 3)]


def random_parts(seed):
    """Everything varies, and each stage's rows reach back to all earlier stages."""
    random = np.random.default_rng(seed)
    stages = [
        dikin.LinearProgram(
            random.normal(size=n), random.uniform(1, 2, (m, n)), row_upper=9, upper=5, offset=1
        )
        for m, n in SIZES
    ]
    T = [np.ones((m, sum(n for _, n in SIZES[:t]))) for t, (m, _) in enumerate(SIZES) if t]
    outcomes = [
        {
            "c": random.normal(size=(len(parents), n)),
            "row_upper": random.uniform(5, 9, (len(parents), m)),
            "lower": -random.random((len(parents), n)),
            "offset": random.random(len(parents)),
            "T": random.normal(size=(len(parents), *links.shape)),
            "W": random.normal(size=(len(parents), m, n)),
        }
        for parents, (m, n), links in zip(PARENTS, SIZES[1:], T, strict=True)
    ]
    return stages, T, outcomes


def by_hand(stages, outcomes):
    """Each node's columns are listed after its ancestors' have been."""
    first = stages[0]
    c, lower, upper, offset = [*first.c], [*first.lower], [*first.row_upper], first.offset
    rows = [dict(enumerate(row)) for row in first.A.toarray()]
    nodes = [(1.0, list(range(len(c))))]
    for parents, conditional, data in zip(PARENTS, CONDITIONAL, outcomes, strict=True):
        before, nodes = nodes, []
        for k, parent in enumerate(parents):
            p = before[parent][0] * conditional[k]
            path = before[parent][1] + list(range(len(c), len(c) + len(data["c"][k])))
            nodes.append((p, path))
            c += list(p * data["c"][k])
            lower += list(data["lower"][k])
            upper += list(data["row_upper"][k])
            offset += p * data["offset"][k]
            rows += [
                dict(zip(path, row, strict=True)) for row in np.hstack([data["T"][k], data["W"][k]])
            ]
    A = [[row.get(j, 0.0) for j in range(len(c))] for row in rows]
    return dikin.LinearProgram(c, A, row_upper=upper, lower=lower, upper=5, offset=offset)


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_that_is_built_node_by_node(seed):
    stages, T, outcomes = random_parts(seed)
    program = dikin.MultiStageProgram(stages, T, CONDITIONAL, outcomes, PARENTS)
    expected = by_hand(stages, outcomes)
    lp = pickle.loads(pickle.dumps(program)).to_lp()
    assert np.array_equal(lp.A.toarray(), expected.A.toarray())
    for name in ("c", "lower", "upper", "row_upper", "offset"):
        assert getattr(lp, name) == pytest.approx(getattr(expected, name))
    for options in ({}, {"method": "dual-simplex"}, {"method": "auto", "crossover": True}):
        assert_optimal(expected, dikin.solve(program, **options), peer.solve(expected).objective)


def test_split_has_a_row_for_each_node():
    stages, T, outcomes = random_parts(0)
    program = dikin.MultiStageProgram(stages, T, CONDITIONAL, outcomes, PARENTS)
    result = dikin.solve(program)
    parts = program.split(result)
    assert [part.x.shape for part in parts] == [(1, 2), (2, 3), (3, 2), (5, 3)]
    assert np.array_equal(np.concatenate([part.y for part in parts], axis=None), result.y)
    assert program.probabilities == pytest.approx([0.3, 0.12, 0.06, 0.24, 0.28])
    with pytest.raises(ValueError, match="another model"):
        program.split(dikin.solve(stages[0]))


def inventory(demands=(1.0, 3.0), capacity=np.inf, **changes):
    """Buy at 1 now, or at 2 later. What is left is carried on."""
    names = {"row_names": ["balance"], "column_names": ["buy", "stock"]}
    first = dikin.LinearProgram(
        [1, 0], [[1, -1]], row_lower=0, row_upper=0, upper=capacity, **names
    )
    later = first.replace(c=[2, 0])
    needs = {"row_lower": np.c_[list(demands)], "row_upper": np.c_[list(demands)]}
    arguments = {
        "stages": [first, later, later],
        "T": [[[0, 1]]] * 2,
        "conditional_probabilities": [[0.5, 0.5]] * 2,
        "outcomes": [needs, lambda k: {name: values[k] for name, values in needs.items()}],
    }
    return dikin.MultiStageProgram(**arguments | changes)


def test_independent_stages_give_every_node_all_outcomes():
    program = inventory()
    assert [parents.tolist() for parents in program.parents] == [[-1], [0, 0], [0, 0, 1, 1]]
    lp = program.to_lp()
    assert lp.row_lower.tolist() == [0, 1, 3, 1, 3, 1, 3]
    assert lp.column_names[-2:] == ("buy@2.3", "stock@2.3")
    result = dikin.solve(program)
    assert result.objective == pytest.approx(4 + 2 * 2 / 4)
    assert program.split(result)[0].x[0, 0] == pytest.approx(4)


def test_a_conflict_names_its_nodes():
    message = dikin.solve(inventory(capacity=1.9)).message
    assert "row balance of node 3 of stage 2 >= 3" in message


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"stages": [1, 2, 3]}, TypeError, r"stages\[0\] must be a LinearProgram"),
        ({"T": [[[0, 1]]]}, ValueError, "each of the 2 stages after the first"),
        (
            {"T": [[[0, 1]], [[0, 1, 0]]]},
            ValueError,
            r"T\[1\] must have shape \(1, 2\) or \(1, 4\)",
        ),
        ({"conditional_probabilities": [[1, 0], [2, -1]]}, ValueError, r"ties\[1\]\[1\] is -1"),
        ({"outcomes": [{}, {"b": 1}]}, ValueError, r"outcomes\[1\] has the unknown key"),
        ({"parents": [None, [0, 2]]}, ValueError, r"parents\[1\]\[1\] is 2"),
        ({"parents": [None, [0, 0]]}, ValueError, "node 1 of stage 1 no child"),
        ({"parents": [None, [0.0, 1.0]]}, TypeError, "must hold integers"),
        (
            {"conditional_probabilities": [np.full(2000, 1 / 2000)] * 2, "outcomes": [{}, {}]},
            ValueError,
            "4,000,000 nodes",
        ),
    ],
)
def test_bad_arguments_are_named(changes, error, message):
    with pytest.raises(error, match=message):
        inventory(**changes)


def test_probabilities_that_do_not_sum_to_one_give_a_warning():
    with pytest.warns(UserWarning, match="sums to 0.5 after node 0"):
        inventory(parents=[None, [0, 1]])


@pytest.mark.parametrize("options", [{"linear_solver": "block-qr"}, {"comm": object()}])
def test_the_block_backends_and_mpi_need_two_stages(options):
    with pytest.raises(ValueError, match="needs a TwoStageProgram"):
        dikin.solve(inventory(), **options)
