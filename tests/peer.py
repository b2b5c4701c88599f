"""HiGHS's answer to a program."""

from typing import NamedTuple

import numpy as np

from tools.compare_peers import load_highs


class Answer(NamedTuple):
    status: str
    objective: float
    y: np.ndarray
    reduced_costs: np.ndarray


def solve(lp):
    """Use the simplex method without presolve, which tells infeasible from unbounded programs."""
    highs = load_highs(lp, solver="simplex", presolve="off")
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    solution = highs.getSolution()
    return Answer(
        status, highs.getObjectiveValue(), np.array(solution.row_dual), np.array(solution.col_dual)
    )
