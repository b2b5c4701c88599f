"""The figures of --plot."""

import argparse
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dikin.figures import new_figure
from dikin.formats.common.output import check_writable, save_bytes

if TYPE_CHECKING:
    from dikin.solvers.core.result import Result
    from dikin.structure.patterns import Pattern

FORMATS = (".png", ".svg", ".pdf")
WIDTH_IN_INCHES = 11
ROW_HEIGHT_IN_INCHES = 4.5
# The details that share a panel. Any other has one to itself.
SHARED_PANELS = (
    ("z", "z_improved"),
    ("step", "dual_step"),
    ("factorizations", "updates", "cg_steps"),
)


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
    from dikin.plotting import draw, quantities

    names = quantities(result)
    shared = (result.residuals._fields, ("objective", "bound"), *SHARED_PANELS)
    panels = [[name for name in panel if name in names] for panel in shared]
    panels += [[name] for name in names if not any(name in panel for panel in shared)]
    panels = [panel for panel in panels if panel]
    rows = (len(panels) + 1) // 2
    figure = _figure(f"{title}: {result.status}", rows)
    for number, panel in enumerate(panels, 1):
        draw(figure.add_subplot(rows, 2, number), {"": result}, panel)
    figure.axes[0].set_ylabel("relative residual")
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


def _figure(title: str, rows: int = 1) -> Any:
    figure = new_figure((WIDTH_IN_INCHES, ROW_HEIGHT_IN_INCHES * (1 + rows) / 2), "--plot")
    figure.suptitle(title, parse_math=False)
    return figure


def _save(figure: Any, path: Path) -> None:
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower())
    save_bytes(str(path), [image.getvalue()])
