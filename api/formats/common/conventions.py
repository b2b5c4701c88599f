"""The conventions that the MPS, LP and SMPS formats have in common."""

import numpy as np

from dikin.formats.common.errors import RelaxationWarning
from dikin.formats.common.tokens import Words
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.structure.models.program import INFINITE_BOUND


def with_infinities(values: Floats) -> Floats:
    return np.where(np.abs(values) >= INFINITE_BOUND, np.copysign(np.inf, values), values)


def warn_of_integers(names: Words, integer: Flags) -> None:
    names.warn(integer, "integer column {} is relaxed to a continuous one", RelaxationWarning)


def not_linear(content: str) -> str:
    """Return the message that refuses a section, as dropping it would change the answer."""
    return f"section {{}} holds {content}, which dikin's programs cannot have"
