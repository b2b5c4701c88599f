"""The figures of --plot."""

import argparse
import io
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dikin.formats.common.output import check_writable, save_bytes

if TYPE_CHECKING:
    from dikin.solvers.core.result import Result
    from dikin.structure.patterns import Pattern

FORMATS = (".png", ".svg", ".pdf")
SIZE_IN_INCHES = (11, 4.5)
DOTS_PER_INCH = 150


def add_plot_argument(parser: argparse.ArgumentParser, subject: str, ending: str) -> None:
    text = f"draw {subject} into this {', '.join(FORMATS)} file; default: MODEL-{ending}.png"
    parser.add_argument("--plot", nargs="?", const=True, metavar="PATH", help=text)
    parser.set_defaults(plot_ending=ending)


def destination(arguments: argparse.Namespace) -> Path | None:
    """Return the path of the figure, or None if no figure is wanted.

    A bad path or a missing matplotlib raises an error here, before any work is done.
    """
    if arguments.plot is None:
        return None
    name = Path(arguments.file).name.split(".")[0]
    path = Path(f"{name}-{arguments.plot_ending}.png" if arguments.plot is True else arguments.plot)
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"--plot {path} has an unknown extension; use {', '.join(FORMATS)}")
    check_writable(path)
    _figure("")  # raises if matplotlib is missing
    return path


def draw_convergence(result: "Result", title: str, path: Path) -> None:
    figure = _figure(f"{title}: {result.status}")
    left, right = figure.subplots(1, 2, sharex=True)
    numbers = [record.number for record in result.history]
    for k, name in enumerate(result.residuals._fields):
        values = [record.residuals[k] for record in result.history]
        label = name if all(values) else f"{name}, 0 where not drawn"
        left.plot(numbers, [value or math.nan for value in values], ".-", label=label)
    left.set(xlabel="iteration", ylabel="relative residual")
    if any(record.residuals.worst > 0 for record in result.history):
        left.set_yscale("log")
    right.plot(numbers, [record.objective for record in result.history], ".-", label="objective")
    if any(record.bound is not None for record in result.history):
        right.plot(numbers, [record.bound for record in result.history], ".-", label="bound")
    right.set(xlabel="iteration", ylabel="objective")
    for axes in left, right:
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.grid(alpha=0.3)
        axes.legend()
    _save(figure, path)


def draw_patterns(patterns: "list[Pattern]", title: str, path: Path) -> None:
    figure = _figure(title)
    panels = figure.subplots(1, 2)
    for axes, (name, (rows, columns), occupied) in zip(panels, patterns, strict=False):
        extent = (0, max(columns, 1), max(rows, 1), 0)
        axes.imshow(
            occupied,
            cmap="Greys",
            vmin=0,
            vmax=1,
            extent=extent,
            aspect="auto",
            interpolation="nearest",
        )
        axes.set_title(f"{name}, {rows:,} × {columns:,}")
    for axes in figure.axes[len(patterns) :]:
        axes.remove()
    _save(figure, path)


def _figure(title: str) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError("--plot needs matplotlib; install dikin's extra 'plot'") from error
    figure = Figure(SIZE_IN_INCHES, DOTS_PER_INCH, layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def _save(figure: Any, path: Path) -> None:
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower())
    save_bytes(str(path), [image.getvalue()])
