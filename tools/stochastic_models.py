"""Two-stage programs of the kinds that users write first, with any number of scenarios."""

import numpy as np
import scipy.sparse as sp

from dikin import LinearProgram, TwoStageProgram

INF = np.inf


def cvar(count: int, assets: int = 50, seed: int = 0) -> TwoStageProgram:
    """Rockafellar and Uryasev's portfolio of least CVaR at 95%. A scenario is one dense row.

    The last first-stage column is the value at risk, which is free.
    """
    random = np.random.default_rng(seed)
    mean = random.uniform(0.0, 0.1, assets)
    market = random.normal(size=(count, 3)) @ random.uniform(0.0, 0.1, (3, assets))
    returns = mean + market + random.normal(size=(count, assets)) * (0.05 + mean)
    first = LinearProgram(
        np.append(np.zeros(assets), 1.0),
        [np.append(np.ones(assets), 0.0), np.append(mean, 0.0)],
        row_lower=[1.0, 0.06],
        row_upper=[1.0, INF],
        lower=np.append(np.zeros(assets), -INF),
    )
    shortfall = LinearProgram([20.0], [[1.0]], row_lower=0.0)
    T = np.column_stack([returns, np.ones(count)])
    return TwoStageProgram(first, shortfall, np.ones((1, assets + 1)), _equal(count), {"T": T})


def capacity_expansion(
    count: int, plants: int = 8, blocks: int = 12, seed: int = 0
) -> TwoStageProgram:
    """Build plants; then serve each block of a random load, or shed it at a high price.

    The plants' availability is random too.
    """
    random = np.random.default_rng(seed)
    investment = np.linspace(300.0, 40.0, plants) * 1e3
    running = np.linspace(5.0, 150.0, plants)
    hours = 8760.0 * random.dirichlet(np.full(blocks, 4.0))
    first = LinearProgram(investment, [investment], row_upper=1e9)
    serving = sp.kron(np.ones((1, plants)), sp.eye_array(blocks))
    W = sp.block_array([[sp.eye_array(plants * blocks), None], [serving, sp.eye_array(blocks)]])
    limits = plants * blocks
    second = LinearProgram(
        np.append(np.outer(running, hours), 3000.0 * hours),
        W,
        row_upper=np.append(np.zeros(limits), np.full(blocks, INF)),
    )
    T = sp.vstack(
        [sp.kron(sp.eye_array(plants), -np.ones((blocks, 1))), sp.csc_array((blocks, plants))]
    )
    load = np.linspace(400.0, 1000.0, blocks) * random.lognormal(0.0, 0.15, (count, 1))
    load *= random.uniform(0.9, 1.1, load.shape)
    scenarios = {
        "row_lower": np.hstack([np.full((count, limits), -INF), load]),
        "T": -np.repeat(random.uniform(0.7, 1.0, (count, plants)), blocks, axis=1),
    }
    return TwoStageProgram(first, second, sp.csc_array(T), _equal(count), scenarios)


def newsvendor(count: int, products: int = 30, seed: int = 0) -> TwoStageProgram:
    """Order several products within a budget; then sell what is demanded, and salvage the rest."""
    random = np.random.default_rng(seed)
    cost = random.uniform(2.0, 10.0, products)
    mean = random.uniform(20.0, 200.0, products)
    first = LinearProgram(-cost, [cost], row_upper=0.9 * cost @ mean, maximize=True)
    each = sp.eye_array(products)
    prices = np.append(cost * random.uniform(1.3, 2.5, products), 0.3 * cost)
    second = LinearProgram(prices, sp.hstack([each, each]), row_upper=0.0, maximize=True)
    demand = mean * random.lognormal(0.0, 0.4, (count, products))
    upper = np.hstack([demand, np.full((count, products), INF)])
    return TwoStageProgram(first, second, -each, _equal(count), {"upper": upper})


GENERATORS = {"cvar": cvar, "capacity": capacity_expansion, "newsvendor": newsvendor}


def _equal(count: int) -> np.ndarray:
    return np.full(count, 1 / count)
