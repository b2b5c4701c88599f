"""Postsolve restores optima, bases and rays, for each rule alone and in combination."""

import numpy as np
import pytest

from dikin.structure.presolve import presolve
from tests.structure.presolve.checks import (
    Status,
    check,
    highs,
    model_of,
    optimal_vertex,
    pivots_from,
    shape,
)
from tests.structure.presolve.plants import PLANTS, planted


@pytest.mark.parametrize("plant", PLANTS)
def test_each_rule_restores_optima_and_both_kinds_of_ray(plant):
    outcomes = {check(planted(seed, [plant] * 2), interior=seed % 2) for seed in range(80)}
    assert {outcome.split()[0] for outcome in outcomes} == {"optimal", "infeasible", "unbounded"}


def test_rules_in_combination_restore_optima_and_both_kinds_of_ray():
    choices = np.random.default_rng(0).choice(PLANTS, (400, 10))
    outcomes = {
        check(planted(seed, plants), interior=seed % 2) for seed, plants in enumerate(choices)
    }
    assert len(outcomes) == 5


def balanced_flow(seed, nodes=30, arcs=40):
    """The hub's equation is dependent. Without it, the arcs to the hub are singletons."""
    random = np.random.default_rng(seed)
    others = random.integers(nodes - 1, size=arcs)
    tails = np.r_[1:nodes, 1 + others]
    heads = np.r_[[0] * (nodes - 1), 1 + (others + random.integers(1, 9, arcs)) % (nodes - 1)]
    A = np.eye(nodes)[:, heads] - np.eye(nodes)[:, tails]
    supply = A @ random.uniform(0, 2, len(tails))
    return model_of(random.uniform(1, 9, len(tails)), A, supply, supply)


def sweeps_after_dependent_equations(model):
    result = presolve(model)
    return result._dependencies and result._dependencies.epoch < len(result._epochs) - 1


def test_optima_are_mapped_both_ways_when_sweeps_follow_the_dependent_equations():
    models = list(filter(sweeps_after_dependent_equations, map(balanced_flow, range(1000))))
    assert len(models) >= 5
    for k, model in enumerate(models):
        assert check(model, interior=k % 2) == "optimal"


def test_highs_needs_no_pivot_from_a_restored_basis():
    models = [planted(seed, PLANTS) for seed in range(60)]
    for model in (model for model in models if highs(model)[0] == Status.kOptimal):
        result = presolve(model)
        assert pivots_from(model, result.restore_basis(*optimal_vertex(result.model))[2]) == 0


def test_the_model_and_the_points_are_not_modified():
    model = planted(1, PLANTS)
    arrays = [model.c, *model.A, model.row_lower, model.row_upper, model.lower, model.upper]
    before = [array.copy() for array in arrays]
    result = presolve(model)
    m, n = shape(result.model)
    x = np.ones(n)
    y = np.ones(m)
    first = result.restore(x, y)
    second = result.restore(x, y)
    result.reduce(*first)
    assert all(
        map(np.array_equal, [*arrays, x, y, *first], [*before, np.ones(n), np.ones(m), *second])
    )


# What each rule removes

# As equations in columns between 0 and 1, no rule applies to it.
