"""The network simplex method (Goldfarb and Todd 1988, §5.2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from dikin.kernels.linalg.sparse import from_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.method import Outcome, Vertex, VertexMethod
from dikin.structure.models.basis import Basis
from dikin.structure.models.constraining import constraining
from dikin.structure.models.model import Model
from dikin.structure.reformulation.assembled import OriginalLP
from dikin.structure.reformulation.original import OriginalModel

if TYPE_CHECKING:
    from dikin.structure.special.network_model import NetworkModel

# A reduced cost below this share of the median cost counts as zero. Each later tolerance is used
# if the vertex that the one before gave fails its check.
TOLERANCES = (1e-12, 1e-15, 0.0)


@dataclass(frozen=True)
class NetworkSimplex(VertexMethod):
    """The primal simplex method on spanning trees.

    The model must be a network in some scaling of its rows.
    """

    keeps_rows: ClassVar[bool] = True  # a presolved network need not be one
    takes_any_model: ClassVar[bool] = False

    def adapt(self, original: OriginalModel) -> "NetworkSimplex":
        from dikin.structure.special.incidence import NotANetworkError, incidence

        assert isinstance(original, OriginalLP)  # `dikin.solve` lets no other model pivot
        try:
            incidence(from_scipy(constraining(original.model)), original.shape[0])
        except NotANetworkError as error:
            reason = f"{original.column_name(error.column)} {error}"
            raise ValueError(
                f"the model is not a network: {reason}; use method='dual-simplex'"
            ) from None
        return self

    def vertices(self, model: Model, start: Basis | None, budget: float) -> Iterator[Vertex]:
        from dikin.structure.special.network_model import NetworkModel

        network = NetworkModel(model, budget)
        problem = network.problem
        cost = network.cost
        yield from _running(network, problem.penalized(cost, TOLERANCES[0]))
        if problem.direction is not None or not problem.feasible:
            yield from _running(network, problem.route())
            if not problem.feasible:
                yield _vertex(network, Outcome.INFEASIBLE, problem.y)
        for tolerance in TOLERANCES:
            yield from _running(network, problem.minimize(cost, tolerance))
            cycle = problem.direction
            if cycle is None:
                yield _vertex(network, Outcome.OPTIMAL)
            else:
                yield _vertex(network, Outcome.UNBOUNDED, network.direction(cycle))


def _running(network: "NetworkModel", pauses: Iterator[bool]) -> Iterator[Vertex]:
    for spent in pauses:
        yield _vertex(network, Outcome.LIMIT if spent else Outcome.RUNNING)


def _vertex(network: "NetworkModel", outcome: Outcome, ray: Floats | None = None) -> Vertex:
    flow = network.problem.flow
    violations = float(np.abs(flow.arcs.flow[flow.real :]).max(initial=0)), flow.greatest_gain
    return Vertex(*network.solution(), network.problem.pivots, outcome, ray, violations)
