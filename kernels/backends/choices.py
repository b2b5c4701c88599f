"""Backends by name."""

from collections.abc import Mapping
from typing import cast

from dikin.kernels.backends.augmented import Augmented
from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.cholmod import Cholmod
from dikin.kernels.backends.direct import Direct
from dikin.kernels.backends.foreign import Foreign, LinearSolver, is_linear_solver
from dikin.kernels.backends.krylov import PCG
from dikin.kernels.backends.protocol import Choice
from dikin.kernels.backends.rank_one import RankOne
from dikin.kernels.backends.smw import SMW

CHOICES: dict[str, Choice] = {
    "auto": Auto(),
    "cholesky": Direct(),
    "smw": SMW(),
    "pcg": PCG(),
    "rank-one": RankOne(),
    "augmented": Augmented(),
    "cholmod": Cholmod(),
}


def as_choice(
    given: str | LinearSolver, argument: str, names: Mapping[str, Choice] = CHOICES
) -> Choice:
    if isinstance(given, str):
        if given not in names:
            raise ValueError(f"unknown {argument} {given!r}; use one of {', '.join(names)}")
        return names[given]
    if not is_linear_solver(given):
        raise TypeError(
            f"{argument} must be a name, parameters such as dikin.kernels.SMW(), "
            f"or an object with analyze(A), not {given!r}"
        )
    is_ours = isinstance(given, Choice) and type(given).analyze is Choice.analyze
    return cast(Choice, given) if is_ours else Foreign(given)
