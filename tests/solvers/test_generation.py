"""Column generation, against the same program with every column listed."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import dikin
from dikin.solvers import column_generation
from examples import cutting_stock
from tests import programs

START = dikin.LinearProgram([5, 5], np.eye(2), row_lower=1)


def test_cutting_stock_equals_the_program_over_all_patterns(capsys):
    widths = np.array([47, 38, 29, 23, 17, 11])
    demands = np.array([30, 45, 12, 80, 61, 9])
    patterns = np.array(
        [p for p in itertools.product(*(range(100 // w + 1) for w in widths)) if p @ widths <= 100]
    )
    result = cutting_stock.cut(widths, demands, 100)
    programs.assert_optimal(
        result.program, result, linprog(np.ones(len(patterns)), -patterns.T, -demands).fun
    )
    assert len(result.x) == len(widths) + result.iterations - 1 < len(patterns) / 5
    assert np.all(np.diff([record.objective for record in result.history]) <= 1e-9)
    cutting_stock.main()
    assert "optimal: 452.25 rolls" in capsys.readouterr().out


@pytest.mark.parametrize("sign", [1, -1])
def test_farkas_pricing_builds_a_master_from_nothing(sign):
    random = np.random.default_rng(0)
    A = random.standard_normal((8, 200))
    c = 1 + random.random(200)
    b = A[:, :10].sum(axis=1)
    lp = dikin.LinearProgram(
        [], A[:, :0], row_lower=b, row_upper=b, maximize=sign < 0, column_names=[]
    )

    def pricing(y):
        for j in np.argsort(c - sign * y @ A)[:3]:
            yield sign * c[j], sp.csc_array(A[:, [j]])

    result = column_generation(
        lp, pricing, farkas_pricing=lambda ray: [(sign * c[j := np.argmax(ray @ A)], A[:, j])]
    )
    programs.assert_optimal(result.program, result, sign * linprog(c, A_eq=A, b_eq=b).fun)
    assert result.program.column_names[:2] == ("generated0", "generated1")


def test_rays_are_those_of_the_last_master():
    lp = START.replace(upper=0.5)
    with pytest.raises(ValueError, match="farkas_pricing"):
        column_generation(lp, lambda y: [])
    result = column_generation(lp, lambda y: [], farkas_pricing=lambda ray: [(1, [1, 0])])
    programs.assert_infeasible(result.program, result)
    result = column_generation(START, lambda y: [(-1, [1, 1])])
    programs.assert_unbounded(result.program, result)


@pytest.mark.parametrize(
    ("option", "status"),
    [
        ({"max_iter": 3}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda iteration: len(iteration.x) == 4}, "interrupted"),
    ],
)
def test_limits_end_an_endless_supply_of_columns(option, status):
    result = column_generation(START, lambda y: [(y.sum() / 2, [1, 1])], **option)
    assert (result.status, result.iterations) == (status, 0 if "time_limit" in option else 3)
    assert len(result.x) == len(result.program.c)


def test_ctrl_c_in_pricing_keeps_the_last_master():
    def pricing(y):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        column_generation(START, pricing)
    assert (caught.value.result.status, caught.value.result.objective) == ("interrupted", 10)


@pytest.mark.parametrize(
    ("pricing", "error", "words"),
    [
        (None, TypeError, "pricing must be callable"),
        (lambda y: 1.0, TypeError, "must return pairs"),
        (lambda y: (1.0, [1, 1]), TypeError, "one item is 1.0"),
        (lambda y: [(np.nan, [1, 1])], ValueError, "a cost from pricing"),
        (lambda y: [(1.0, [1, 1, 1])], ValueError, "a column from pricing"),
    ],
)
def test_a_bad_offer_is_named(pricing, error, words):
    with pytest.raises(error, match=words):
        column_generation(START, pricing)
