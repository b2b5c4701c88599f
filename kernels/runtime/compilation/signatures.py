"""A kernel's signature, read from its annotations. `array_types` describes their forms."""

import inspect
from collections.abc import Callable
from itertools import product
from types import UnionType
from typing import Annotated, Any, TypeVar, get_args, get_origin

import numba
import numpy as np
from numba import types

Signature = tuple[Any, ...]  # numba's type for each argument

READ_ONLY = "read-only"
SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}


def declared_signatures(function: Callable[..., Any]) -> list[Signature]:
    """One signature, or one for each member of a union and each constraint of a type variable."""
    annotations = [one.annotation for one in inspect.signature(function).parameters.values()]
    variables = list(dict.fromkeys(one for one in annotations if isinstance(one, TypeVar)))
    signatures: list[Signature] = []
    try:
        for kinds in product(*(variable.__constraints__ for variable in variables)):
            chosen = dict(zip(variables, kinds, strict=True))
            bound = [chosen[one] if isinstance(one, TypeVar) else one for one in annotations]
            choices = [get_args(one) if get_origin(one) is UnionType else [one] for one in bound]
            signatures += [tuple(map(numba_type, choice)) for choice in product(*choices)]
    except TypeError as error:
        raise TypeError(f"{function.__module__}.{function.__name__}: {error}") from None
    return signatures


def numba_type(annotation: Any) -> Any:
    notes: list[Any] = []
    if get_origin(annotation) is Annotated:
        annotation, *notes = get_args(annotation)
    if hasattr(annotation, "__value__"):  # NumPy's NDArray may be an alias made by `type`
        annotation = annotation.__value__[get_args(annotation)]
    record = next((note for note in notes if isinstance(note, np.dtype)), None)

    if get_origin(annotation) is np.ndarray:
        return _array_type(annotation, record, notes)
    if record is not None:
        return numba.from_dtype(record)
    if get_origin(annotation) is tuple:
        return types.Tuple([numba_type(member) for member in get_args(annotation)])
    if hasattr(annotation, "_fields"):
        members = [numba_type(member) for member in annotation.__annotations__.values()]
        return types.BaseTuple.from_types(members, annotation)
    if annotation in SCALARS:
        return SCALARS[annotation]
    raise TypeError(f"the annotation {annotation} names no one type of compiled code")


def _array_type(annotation: Any, record: Any, notes: list[Any]) -> Any:
    (scalar,) = get_args(get_args(annotation)[1])
    if record is None and scalar is Any:
        raise TypeError("an array of records needs its dtype, as in Annotated[Records, DTYPE]")
    element = numba.from_dtype(np.dtype(scalar) if record is None else record)
    axes = next((note for note in notes if isinstance(note, int)), 1)
    read_only = any(note is READ_ONLY for note in notes)
    return types.Array(element, axes, "C", readonly=read_only)
