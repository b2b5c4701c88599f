"""The array types that compiled code takes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]  # row and column numbers
Offsets = NDArray[np.int64]  # positions among a matrix's entries
Flags = NDArray[np.bool_]
Matrix = Any  # a SciPy sparse matrix or array, or anything that NumPy reads as two-dimensional

# In compiled code, this converts a 32-bit index to 64 bits, so that a callee is compiled for one
# signature only.
wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]
