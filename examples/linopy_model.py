"""Solve a linopy model with dikin: take its matrices, and hand the answer back to it."""

import linopy
import numpy as np
import pandas as pd
from linopy.constants import Result, Solution, Status

import dikin

# linopy has its own names for these two statuses, and the same names as dikin for the others.
CONDITIONS = {"interrupted": "user_interrupt", "numerical_error": "internal_solver_error"}


def solve(model, **options):
    """Like `model.solve`, with the keywords of `dikin.solve`.

    It fills `solution` and `dual` at an optimum.
    """
    if model.type != "LP" or model.variables.sos:
        raise ValueError("dikin solves linear programs, without integers or special ordered sets")
    matrices = model.matrices
    lp = dikin.LinearProgram(
        matrices.c,
        np.zeros((0, len(matrices.c))) if matrices.A is None else matrices.A,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        lower=matrices.lb,
        upper=matrices.ub,
        maximize=model.sense == "max",
    )
    result = dikin.solve(lp, **options)
    solution = None
    if result.status == "optimal":
        x = by_label(result.x, matrices.vlabels, model.variables)
        y = by_label(result.y, matrices.clabels, model.constraints)
        solution = Solution(x, y, result.objective)
    model.reset_solution()
    status = Status.from_termination_condition(CONDITIONS.get(result.status, str(result.status)))
    return model.assign_result(Result(status, solution))


def by_label(values, labels, groups):
    """The matrices leave out what is masked, but a solution has a place for it."""
    spread = np.full(max((groups[name].range[1] for name in groups), default=0), np.nan)
    spread[labels] = values
    return spread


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
    model = dispatch()
    print(solve(model), model.objective.value)
    print(model.variables["power"].solution.to_pandas().round(1))
    print("prices:", model.constraints["demand"].dual.values.round(2))
