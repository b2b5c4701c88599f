"""Solve a linopy model with dikin, by the solver's name."""

import linopy
import pandas as pd

from dikin.adapters.linopy import register


def dispatch():
    """Three power plants meet four hours' demand. The solar one is off in the first."""
    plants = pd.Index(["solar", "coal", "gas"], name="plant")
    hours = pd.RangeIndex(4, name="hour")
    capacity = pd.DataFrame([[0, 20, 70, 10], [50] * 4, [80] * 4], plants, hours)
    model = linopy.Model()
    power = model.add_variables(0, capacity, name="power", mask=capacity > 0).fillna(0)
    model.add_constraints(power.sum("plant") == pd.Series([40, 90, 60, 100], hours), name="demand")
    model.add_constraints(power.sel(plant="coal").sum() <= 120, name="emissions")
    model.add_objective((power * pd.Series([1, 30, 70], plants)).sum())
    return model


if __name__ == "__main__":
    register()
    model = dispatch()
    print(model.solve(solver_name="dikin"), model.objective.value)
    print(model.variables["power"].solution.to_pandas().round(1))
    print("prices:", model.constraints["demand"].dual.values.round(2))
