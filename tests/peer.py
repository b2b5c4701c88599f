"""HiGHS's answer to a program."""

from typing import NamedTuple

import highspy
import numpy as np


class Answer(NamedTuple):
    status: str
    objective: float
    y: np.ndarray
    reduced_costs: np.ndarray


def solve(lp):
    """By the simplex method without presolve, which tells an infeasible program from an unbounded one."""
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = lp.A.shape
    model.col_cost_, model.offset_ = lp.c, lp.offset
    model.col_lower_, model.col_upper_ = lp.lower, lp.upper
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    model.sense_ = highspy.ObjSense.kMaximize if lp.maximize else highspy.ObjSense.kMinimize
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = lp.A.indptr, lp.A.indices, lp.A.data
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "solver": "simplex", "presolve": "off"}.items():
        highs.setOptionValue(option, value)
    highs.passModel(model)
    highs.run()
    status, solution = highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getSolution()
    return Answer(status, highs.getObjectiveValue(), np.array(solution.row_dual), np.array(solution.col_dual))
