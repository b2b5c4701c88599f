"""Backends by name."""

from dikin.kernels.backends.augmented import Augmented
from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.cholmod import Cholmod
from dikin.kernels.backends.direct import Direct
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


def as_choice(given: str | Choice, argument: str) -> Choice:
    if isinstance(given, str):
        if given not in CHOICES:
            raise ValueError(f"unknown {argument} {given!r}; use one of {', '.join(CHOICES)}")
        return CHOICES[given]
    if not isinstance(given, Choice):
        raise TypeError(
            f"{argument} must be a name, or parameters such as dikin.kernels.SMW(), not {given!r}"
        )
    return given
