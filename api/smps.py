"""Reading stochastic programs."""

import errno
import os
import warnings
from functools import partial
from pathlib import Path

from dikin.files import _as_string
from dikin.formats.common.text import load
from dikin.formats.mps.reader import in_either_format, read_core
from dikin.formats.smps.files import companion
from dikin.formats.smps.program import MOST_SAMPLES, build_program
from dikin.formats.smps.stoch import read_stoch
from dikin.formats.smps.time import read_time
from dikin.kernels.linalg.parameters import check_count
from dikin.structure.stages.multistage import MultiStageProgram
from dikin.structure.stages.program import TwoStageProgram

FilePath = str | os.PathLike[str]


def read_smps(
    path: FilePath,
    time: FilePath | None = None,
    stoch: FilePath | None = None,
    *,
    scenarios: int | None = None,
    seed: int = 0,
) -> TwoStageProgram | MultiStageProgram:
    """Read a stochastic program from its core, time and stoch files.

    It is a `MultiStageProgram` if it has more than two stages.

    Parameters
    ----------
    path
        The core file, or the stem that the three share.
    time, stoch : optional
        By default, the files beside the core with its stem.
    scenarios : int, optional
        Sample this many scenarios, all equally likely. By default every combination of outcomes is
        a scenario.
    seed : int
        Of the sample. With two stages, a scenario depends only on this and on its own number.

    Raises
    ------
    FormatError
        If a file is damaged, or the model needs `scenarios`.
    OSError
        If a file is missing or cannot be opened.
    """
    check_count(scenarios, "scenarios", 1, optional=True)
    check_count(seed, "seed")
    if scenarios is not None and scenarios > MOST_SAMPLES:
        raise ValueError(f"scenarios is {scenarios:,}, and the limit is {MOST_SAMPLES:,}")
    given = Path(_as_string(path))
    named = {"core": None, "time": time, "stoch": stoch}
    texts = []
    for kind, name in named.items():
        file = _beside(given, kind) if name is None else name
        texts.append(load(_as_string(file)))
    core = in_either_format(texts[0], read_core)
    if core.products:
        raise core.products.names.error(
            0, "a stochastic program cannot have the quadratic term of {}"
        )
    periods = in_either_format(texts[1], partial(read_time, core))
    distributions = in_either_format(texts[2], partial(read_stoch, core, periods))
    program = build_program(core, periods, distributions, texts[2].path, scenarios, seed)
    for text in texts:
        for message in text.warnings:
            warnings.warn(message, stacklevel=2)
    return program


def _beside(path: Path, kind: str) -> Path:
    found, tried = companion(path, kind)
    if found is None:
        raise FileNotFoundError(errno.ENOENT, f"The model's {kind} file is missing", str(tried))
    return found
