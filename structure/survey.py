"""What can be told of a model without solving it, as plain numbers."""

from typing import Any

import numpy as np

from dikin.kernels.backends.auto import cheapest, list_candidates
from dikin.kernels.backends.bound_rows.projection import ProjectedRows
from dikin.kernels.backends.coupled import coupled_candidates
from dikin.kernels.backends.formulation import Formulation, dense_columns
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.sparse import to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.constraining import constraining
from dikin.structure.models.quadratic_program import ConvexProgram, QuadraticProgram
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.reformulation.quadratic import original_of
from dikin.structure.special.block_angular import (
    LINKING,
    blocks_of_columns,
    find_blocks,
    independent_blocks,
)
from dikin.structure.special.bound_row_selection import Plan, plan_bound_rows
from dikin.structure.special.networks import NO_NETWORK, network_of_rows
from dikin.structure.special.upper_bounds import GENERALIZED, SIMPLE, VARIABLE, classify_rows
from dikin.structure.stages.multistage import MultiStageProgram
from dikin.structure.stages.program import TwoStageProgram

Facts = dict[str, Any]


def survey(model: ConvexProgram | TwoStageProgram | MultiStageProgram, presolve: bool) -> Facts:
    """The facts about a model.

    For a stochastic program, all but `stages` are about its deterministic equivalent.
    """
    if isinstance(model, ConvexProgram):
        return {"stages": None} | _survey(model, presolve)
    tree = model._tree()
    levels = tree.levels
    stages = {
        "scenarios": len(model.probabilities),
        "first": _size(tree.first),
        "second": _size(levels[0].stage),
        "linking_nonzeros": levels[0].T.nnz,
    }
    if isinstance(model, MultiStageProgram):
        stages["later"] = [
            _size(level.stage) | {"nodes": len(level.parents), "linking_nonzeros": level.T.nnz}
            for level in levels
        ]
    return {"stages": stages} | _survey(tree.to_lp(), presolve)


def _survey(lp: ConvexProgram, presolve: bool) -> Facts:
    """The model as given, then the standard form that a method would see.

    Crossed bounds leave no such form.
    """
    original = original_of(lp, threads=1)
    facts = {"size": _size(lp), "ranges": _ranges(lp), "crossed_bounds": original.crossed_bounds()}
    facts["quadratic"] = _quadratic(lp) if isinstance(lp, QuadraticProgram) else None
    facts["decomposition"] = None if facts["quadratic"] else _decomposition(lp)
    if facts["crossed_bounds"]:
        return facts | dict.fromkeys(("standard_form", "structure", "factor"))
    form = original.reformulate(presolve).form
    A = form.operator
    assert isinstance(A, SparseOperator)
    size = {
        "presolve": presolve,
        "rows": A.rows.size,
        "columns": A.columns.size,
        "nonzeros": len(A.by_row.index),
    }
    return facts | {
        "standard_form": size,
        "structure": _structure(form, A),
        "factor": _predicted_factor(form),
    }


def _size(lp: ConvexProgram) -> Facts:
    return {
        "sense": "maximize" if lp.maximize else "minimize",
        "rows": lp.A.shape[0],
        "columns": lp.A.shape[1],
        "nonzeros": lp.A.nnz,
        "row_bounds": _bound_counts(lp.row_lower, lp.row_upper),
        "column_bounds": _bound_counts(lp.lower, lp.upper),
        "longest_row": int(np.bincount(lp.A.indices).max(initial=0)),
        "longest_column": int(np.diff(lp.A.indptr).max(initial=0)),
    }


def _quadratic(qp: QuadraticProgram) -> Facts:
    lengths = np.diff(qp.Q.indptr)
    return {
        "nonzeros": qp.Q.nnz,
        "columns": int(np.count_nonzero(lengths)),
        "coupled_columns": int(np.count_nonzero(lengths > (qp.Q.diagonal() != 0))),
    }


def _bound_counts(lower: Floats, upper: Floats) -> Facts:
    sides = np.where(lower == upper, 4, np.isfinite(lower) + 2 * np.isfinite(upper))
    kinds = "free", "lower", "upper", "both", "equal"
    return dict(zip(kinds, np.bincount(sides, minlength=5).tolist(), strict=True))


def _ranges(lp: ConvexProgram) -> Facts:
    """The least and greatest magnitudes, zero and infinity aside."""
    parts = {
        "matrix": lp.A.data,
        "costs": lp.c,
        "row_bounds": np.append(lp.row_lower, lp.row_upper),
        "column_bounds": np.append(lp.lower, lp.upper),
    }
    if isinstance(lp, QuadraticProgram):
        parts["Q"] = lp.Q.data
    sizes = {name: np.abs(v[np.isfinite(v) & (v != 0)]) for name, v in parts.items()}
    return {name: [float(v.min()), float(v.max())] if len(v) else None for name, v in sizes.items()}


def _structure(form: StandardForm, A: SparseOperator) -> Facts:
    kind, parent, members, _ = classify_rows(A, form.lower)
    network = network_of_rows(A)
    nodes = network[network != NO_NETWORK]
    return {
        "simple_upper_bounds": int((form.upper < np.inf).sum() + (kind == SIMPLE).sum()),
        "gub_rows": int((kind == GENERALIZED).sum()),
        "gub_columns": int(members[kind == GENERALIZED].sum()),
        "vub_rows": int((kind == VARIABLE).sum()),
        "vub_parents": len(np.unique(parent[kind == VARIABLE])),
        "network_rows": len(nodes),
        "networks": len(np.unique(nodes)),
        "dense_columns": len(dense_columns(A)),
        "blocks": len(np.unique(independent_blocks(to_scipy(A.by_column, A.rows.size)))),
    }


def _decomposition(lp: ConvexProgram) -> Facts | None:
    """The blocks that Dantzig–Wolfe would use."""
    blocks = find_blocks(lp._model)
    if blocks is None:
        return None
    A = constraining(lp._model)
    sizes = np.bincount(blocks[blocks != LINKING])
    in_master = (blocks_of_columns(A, blocks) == LINKING) & (lp.lower < lp.upper)
    return {
        "blocks": len(sizes),
        "largest_block": int(sizes.max()),
        "linking_rows": len(np.unique(A.indices)) - int(sizes.sum()),
        "master_columns": int(in_master.sum()),
    }


def predicted_formulation(form: StandardForm) -> tuple[str, Formulation, Plan | None]:
    """What `auto` would factor.

    The matrix is ordered, but nothing of the factor's size is allocated.
    """
    A = form.operator
    assert isinstance(A, SparseOperator)
    if form.Q and form.Q.coupling:
        best = cheapest(coupled_candidates(A, form.Q.coupling, "auto"))
        return "augmented", best.formulation.improved("auto"), None
    plan = plan_bound_rows(A)
    factored = ProjectedRows(A, plan.rows).B if plan else A
    candidates = list_candidates(factored, "auto", fixed_values=plan is None)
    _, method, _, formulation = cheapest(candidates)
    return method, formulation.improved("auto"), plan


def _predicted_factor(form: StandardForm) -> Facts:
    method, formulation, plan = predicted_formulation(form)
    ordering, tree = formulation.ordered
    return {
        "linear_solver": method,
        "ordering": ordering,
        "implicit_rows": len(plan.rows.row) if plan else 0,
        "dense_columns": len(formulation.dense),
        "order": len(tree.order),
        "nonzeros": int(tree.nonzeros),
        "flops": float(tree.flops),
        "least_bytes": 8 * int(tree.nonzeros),
    }
