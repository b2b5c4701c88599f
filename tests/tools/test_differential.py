"""The quick run of tools/differential.py, and proof that its judge can say no."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest

import dikin
from tests import peer, programs
from tools import differential
from tools.differential_models import FAMILIES, generate

# One small model of each family, as the slowest methods take thousands of iterations on the others.
SEEDS = [
    next(seed for seed in count(first, len(FAMILIES)) if 4 <= max(generate(seed).lp.A.shape) <= 12)
    for first in range(len(FAMILIES))
]


# How many of those each method must decide. These two refuse models without their structure.
FLOORS = {"network-simplex": 1, "dantzig-wolfe": 1}


@cache
def trials(seed):
    return list(differential.trials(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_method_or_backend_makes_a_false_claim(seed):
    assert [trial for trial in trials(seed) if trial.outcome in ("false", "crashed")] == []


@pytest.mark.parametrize("label", differential.configurations(0))
def test_each_method_and_backend_decides_the_models_that_it_takes(label):
    outcomes = Counter(t.outcome for seed in SEEDS for t in trials(seed) if t.label == label)
    assert outcomes["agreed"] + outcomes["upheld"] >= FLOORS.get(label, len(SEEDS) - 1), outcomes


def test_the_default_decides_every_model(capsys):
    assert differential.main(["--count", "300", "--only", "default"]) == 0, capsys.readouterr().out


def test_the_models_have_every_outcome_and_rescaling_keeps_it():
    cases = [generate(seed) for seed in range(40)]
    outcomes = [peer.solve(case.plain).status for case in cases]
    assert min(Counter(outcomes)[status] for status in differential.CLAIMS) >= 4
    assert [dikin.solve(case.lp).status for case in cases] == outcomes


@pytest.mark.parametrize(
    ("lp", "changes"),
    [
        (programs.planted(0)[0], lambda result: {"objective": result.objective + 1e-3}),
        (programs.planted(0)[0], lambda result: {"x": result.x + 1e-3}),
        (programs.planted(0)[0], lambda result: {"y": result.y * 1.001}),
        (programs.planted(0)[0], lambda result: {"status": "infeasible"}),
        (programs.planted(0)[0], lambda result: {"status": "infeasible", "ray": result.y}),
        (programs.infeasible(0), lambda result: {"ray": -result.ray}),
        (programs.infeasible(0), lambda result: {"ray": np.zeros_like(result.ray)}),
        (programs.unbounded(0), lambda result: {"ray": -result.ray}),
        (programs.unbounded(0), lambda result: {"status": "optimal"}),
    ],
)
def test_a_spoiled_certificate_is_a_false_claim(lp, changes):
    result = dikin.solve(lp)
    expected = peer.solve(lp)
    assert differential.judge(lp, result, expected) == "agreed"
    assert differential.judge(lp, result, expected._replace(status="unknown")) == "upheld"
    assert differential.judge(lp, replace(result, **changes(result)), expected) == "false"


def test_a_huge_point_does_not_refute_infeasibility():
    lp = dikin.LinearProgram([-1, -1], [[1, -1], [1, -1]], row_lower=[0, 1], row_upper=[0, 1])
    claim = replace(dikin.solve(lp), status="unbounded", x=np.full(2, 1e9), ray=np.ones(2))
    assert differential.judge(lp, claim, peer.solve(lp)) == "false"
