"""`dikin.plot`: the histories of results, side by side."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dikin.figures import new_figure
from dikin.solvers.core.result import Record, Result
from dikin.structure.models.verification import Residuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZE_IN_INCHES = (7, 4.5)
# These fall by many orders of magnitude.
LOGARITHMIC = (*Residuals._fields, "mu", "artificial")
# These are values of the objective. A guessed or big-M one can be huge, and would flatten the rest.
OBJECTIVES = ("objective", "bound", "z", "z_improved")
# Such values get a symmetric logarithmic axis if the largest is this many times the last.
WIDE_RANGE = 100.0
LINE_STYLES = ("-", "--", ":", "-.")


def plot(
    results: Result | Iterable[Result] | Mapping[str, Result],
    quantity: str | Sequence[str] = "objective",
) -> "Figure":
    """Draw a quantity against the iteration, with a line for each result.

    It needs the extra ``plot``. The figure is not shown; call its ``savefig``.

    Parameters
    ----------
    results : a Result, several, or a mapping from labels to results
    quantity : name, or several
        ``"objective"``, ``"bound"``, a residual (``"primal"``, ``"dual"``, ``"gap"``), or any key
        of the records' ``details``. A result that lacks it gets no line.

    Returns
    -------
    matplotlib.figure.Figure
    """
    labelled = _labelled(results)
    names = [quantity] if isinstance(quantity, str) else quantity
    if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
        raise TypeError(f"quantity must be a name or a list of names, not {quantity!r}")
    known = dict.fromkeys(name for result in labelled.values() for name in quantities(result))
    for name in names:
        if name not in known:
            raise ValueError(f"no result has the quantity {name!r}; they have {', '.join(known)}")
    figure = new_figure(SIZE_IN_INCHES, "dikin.plot")
    draw(figure.subplots(), labelled, names)
    return figure


def quantities(result: Result) -> list[str]:
    """The names that can be drawn for a result."""
    details = dict.fromkeys(name for record in result.history for name in record.details)
    has_bound = any(record.bound is not None for record in result.history)
    return ["objective", *["bound"] * has_bound, *Residuals._fields, *details]


def draw(axes: Any, results: Mapping[str, Result], names: Sequence[str]) -> None:
    logarithmic = all(name in LOGARITHMIC for name in names)
    drawn: list[float] = []
    last: list[float] = []
    for color, (label, result) in enumerate(results.items()):
        for style, name in enumerate(names):
            if name not in quantities(result):
                continue
            values = [_value(record, name) for record in result.history]
            text = ", ".join(filter(None, [label, name if len(names) > 1 or not label else ""]))
            if logarithmic and not all(values):
                text += ", 0 where not drawn"
                values = [value or math.nan for value in values]
            axes.plot(
                [record.number for record in result.history],
                values,
                marker=".",
                color=f"C{color if len(results) > 1 else style}",
                linestyle=LINE_STYLES[style % len(LINE_STYLES)] if len(results) > 1 else "-",
                label=text.replace("$", r"\$"),
            )
            finite = [abs(value) for value in values if math.isfinite(value)]
            drawn += finite
            last += finite[-1:]
    if logarithmic and drawn:
        axes.set_yscale("log")
    elif all(name in OBJECTIVES for name in names) and drawn:
        typical = min(last) or 1.0
        if max(drawn) > WIDE_RANGE * typical:
            axes.set_yscale("symlog", linthresh=max(typical, 1.0))
    axes.set(xlabel="iteration", ylabel=", ".join(names))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.grid(alpha=0.3)
    axes.legend()


def _value(record: Record, name: str) -> float:
    if name in Residuals._fields:
        return float(getattr(record.residuals, name))
    value = getattr(record, name) if name in ("objective", "bound") else record.details.get(name)
    return math.nan if value is None else float(value)


def _labelled(results: object) -> dict[str, Result]:
    if isinstance(results, Result):
        return {"": results}
    if isinstance(results, Mapping):
        labelled = {str(label): result for label, result in results.items()}
    elif isinstance(results, Iterable):
        labelled = {f"result {k}": result for k, result in enumerate(results)}
    else:
        raise TypeError(f"results must be a Result or several, not {type(results).__name__}")
    if not labelled:
        raise ValueError("results is empty")
    for label, result in labelled.items():
        if not isinstance(result, Result):
            raise TypeError(f"{label} must be a Result, not {type(result).__name__}")
    return labelled
