"""The checks of a `warm_start` argument."""

import numpy as np

from dikin.kernels.linalg.arrays import as_array, require
from dikin.kernels.linalg.vectors import finite_vector
from dikin.solvers.core.method import Method, VertexMethod
from dikin.solvers.core.point import Point
from dikin.solvers.core.result import Result
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO, Basis, Statuses


def as_warm_start(earlier: object, method: Method, shape: tuple[int, int]) -> Point | Basis:
    """A basis for a simplex method, and a point for an interior one."""
    name = method.name
    if not isinstance(earlier, Result | Basis):
        raise TypeError(
            f"warm_start must be an earlier Result, its basis or None, not {type(earlier).__name__}"
        )
    if not method.warm_starts:
        raise ValueError(f"{name} cannot start from an earlier result, and takes no warm_start")
    if isinstance(method, VertexMethod):
        basis = earlier if isinstance(earlier, Basis) else earlier.basis
        if basis is None:
            raise ValueError(
                f"{name} starts from a basis, but warm_start has none; "
                "solve with crossover=True for one"
            )
        basis = Basis(_statuses(basis.columns, "columns"), _statuses(basis.rows, "rows"))
        _check_shape((len(basis.rows), len(basis.columns)), shape)
        return basis
    if isinstance(earlier, Basis):
        raise ValueError(
            f"{name} cannot start from a basis; give it the whole Result, or use a simplex method"
        )
    _check_shape((len(earlier.y), len(earlier.x)), shape)
    x = finite_vector(earlier.x, "warm_start.x", shape[1])
    return Point(x, finite_vector(earlier.y, "warm_start.y", shape[0]))


def _statuses(given: object, name: str) -> Statuses:
    statuses = as_array(given, f"warm_start's {name}")
    name = f"warm_start's {name}"
    if statuses.ndim != 1:
        raise ValueError(f"{name} must be a vector of statuses, but has shape {statuses.shape}")
    require(np.isin(statuses, (LOWER, BASIC, UPPER, ZERO)), statuses, name, "0, 1, 2 or 3")
    return statuses.astype(np.int8)


def _check_shape(given: tuple[int, int], shape: tuple[int, int]) -> None:
    if given != shape:
        sizes = [f"{rows:,} rows and {columns:,} columns" for rows, columns in (given, shape)]
        raise ValueError(f"warm_start is for a model of {sizes[0]}, but this one has {sizes[1]}")
