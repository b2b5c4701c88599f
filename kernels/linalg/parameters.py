"""Checks of scalar arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np


def check_count(value: object, name: str, least: int = 0, *, optional: bool = False) -> None:
    if optional and value is None:
        return
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer{' or None' * optional}, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")


def check_number(
    value: object,
    name: str,
    low: float = 0.0,
    high: float = math.inf,
    *,
    closed: bool = False,
    optional: bool = False,
) -> None:
    """`value` must lie between `low` and `high`, and may equal them only if `closed`."""
    if optional and value is None:
        return
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number{' or None' * optional}, not {value!r}")
    if not (low <= float(value) <= high if closed else low < float(value) < high):
        between = "between" if closed else "strictly between"
        raise ValueError(f"{name} must be {between} {low:g} and {high:g}, not {value}")


def check_flag(value: object, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")


def check_option(value: object, name: str, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {name} {value!r}; use one of {', '.join(options)}")
