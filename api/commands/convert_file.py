"""Write a model file in another format. An SMPS model becomes its deterministic equivalent."""

import argparse
import warnings
from pathlib import Path

import dikin
from dikin.commands.compiling import compile_notices
from dikin.commands.models import add_model_arguments, assembled, model_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add = parser.add_argument
    add("target", type=Path, help="named *.mps, *.qps or *.lp, perhaps with .gz, .bz2 or .xz")
    add(
        "--relax",
        action="store_true",
        help="write integer columns as continuous ones, rather than refuse them",
    )


def run(arguments: argparse.Namespace) -> int:
    from dikin.files import check_destination
    from dikin.formats.common.errors import RelaxationWarning

    check_destination(arguments.target)
    with compile_notices(), warnings.catch_warnings():
        warnings.simplefilter("always" if arguments.relax else "error", RelaxationWarning)
        try:
            model = model_from(arguments)
        except RelaxationWarning as relaxation:
            raise ValueError(
                f"{relaxation}. Nothing is written; pass --relax to drop integrality"
            ) from None
        dikin.write(assembled(model), arguments.target)
    return 0
