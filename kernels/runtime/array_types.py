"""The array types that compiled code takes.

A kernel's annotations are its signature, so that it can be compiled before it is called.
An array is contiguous and has one axis, unless `Annotated` gives it a number of axes.
`Annotated` may also give the structured dtype of a record, or say that an array is read-only.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int32]  # row and column numbers
Shorts = NDArray[np.int16]
Offsets = NDArray[np.int64]  # positions among a matrix's entries
Flags = NDArray[np.bool_]

Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Indices2D = Annotated[Indices, 2]
Indices3D = Annotated[Indices, 3]
Offsets2D = Annotated[Offsets, 2]
Flags2D = Annotated[Flags, 2]

Matrix = Any  # a SciPy sparse matrix or array, or anything that NumPy reads as two-dimensional

# In compiled code, this converts a 32-bit index to 64 bits, so that a callee is compiled for one
# signature only.
wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]
