"""Describe a model file: its size, coefficient ranges, structure and predicted fill."""

import argparse
import json

from dikin.commands.compiling import compile_notices
from dikin.commands.models import add_model_arguments, model_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add = parser.add_argument
    add("--presolve", action=argparse.BooleanOptionalAction, default=True, help="before looking for structure")
    add("--json", action="store_true", help="print the report as JSON")


def run(arguments: argparse.Namespace) -> int:
    from dikin.commands.inspect_report import print_report
    from dikin.structure.survey import survey

    with compile_notices():
        facts = {"file": str(arguments.file)} | survey(model_from(arguments), arguments.presolve)
    if arguments.json:
        print(json.dumps(facts, indent=2))
    else:
        print_report(facts)
    return 0
