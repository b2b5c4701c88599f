"""The Newton system of a quadratic program whose Q is not diagonal:

    ⎡ R    A       ⎤ ⎡y⎤   ⎡g⎤
    ⎣ Aᵀ  −D⁻² − C ⎦ ⎣x⎦ = ⎣f⎦.

Q's diagonal is part of D⁻², and its other entries are the coupling C. The columns that C couples
form a border around the others' A·D²·Aᵀ.
"""

from functools import partial

import numpy as np

from dikin.kernels.backends.augmented import Augmented, AugmentedBackend
from dikin.kernels.backends.auto import GOOD_ENOUGH, SMALL, Auto, cheapest
from dikin.kernels.backends.contest import Candidate, Rival, hold_contest
from dikin.kernels.backends.formulation import columns_from, dense_columns, formulate
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.symbolic.common.budget import Budget, unlimited
from dikin.kernels.symbolic.ordering import Order

TAKE_COUPLING = (Auto, Augmented)


def coupled_backend(
    A: SparseOperator, coupling: SparseOperator, choice: Choice, ordering: Order
) -> Backend:
    if isinstance(choice, Augmented):
        long = columns_from(A, choice.dense_from)
        candidates = [_candidate(A, coupling, ordering, "augmented", long)]
    else:
        candidates = coupled_candidates(A, coupling, ordering)
    backend = AugmentedBackend(cheapest(candidates).formulation.improved(ordering))
    costs = ", ".join(f"{candidate.name} {candidate.cost:.2g}" for candidate in candidates)
    backend.info.reason = f"Q is not diagonal; predicted work: {costs}"
    return backend


def coupled_candidates(
    A: SparseOperator, coupling: SparseOperator, ordering: Order
) -> list[Candidate]:
    """`auto` compares two borders. One adds the dense columns to the coupled, and one adds all."""
    analyse = partial(_candidate, A, coupling, ordering)
    entries = len(A.by_column.index) + len(coupling.by_column.index)
    dense = dense_columns(A)
    rivals = [Rival(partial(analyse, "bordered", dense))]
    is_short = (A.column_sizes > 1) & (coupling.column_sizes == 0)
    is_short[dense] = False
    if is_short.any():
        whole = partial(analyse, "wholly augmented", columns_from(A, 2))
        rivals.append(Rival(whole, lambda best: best.cost <= GOOD_ENOUGH * entries))
    return hold_contest(rivals, A.threads if entries > SMALL else 1)


def _candidate(
    A: SparseOperator,
    coupling: SparseOperator,
    ordering: Order,
    name: str,
    also: Indices,
    budget: Budget = unlimited,
) -> Candidate:
    in_border = coupling.column_sizes > 0
    in_border[also] = True
    border = np.flatnonzero(in_border).astype(np.int32)
    formulation = formulate(A, border, ordering, bordered=True, budget=budget, coupling=coupling)
    return Candidate(formulation.cost, name, AugmentedBackend, formulation)
