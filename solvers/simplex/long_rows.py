"""Long rows cut into pieces, so that crossover's pushes stay local.

One tight row over all the columns, such as a budget, makes every pivot dense. But an optimal point
stays optimal while each piece of that row keeps its activity. A vertex of the model with such
pieces has few superbasic variables in the true one: about one for each piece.

A piece spans columns that are neighbours in the other rows. A window of such pieces is pushed at a
time, with the other columns fixed, so the cost of a pivot does not grow with the model.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.sparse import from_scipy, line_of_entries, take_lines, to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.simplex.neighbourhoods import by_neighbourhood
from dikin.structure.models.model import Model

# A row is long from this many entries on. With fewer, the dense pivots cost less than a new start.
LONG = 4096
# The first pieces span this many columns, and those of each later round this many times as many.
FIRST_SPAN = 128
GROWTH = 32
# Pieces are worth a round only if they leave at most this share of the superbasic variables.
MOST_LEFT = 0.125
# A smaller window has cheaper pivots, but leaves more superbasic variables along its edge.
PIECES_PER_WINDOW = 32


def spans(model: Model, superbasics: int) -> Iterator[int]:
    """Yield how many columns a piece spans, for each round that is worth making."""
    lengths = np.bincount(model.A.index, minlength=1)
    count = int(np.count_nonzero(lengths >= LONG))
    span = FIRST_SPAN
    while count and superbasics >= LONG // GROWTH and span * GROWTH <= lengths.max():
        pieces = count * (len(model.c) // span + 1)
        if pieces <= MOST_LEFT * superbasics:
            yield span
            superbasics = pieces
        span *= GROWTH


def pushed_in_pieces(
    model: Model, x: Floats, y: Floats, span: int, push: Callable[[Model, Floats, Floats], Floats]
) -> Floats:
    """Return x after ``push(model, x, y)`` has moved it to a vertex of each window's model."""
    m = len(y)
    is_long = np.bincount(model.A.index, minlength=m) >= LONG
    order = by_neighbourhood(model.A, is_long, longest=span)
    x = x.copy()
    activity = to_scipy(model.A, m) @ x
    width = PIECES_PER_WINDOW * span
    for first in range(0, len(x), width):
        columns = order[first : first + width]
        A = take_lines(model.A, columns)
        piece = np.where(is_long[A.index], line_of_entries(A) // span, 0)
        keys = A.index.astype(np.int64) * PIECES_PER_WINDOW + piece
        kept, row = np.unique(keys, return_inverse=True)
        whole = kept // PIECES_PER_WINDOW
        pieces = sp.csc_array((A.value, row, A.start), shape=(len(kept), len(columns)))
        inside = pieces @ x[columns]
        outside = activity[whole] - inside
        window = Model(
            model.c[columns],
            from_scipy(pieces),
            np.where(is_long[whole], inside, model.row_lower[whole] - outside),
            np.where(is_long[whole], inside, model.row_upper[whole] - outside),
            model.lower[columns],
            model.upper[columns],
            offset=0.0,
        )
        x[columns] = push(window, x[columns], y[whole])
        np.add.at(activity, whole, pieces @ x[columns] - inside)
    return x
