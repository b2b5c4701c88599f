"""Generate minimum-cost flow models.

With one commodity the model is a network, and with several it is block-angular.
"""

import argparse

import numpy as np
import scipy.sparse as sp

import dikin

ARCS_PER_NODE = 8
# This is the greatest cost of a random arc.
MAX_COST = 10_000
WIDEST = 1_000


def min_cost_flow(arcs: int, seed: int = 0) -> dikin.LinearProgram:
    """Random arcs, with √nodes sources and as many sinks.

    A dear ring without capacities makes it feasible.
    """
    random = np.random.default_rng(seed)
    A = _graph(random, arcs)
    nodes = A.shape[0]
    cost = random.integers(1, MAX_COST, arcs)
    capacity = random.integers(1, WIDEST, arcs).astype(float)
    cost[:nodes] = MAX_COST
    capacity[:nodes] = np.inf
    supply = _supply(random, nodes)
    return dikin.LinearProgram(cost, A, row_lower=supply, row_upper=supply, upper=capacity)


def multicommodity_flow(arcs: int, commodities: int, seed: int = 0) -> dikin.LinearProgram:
    """Generate a flow of several commodities that share capacities.

    The rows are each commodity's nodes in turn, and then the linking rows. Those put a joint
    capacity on every fourth arc that is not on the ring.
    """
    random = np.random.default_rng(seed)
    A = _graph(random, arcs)
    nodes = A.shape[0]
    cost = random.integers(1, MAX_COST, (commodities, arcs))
    cost[:, :nodes] = MAX_COST
    supply = np.concatenate([_supply(random, nodes) for _ in range(commodities)])
    shared = sp.eye_array(arcs, format="csr")[nodes::4]
    capacity = random.integers(1, WIDEST, shared.shape[0])
    return dikin.LinearProgram(
        cost.ravel(),
        sp.vstack([sp.block_diag([A] * commodities), sp.hstack([shared] * commodities)]),
        row_lower=np.append(supply, np.full(len(capacity), -np.inf)),
        row_upper=np.append(supply, capacity),
    )


def _graph(random: np.random.Generator, arcs: int) -> sp.csc_array:
    """An incidence matrix whose first arcs are a ring through all nodes."""
    nodes = max(2, arcs // ARCS_PER_NODE)
    ring = random.permutation(nodes)
    tail = random.integers(nodes, size=arcs)
    head = (tail + random.integers(1, nodes, arcs)) % nodes
    tail[:nodes] = ring
    head[:nodes] = np.roll(ring, 1)
    entries = np.append(tail, head), np.tile(np.arange(arcs), 2)
    return sp.csc_array((np.repeat([1.0, -1.0], arcs), entries), shape=(nodes, arcs))


def _supply(random: np.random.Generator, nodes: int) -> np.ndarray:
    count = int(nodes**0.5)
    supply = np.zeros(nodes)
    sources, sinks = random.choice(nodes, (2, count), replace=False)
    supply[sources] = random.integers(1, 2 * WIDEST, count)
    supply[sinks] = -supply[sources]
    return supply


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", help="the MPS file to write")
    parser.add_argument("--arcs", type=int, default=100_000)
    parser.add_argument("--commodities", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    arcs = arguments.arcs
    commodities = arguments.commodities
    seed = arguments.seed
    if arcs < 2 or commodities < 1:
        parser.error("there must be at least two arcs and one commodity")
    lp = (
        min_cost_flow(arcs, seed)
        if commodities == 1
        else multicommodity_flow(arcs, commodities, seed)
    )
    dikin.write(lp, arguments.path)
    print(f"Wrote {arguments.path}: {lp}")


if __name__ == "__main__":
    main()
