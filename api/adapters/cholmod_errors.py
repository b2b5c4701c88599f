"""The errors and warnings of `dikin.adapters.cholmod`, under scikit-sparse's names."""

from collections.abc import Iterator
from contextlib import contextmanager

from dikin.kernels import FactorizationError


class CholmodError(Exception):
    """The base of the other errors."""


class CholmodNotPositiveDefiniteError(CholmodError):
    """Its `column` is the place in the factor's order at which that showed, if it is known."""

    def __init__(self, message: str, column: int | None = None) -> None:
        super().__init__(message)
        self.column = column


class CholmodOutOfMemoryError(CholmodError):
    """The factor does not fit."""


class CholmodInvalidError(CholmodError):
    """An argument is not valid."""


class CholmodTooLargeError(CholmodError):
    """This and the next two are never raised. They exist for code that catches them."""


class CholmodNotInstalledError(CholmodError):
    pass


class CholmodGpuProblemError(CholmodError):
    pass


class CholmodWarning(UserWarning):
    """This and the next are never issued. They exist for code that filters them."""


class CholmodTypeConversionWarning(CholmodWarning):
    pass


@contextmanager
def cholmod_errors() -> Iterator[None]:
    """Turn dikin's errors into these."""
    try:
        yield
    except FactorizationError as error:
        raise CholmodNotPositiveDefiniteError(str(error)) from error
    except MemoryError as error:
        raise CholmodOutOfMemoryError(str(error)) from error
    except (TypeError, ValueError) as error:
        raise CholmodInvalidError(str(error)) from error
