"""The error for a modelling library that is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def requires_extra(extra: str) -> Iterator[None]:
    """Add advice on installing to an ImportError. The library has the same name as its extra."""
    try:
        yield
    except ImportError as error:
        advice = f"dikin.adapters.{extra} needs {extra}: pip install 'dikin[{extra}]' ({error})"
        raise type(error)(advice, name=error.name) from error
