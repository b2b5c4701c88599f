"""The checks of a `start` argument: it must be feasible, and interior."""

from collections.abc import Callable

import numpy as np

from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.solvers.core.context import Start
from dikin.solvers.core.method import Method
from dikin.solvers.core.point import Point
from dikin.structure.reformulation.assembled import AssembledModel
from dikin.structure.reformulation.original import OriginalModel

FORMS = {"x": "a vector x", "y": "a vector y", "xy": "a pair (x, y)"}

Namer = Callable[[int], str]


def as_start(given: object, method: Method, original: OriginalModel, tol: float) -> Start:
    """The user's point, with the sign of y that belongs to a minimisation."""
    if not method.starts_from:
        raise ValueError(f"{method.name} is not an interior method, and takes no start")
    if not isinstance(original, AssembledModel):
        raise ValueError("start needs a LinearProgram; solve program.to_lp()")
    parts = _parts(given, method)
    rows, columns = original.shape
    x = np.zeros(columns)
    y = np.zeros(rows)
    if "x" in parts:
        x = finite_vector(parts["x"], "start's x", columns).copy()
        _check_primal(original, x, tol)
    if "y" in parts:
        y = original.sign * finite_vector(parts["y"], "start's y", rows)
        _check_dual(original, x, y, tol)
    return Start(Point(x, y))


def _parts(given: object, method: Method) -> dict[str, Floats]:
    if isinstance(given, tuple | list) and len(given) == 2 and all(map(_is_sequence, given)):
        if "xy" in method.starts_from:
            return dict(zip("xy", given, strict=True))
    elif _is_sequence(given) and len(method.starts_from[0]) == 1:
        return {method.starts_from[0]: given}  # type: ignore[dict-item]
    wanted = " or ".join(FORMS[form] for form in method.starts_from)
    raise TypeError(f"for {method.name}, start must be {wanted}; an earlier Result is a warm_start")


def _is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _check_primal(original: AssembledModel, x: Floats, tol: float) -> None:
    model = original.model
    _check_inside(x, np.abs(x), model.lower, model.upper, tol, original.column_name)
    activity = original.A.matvec(x)
    terms = original.A.abs_matvec(x)
    _check_inside(activity, terms, model.row_lower, model.row_upper, tol, original.row_name)


def _check_inside(
    values: Floats, terms: Floats, lower: Floats, upper: Floats, tol: float, name: Namer
) -> None:
    """An equation must hold to within `tol` of its terms, and an inequality strictly."""
    is_equation = lower == upper
    if (k := _first(is_equation & (np.abs(values - lower) > tol * (1 + terms)))) is not None:
        raise ValueError(
            f"start is not feasible: {name(k)} is {values[k]:.10g}, but must be {lower[k]:.10g}"
        )
    if (k := _first(~is_equation & ((values <= lower) | (values >= upper)))) is not None:
        fault = "interior" if lower[k] <= values[k] <= upper[k] else "feasible"
        raise ValueError(
            f"start is not {fault}: {name(k)} is {values[k]:.10g}, "
            f"but must be strictly between {lower[k]:.10g} and {upper[k]:.10g}"
        )


def _check_dual(original: AssembledModel, x: Floats, y: Floats, tol: float) -> None:
    model = original.model
    sign = original.sign

    def row(i: int) -> str:
        return f"the y of {original.row_name(i)} is {sign * y[i] + 0.0:.10g}"

    def column(j: int) -> str:
        return f"the reduced cost of {original.column_name(j)} is {sign * reduced[j] + 0.0:.10g}"

    reduced = original.reduced_costs(x, y)
    terms = np.abs(original.gradient(x)) + original.A.abs_rmatvec(y)
    _check_signs(y, np.zeros(len(y)), model.row_lower, model.row_upper, sign, row)
    _check_signs(reduced, tol * (1 + terms), model.lower, model.upper, sign, column)


def _check_signs(
    multipliers: Floats, allowed: Floats, lower: Floats, upper: Floats, sign: float, describe: Namer
) -> None:
    """With one bound a multiplier has that bound's sign, and with none it is zero."""
    side = 1.0 * np.isfinite(lower) - np.isfinite(upper)
    is_free = np.isinf(lower) & np.isinf(upper)
    if (k := _first(is_free & (np.abs(multipliers) > allowed))) is not None:
        raise ValueError(f"start is not dual feasible: {describe(k)}, but must be zero")
    if (k := _first((side != 0) & (side * multipliers <= 0))) is not None:
        fault = "interior" if multipliers[k] == 0 else "dual feasible"
        wanted = "positive" if sign * side[k] > 0 else "negative"
        raise ValueError(f"start is not {fault}: {describe(k)}, but must be {wanted}")


def _first(flags: Flags) -> int | None:
    return int(np.argmax(flags)) if flags.any() else None
