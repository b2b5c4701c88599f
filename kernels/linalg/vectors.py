"""Checks of the vectors that a factor gets at every iteration. They are quick on tiny systems."""

import numpy as np
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_floats, as_sparse, as_vector, require, require_finite
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import kernel

LARGEST = float(np.finfo(np.float64).max)
LARGEST_SCALING = 1e150  # its square is still finite


@kernel
def all_between(v: Floats, low: float, high: float) -> bool:
    outside = 0
    for k in range(len(v)):
        outside += not ((low <= v[k]) & (v[k] <= high))
    return outside == 0


def finite_vector(value: ArrayLike, name: str, length: int) -> Floats:
    vector = as_vector(value, name, length)
    if not all_between(vector, -LARGEST, LARGEST):
        require_finite(vector, name)
    return vector


def right_hand_side(value: ArrayLike, name: str, length: int) -> Floats:
    """A finite vector, or matrix of columns, of the given length. It is contiguous either way."""
    if hasattr(value, "toarray"):
        value = (as_sparse(value, name) if np.ndim(value) == 2 else value).toarray()
    if type(value) is np.ndarray and value.flags.fnc:
        array = as_floats(value.T, name).T
    else:
        array = as_floats(value, name)
    if array.ndim not in (1, 2) or len(array) != length:
        raise ValueError(f"{name} must have shape ({length},) or ({length}, k), not {array.shape}")
    if not all_between(array.ravel("K"), -LARGEST, LARGEST):
        require_finite(array, name)
    return array


def nonnegative(value: ArrayLike, name: str, length: int) -> Floats:
    """A private copy, of the given length, of a finite number or vector."""
    array = as_floats(value, name)
    if array.shape not in ((), (length,)):
        raise ValueError(f"{name} must be a number or have shape ({length},), not {array.shape}")
    if not all_between(array.ravel(), 0.0, LARGEST):
        require((array >= 0) & (array <= LARGEST), array, name, "finite and not negative")
    return array.copy() if array.ndim else np.full(length, array)


def check_out(out: object, shape: tuple[int, ...]) -> None:
    if not isinstance(out, np.ndarray) or out.dtype != np.float64:
        raise TypeError(
            f"out must be a float64 array, not {getattr(out, 'dtype', type(out).__name__)}"
        )
    if out.shape != shape:
        raise ValueError(f"out must have the right-hand side's shape {shape}, not {out.shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")


def deliver(result: Floats, out: Floats | None) -> Floats:
    """Return the result, in `out` if the user gave one."""
    if out is None or out is result:
        return result
    out[...] = result
    return out


def check_scaling(d: Floats, name: str) -> bool:
    """Check a scaling, and return whether it has infinite entries."""
    if all_between(d, 0.0, LARGEST_SCALING):
        return False
    require(d >= 0, d, name, "a number that is not negative")
    squarable = (d <= LARGEST_SCALING) | np.isinf(d)
    require(squarable, d, name, f"at most {LARGEST_SCALING:g}, as it is squared")
    return True
