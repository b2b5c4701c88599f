import numpy as np
import pandas as pd
import pytest

from tests.api.adapters.test_linopy import registered  # noqa: F401

# PyPSA's own dependencies warn, on import and about the future of pandas.
pytestmark = [pytest.mark.usefixtures("registered"), pytest.mark.filterwarnings("ignore")]
HIGHS = {"solver_name": "highs", "log_to_console": False}


def network(buses, hours):
    """A ring with chords. Each bus has a load, wind and gas, and every fourth one a battery."""
    import pypsa

    random = np.random.default_rng(0)
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    bus = pd.Index([f"bus {k}" for k in range(buses)])

    def series(low, high, suffix):
        return pd.DataFrame(random.uniform(low, high, (hours, buses)), n.snapshots, bus + suffix)

    n.add("Bus", bus)
    for step in (1, 3):
        ends = {"bus0": bus, "bus1": np.roll(bus, step)}
        n.add("Line", bus + f" line {step}", **ends, x=random.uniform(0.1, 0.3, buses), s_nom=25)
    n.add("Load", bus + " load", bus=bus, p_set=series(40, 100, " load"))
    wind = {"p_nom_extendable": True, "capital_cost": random.uniform(25, 35, buses) * hours}
    n.add("Generator", bus + " wind", bus=bus, p_max_pu=series(0, 1, " wind"), **wind)
    n.add(
        "Generator", bus + " gas", bus=bus, p_nom=120, marginal_cost=random.uniform(40, 90, buses)
    )
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.9}
    n.add("StorageUnit", bus[::4] + " battery", bus=bus[::4], p_nom=30, max_hours=4, **losses)
    return n


def test_the_objective_is_that_of_highs_and_the_prices_are_duals():
    ours, theirs = network(20, 96), network(20, 96)
    assert ours.optimize(solver_name="dikin") == theirs.optimize(**HIGHS) == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    balances = (
        ours.model.constraints["Bus-nodal_balance"].dual.transpose("name", "snapshot").to_pandas()
    )
    prices = ours.buses_t.marginal_price
    assert prices.values == pytest.approx(balances.T.loc[prices.index, prices.columns].values)

    matrices = ours.model.matrices
    y = matrices.dual
    reduced = matrices.c - matrices.A.T @ y
    assert np.all(y[matrices.sense == "<"] <= 0)
    assert np.all(y[matrices.sense == ">"] >= 0)
    assert np.abs(reduced).max() < 1e-6 * np.abs(matrices.c).max()  # PyPSA's variables are free
    assert y @ matrices.b == pytest.approx(theirs.objective, rel=1e-7)


def test_a_rolling_horizon_gives_the_costs_of_highs():
    costs = []
    for options in ({"solver_name": "dikin"}, HIGHS):
        n = network(5, 12)
        n.generators["p_nom_extendable"] = False
        n.generators.loc[n.generators.index.str.endswith("wind"), "p_nom"] = 40
        n.optimize.optimize_with_rolling_horizon(horizon=4, **options)
        costs.append((n.generators_t.p * n.generators.marginal_cost).sum(axis=1).sum())
        assert n.buses_t.marginal_price.min(axis=None) > 0
    assert costs[0] == pytest.approx(costs[1], rel=1e-7)


def test_a_conflict_names_the_bus_and_the_hour():
    n = network(5, 6)
    n.generators["p_nom_max"] = 10.0
    n.loads_t.p_set.loc[n.snapshots[2], "bus 3 load"] = 1e4
    assert n.optimize(solver_name="dikin") == ("warning", "infeasible")
    assert "Bus-nodal_balance" in n.model.solver_model.message
    told = n.model.format_infeasibilities()
    assert any("bus 3" in line and "02:00" in line for line in told.splitlines())


def test_quadratic_marginal_costs_give_the_objective_of_highs():
    ours, theirs = network(4, 6), network(4, 6)
    for n in (ours, theirs):
        n.generators["marginal_cost_quadratic"] = 0.1
    assert ours.optimize(solver_name="dikin") == theirs.optimize(**HIGHS) == ("ok", "optimal")
    assert ours.model.is_quadratic
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
