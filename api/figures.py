"""The one place that imports matplotlib, which is an extra."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 150


def new_figure(inches: tuple[float, float], user: str) -> "Figure":
    """A figure that pyplot does not know of, so that no global state changes."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError(f"{user} needs matplotlib; install dikin's extra 'plot'") from error
    return Figure(inches, DOTS_PER_INCH, layout="constrained")
