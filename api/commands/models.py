"""The model file of a command: an MPS or LP file, or any file of an SMPS model."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import dikin

if TYPE_CHECKING:
    from typing_extensions import TypeIs

    from dikin.structure.models.quadratic_program import ConvexProgram
    from dikin.structure.stages.multistage import MultiStageProgram
    from dikin.structure.stages.program import TwoStageProgram

    StagedProgram = TwoStageProgram | MultiStageProgram
    FileModel = ConvexProgram | StagedProgram


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the file argument, and the flags that `model_from` reads."""
    parser.add_argument(
        "file", type=Path, help="an MPS, QPS or LP file, or an SMPS core; plain or compressed"
    )
    add = parser.add_argument_group("SMPS models").add_argument
    add("--time-file", type=Path, metavar="PATH", help="default: the .tim file beside the core")
    add("--stoch-file", type=Path, metavar="PATH", help="default: the .sto file beside the core")
    add(
        "--scenarios",
        type=int,
        metavar="N",
        help="sample this many; default: every combination of outcomes",
    )
    add("--seed", type=int, default=0, help="of the sample; default: 0")


def model_from(arguments: argparse.Namespace) -> "FileModel":
    files = {"time": arguments.time_file, "stoch": arguments.stoch_file}
    return read_model(arguments.file, scenarios=arguments.scenarios, seed=arguments.seed, **files)


def read_model(
    path: Path,
    *,
    time: Path | None = None,
    stoch: Path | None = None,
    scenarios: int | None = None,
    seed: int = 0,
) -> "FileModel":
    """Read a stochastic program if the file's name or an option implies one, and else another."""
    from dikin.formats.smps.files import is_smps

    if time or stoch or scenarios is not None or is_smps(Path(path)):
        return dikin.read_smps(path, time, stoch, scenarios=scenarios, seed=seed)
    return dikin.read(path)


def is_staged(model: "FileModel") -> "TypeIs[StagedProgram]":
    return hasattr(model, "to_lp")


def assembled(model: "FileModel") -> "ConvexProgram":
    """The model itself, or the deterministic equivalent of a stochastic program."""
    return model.to_lp() if is_staged(model) else model


def sizes(model: "FileModel") -> str:
    if is_staged(model):
        count = len(model.probabilities)
        if isinstance(model, dikin.MultiStageProgram):
            nodes = sum(map(len, model.parents))
            return f"{len(model.stages)} stages, {nodes:,} nodes, {count:,} scenarios"
        return (
            f"a first stage of {sizes(model.first)}; {count:,} scenarios of {sizes(model.second)}"
        )
    linear = f"{model.A.shape[0]:,} rows, {model.A.shape[1]:,} columns, {model.A.nnz:,} nonzeros"
    return linear if isinstance(model, dikin.LinearProgram) else f"{linear}, {model.Q.nnz:,} in Q"
