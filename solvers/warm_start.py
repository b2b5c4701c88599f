"""What a warm start must be."""

from dikin.kernels.vectors import finite_vector
from dikin.solvers.method import Method
from dikin.solvers.result import Result


def check_warm_start(earlier: object, method: Method, shape: tuple[int, int]) -> None:
    if not isinstance(earlier, Result):
        raise TypeError(f"warm_start must be an earlier Result or None, not {type(earlier).__name__}")
    if not getattr(method, "warm_starts", False):
        raise ValueError(f"{type(method).__name__} builds its own starting point, and takes no warm_start")
    if (given := (len(earlier.y), len(earlier.x))) != shape:
        sizes = [f"{rows:,} rows and {columns:,} columns" for rows, columns in (given, shape)]
        raise ValueError(f"warm_start is for a model of {sizes[0]}, but this one has {sizes[1]}")
    finite_vector(earlier.x, "warm_start.x", shape[1])
    finite_vector(earlier.y, "warm_start.y", shape[0])
