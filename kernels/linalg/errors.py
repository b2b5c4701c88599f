"""The errors of a factorisation that cannot be completed."""

import numpy as np


class FactorizationError(np.linalg.LinAlgError):
    """A matrix is not definite in the way that its factorisation needs.

    Attributes
    ----------
    pivot : int or None
        The row and column, in the caller's numbering, at which the factorisation failed.
    """

    def __init__(self, message: str, pivot: int | None = None) -> None:
        super().__init__(message)
        self.pivot = pivot


class NewEntryError(ValueError):
    """A matrix has an entry outside the pattern that was analysed."""
