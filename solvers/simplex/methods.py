"""The simplex methods and crossover.

Their machinery is imported on first use, and costs other solves nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from dikin.kernels.linalg.parameters import check_option
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.method import Vertex, VertexMethod
from dikin.structure.models.basis import Basis
from dikin.structure.models.model import Model

PRICING = ("steepest-edge", "devex", "partial")


@dataclass(frozen=True)
class Simplex(VertexMethod):
    """The revised primal simplex method with bounded variables (Goldfarb and Todd, §3 and §5.1).

    Parameters
    ----------
    pricing : {"steepest-edge", "devex", "partial"}
        How the entering variable is chosen. The first rule takes the fewest and most expensive
        pivots, and the last takes the most and cheapest.
    """

    pricing: str = "steepest-edge"
    warm_starts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_option(self.pricing, "pricing", PRICING)

    def vertices(self, model: Model, start: Basis | None, budget: float) -> Iterator[Vertex]:
        return _vertices(model, start, budget, dual=False, rule=PRICING.index(self.pricing))


@dataclass(frozen=True)
class DualSimplex(VertexMethod):
    """The revised dual simplex method (Goldfarb and Todd, §4).

    It starts from a triangular crash basis, and uses steepest-edge pricing and bound flipping.
    """

    warm_starts: ClassVar[bool] = True

    def vertices(self, model: Model, start: Basis | None, budget: float) -> Iterator[Vertex]:
        return _vertices(model, start, budget, dual=True)


def crossover_vertices(model: Model, x: Floats, y: Floats, budget: float) -> Iterator[Vertex]:
    from dikin.solvers.simplex.crossover import cross_over

    return cross_over(model, x, y, budget)


def _vertices(
    model: Model, start: Basis | None, budget: float, *, dual: bool, rule: int = 0
) -> Iterator[Vertex]:
    from dikin.solvers.simplex.crash import crashed_tableau
    from dikin.solvers.simplex.phases import outcomes, vertices
    from dikin.solvers.simplex.tableau import Tableau

    tableau = crashed_tableau(model) if dual and start is None else Tableau(model, start)
    return vertices(tableau, outcomes(tableau, dual=dual, rule=rule), budget)
