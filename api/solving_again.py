"""`dikin.Solver`: a program that is changed and solved many times."""

import math
import time
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from dikin.kernels.runtime.array_types import Matrix
from dikin.kernels.runtime.cores import thread_count
from dikin.solvers.choices import as_linear_solver
from dikin.solvers.core.log import check_verbose, open_log
from dikin.solvers.core.point import Point
from dikin.solvers.core.result import Result
from dikin.solvers.core.settings import Settings
from dikin.solvers.earlier_optimum import EarlierOptimum
from dikin.solvers.memory import Memory
from dikin.solving import DEFAULTS, check_no_ranks, checked_settings, refuse_unknown
from dikin.structure.editing.editable import EditableProgram
from dikin.structure.models.basis import Basis
from dikin.structure.models.program import BaseProgram, check_program
from dikin.structure.models.quadratic_program import ConvexProgram
from dikin.structure.reformulation.assembled import AssembledModel

# These are a whole vector, one number for all its entries, or some entries by index or by name.
Change = ArrayLike | Mapping[Any, float] | None


class Solver:
    """A linear or quadratic program that can be changed, and then solved from its last solve.

    A change that is refused leaves the solver as it was, and an earlier `Result` never changes.
    A copy, or a pickle, has the program, the keywords, the last basis and the last optimum.

    Parameters
    ----------
    lp : LinearProgram or QuadraticProgram
    **options
        The keywords of `dikin.solve`. ``warm_start`` and ``start`` hold for the first solve only.
    """

    def __init__(self, lp: ConvexProgram, **options: Any) -> None:
        check_program(lp, BaseProgram)
        self._is_busy = False
        self._memory = Memory(EditableProgram(lp))
        earlier = self._checked(options)[1].warm_start
        if isinstance(earlier, Basis):
            self._memory = Memory(self._memory.edited, basis=earlier)
        elif earlier:
            self._memory = Memory(self._memory.edited, optimum=EarlierOptimum(deepcopy(earlier)))
        self._keep(options | {"warm_start": None})

    @property
    def program(self) -> ConvexProgram:
        """The present model. It is immutable, so later changes do not reach it."""
        return self._memory.edited.program

    def solve(self, **options: Any) -> Result:
        """Solve the present model. These keywords replace the solver's own, for this call only.

        Raises
        ------
        KeyboardInterrupt
            On Ctrl-C, as `dikin.solve` does. The solver can be used again.
        """
        started = time.perf_counter()
        self._check_idle()
        self._is_busy = True
        try:
            if self._lasting and not options:
                settings, threads = self._lasting
                return self._memory.solve(self._memory.original(threads), settings, started)
            keywords = self._options | options
            original, settings = self._checked(keywords)
            if self._options.get("start") is not None:
                self._keep(self._options | {"start": None})
            with open_log(keywords.get("verbose", False), settings.limits.tol) as log:
                return self._memory.solve(original, replace(settings, log=log), started)
        finally:
            self._is_busy = False

    def update(
        self,
        *,
        c: Change = None,
        lower: Change = None,
        upper: Change = None,
        row_lower: Change = None,
        row_upper: Change = None,
        offset: float | None = None,
        maximize: bool | None = None,
        Q: Matrix | None = None,
    ) -> None:
        """Change costs and bounds. What is not given stays as it is.

        Parameters
        ----------
        c, lower, upper, row_lower, row_upper : array, scalar or dict, optional
            A whole vector, or a dict of the entries that change, by index or by name.
        offset : float, optional
        maximize : bool, optional
        Q : sparse or dense matrix, optional
            The whole Q of the objective. A matrix of zeros makes the program a linear one.
        """
        self._check_idle()
        vectors = {
            "c": c,
            "lower": lower,
            "upper": upper,
            "row_lower": row_lower,
            "row_upper": row_upper,
        }
        self._memory.edited.update(vectors, offset, maximize, Q)
        if Q is not None:
            self._keep(self._options)

    def add_rows(
        self,
        A: Matrix,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        names: Iterable[str] | None = None,
    ) -> None:
        """Add the rows lower ≤ A x ≤ upper after the others.

        Parameters
        ----------
        A : sparse or dense matrix, with a column for each of the model's
            A vector is one row.
        lower, upper : scalar or array
        names : sequence of str, optional
            If only some of the model's rows have names, the others get such names as ``R7``.
        """
        self._check_idle()
        self._memory.edited.add_rows(A, lower, upper, names)

    def add_columns(
        self,
        c: ArrayLike,
        A: Matrix,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        names: Iterable[str] | None = None,
    ) -> None:
        """Add columns after the others. They have no entries in Q.

        Parameters
        ----------
        c : scalar or array
        A : sparse or dense matrix, with a row for each of the model's
            A vector is one column.
        lower, upper : scalar or array
        names : sequence of str, optional
            If only some of the model's columns have names, the others get such names as ``C7``.
        """
        self._check_idle()
        self._memory.edited.add_columns(c, A, lower, upper, names)

    def delete_rows(self, which: Any) -> None:
        """Delete rows. The others keep their order, and are numbered anew.

        Parameters
        ----------
        which : an index or a name, a sequence of those, a slice, or a Boolean mask
        """
        self._check_idle()
        self._memory.edited.delete(self._memory.edited.rows, which)

    def delete_columns(self, which: Any) -> None:
        """Delete columns, which are selected as in `delete_rows`."""
        self._check_idle()
        self._memory.edited.delete(self._memory.edited.columns, which)

    def __repr__(self) -> str:
        edited = self._memory.edited
        return f"<Solver: {edited.rows.count:,} rows, {edited.columns.count:,} columns>"

    def __getstate__(self) -> dict[str, Any]:
        basis, optimum = self._memory.starts()
        return {
            "program": self.program,
            "options": dict(self._options),
            "basis": basis and (basis.columns, basis.rows),
            "points": [(point.x, point.y) for point in optimum or () if point],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        basis = state["basis"] and Basis(*state["basis"])
        points = [Point(*pair) for pair in state["points"]]
        optimum = EarlierOptimum(*points) if points else None
        self._is_busy = False
        self._memory = Memory(EditableProgram(state["program"]), basis, optimum)
        self._keep(state["options"])

    def _keep(self, options: dict[str, Any]) -> None:
        """Take these as the solver's keywords, and their settings too if those suit any model."""
        self._options = options
        self._lasting: tuple[Settings, int] | None = None
        is_quiet = options.get("verbose", False) is False
        is_general = options.get("start") is None and isinstance(options.get("ordering", ""), str)
        # Whether the settings suit a quadratic program depends on its Q.
        if is_quiet and is_general and self._memory.edited.Q is None:
            original, settings = self._checked(options)
            self._lasting = settings, original.threads

    def _checked(self, options: dict[str, Any]) -> tuple[AssembledModel, Settings]:
        refuse_unknown(options)
        keywords = DEFAULTS | options
        check_no_ranks(keywords.pop("comm"))
        check_verbose(keywords.pop("verbose"))
        choice = as_linear_solver(keywords.pop("linear_solver"))
        original = self._memory.original(thread_count(keywords.pop("threads")))
        return original, checked_settings(original, choice, **keywords)

    def _check_idle(self) -> None:
        if self._is_busy:
            raise RuntimeError("the solver is in the middle of a solve; change it after that ends")
