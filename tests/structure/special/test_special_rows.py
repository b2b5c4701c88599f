"""Detection of upper bounds and of networks, on planted structure."""

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.structure.special.networks import NO_NETWORK, network_of_rows
from dikin.structure.special.upper_bounds import (
    GENERAL,
    GENERALIZED,
    SIMPLE,
    VARIABLE,
    classify_rows,
)
from tests.bound_forms import operator, planted


@pytest.mark.parametrize(
    ("name", "kind"), [("simple", SIMPLE), ("generalized", GENERALIZED), ("variable", VARIABLE)]
)
def test_planted_bounds_are_found_whatever_their_scale_and_order(name, kind):
    for seed in range(10):
        form, _, special, _ = planted(name, seed)
        kinds = classify_rows(form.operator, form.lower)
        assert np.array_equal(kinds.kind, np.where(special, kind, GENERAL))
        assert len(kinds.gather(form.operator).parents) == (6 if kind == VARIABLE else 0)


def test_bound_rows_share_no_column_but_a_parent():
    random = np.random.default_rng(0)
    found = np.zeros(4, int)
    for _ in range(200):
        A = random.choice([-2.0, 0.0, 3.0], (12, 15), p=[0.06, 0.82, 0.12])
        lower = np.where(random.random(15) < 0.1, -np.inf, 0.0)
        kinds = classify_rows(operator(A), lower)
        rows = kinds.gather(operator(A))
        columns = np.append(rows.members.index, rows.parents)
        assert len(set(columns)) == len(columns)
        assert (lower[columns] == 0).all()
        rebuilt = sp.csr_array(rows.members[::-1], shape=(len(rows.row), 15)).toarray()
        rebuilt[np.arange(len(rows.row)), rows.parent] += rows.link
        assert np.array_equal(rebuilt, A[rows.row])
        found += np.bincount(kinds.kind, minlength=4)
    assert found.min() > 50


def test_an_only_child_is_told_from_its_parent_by_its_slack():
    A = np.array([[-3.0, 2.0, 0.5, 0], [1, -1, 0, 1], [1, 1, 0, -1]])
    assert classify_rows(operator(A), np.zeros(4)).parent[0] == 0
    assert classify_rows(operator(A * [1, 1, -1, 1]), np.zeros(4)).parent[0] == 1


def incidence(nodes, arcs, random):
    """A connected network: a path, and random arcs."""
    tails = np.append(np.arange(nodes - 1), random.integers(nodes, size=arcs))
    heads = (tails + np.append(np.ones(nodes - 1, int), random.integers(1, nodes, arcs))) % nodes
    unit = sp.eye_array(nodes, format="csc")
    return unit[:, tails] - unit[:, heads]


def rescaled(A, random):
    rows, columns = (random.lognormal(size=size) * random.choice([-1, 1], size) for size in A.shape)
    return sp.diags_array(rows) @ A @ sp.diags_array(np.abs(columns))


def test_each_commodity_is_a_network_and_the_capacities_are_not():
    random = np.random.default_rng(0)
    N = incidence(20, 200, random)
    A = sp.vstack([sp.block_diag([N] * 3), sp.hstack([sp.eye_array(N.shape[1])] * 3)])
    network = network_of_rows(operator(rescaled(A, random)))
    assert (network[60:] == NO_NETWORK).all()
    assert [len(set(nodes)) for nodes in network[:60].reshape(3, 20)] == [1, 1, 1]
    assert len(set(network[:60]) - {NO_NETWORK}) == 3


def test_a_transportation_problem_is_a_network():
    A = np.vstack([np.kron(np.eye(4), np.ones(5)), np.kron(np.ones(4), np.eye(5))])
    assert len(set(network_of_rows(operator(rescaled(A, np.random.default_rng(1)))))) == 1
    assert NO_NETWORK not in network_of_rows(operator(A))


@pytest.mark.parametrize(("gain", "nodes"), [(1.0, 3), (1.01, 2), (-1.0, 2)])
def test_a_cycle_is_a_network_only_if_it_conserves_flow(gain, nodes):
    A = np.array([[1.0, 0, -gain], [-1, 1, 0], [0, -1, 1]])
    assert np.count_nonzero(network_of_rows(operator(A)) != NO_NETWORK) == nodes


def test_a_long_chain_of_gains_does_not_overflow():
    chain = sp.diags_array([1.0, -1e10], offsets=[0, -1], shape=(100_000, 99_999))
    network = network_of_rows(operator(chain))
    assert (network == network[0]).all()
    assert network[0] != NO_NETWORK
