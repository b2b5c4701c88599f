"""Methods by name."""

from dikin.solvers.method import Method
from dikin.solvers.primal_dual import PrimalDual

METHODS: dict[str, Method] = {
    "primal-dual": PrimalDual(),
}


def as_method(given: str | Method) -> Method:
    if isinstance(given, str):
        if given not in METHODS:
            raise ValueError(f"unknown method {given!r}; use one of {', '.join(METHODS)}")
        return METHODS[given]
    if isinstance(given, type) or not hasattr(given, "iterates"):
        raise TypeError(f"method must be a name, or parameters such as dikin.solvers.PrimalDual(), not {given!r}")
    return given
