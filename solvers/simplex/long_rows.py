"""Long rows cut into pieces, so that crossover's pushes stay local.

One tight row over all the columns, such as a budget, makes every pivot dense. But an optimal point
stays optimal while each piece of that row keeps its activity. A vertex of the model with such
pieces has few superbasic variables in the true one: at most one for each piece.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.sparse import from_scipy, line_of_entries
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.model import Model

# A row is long from this many entries on. With fewer, the dense pivots cost less than a new start.
LONG = 4096
# The first pieces span this many columns, and those of each later round this many times as many.
FIRST_SPAN = 128
GROWTH = 32
# Pieces are worth a round only if they leave at most this share of the superbasic variables.
MOST_LEFT = 0.125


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


def in_pieces(model: Model, x: Floats, y: Floats, span: int) -> tuple[Model, Floats]:
    """Return the model whose long rows are equations on pieces, as x meets them, and its y."""
    A = model.A
    m = len(y)
    column = line_of_entries(A)
    is_long = np.bincount(A.index, minlength=m) >= LONG
    blocks = len(x) // span + 1
    piece = A.index.astype(np.int64) * blocks + is_long[A.index] * (column // span)
    kept, row = np.unique(piece, return_inverse=True)
    whole = kept // blocks
    pieces = sp.csc_array((A.value, row, A.start), shape=(len(kept), len(x)))
    activity = pieces @ x
    return model._replace(
        A=from_scipy(pieces),
        row_lower=np.where(is_long[whole], activity, model.row_lower[whole]),
        row_upper=np.where(is_long[whole], activity, model.row_upper[whole]),
    ), y[whole]
