"""Describe a model file: its size, coefficient ranges, structure and predicted fill."""

import argparse
import json
import sys

from dikin.commands import plots
from dikin.commands.compiling import compile_notices
from dikin.commands.models import add_model_arguments, assembled, model_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add = parser.add_argument
    add(
        "--presolve",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="before looking for structure",
    )
    add("--json", action="store_true", help="print the report as JSON")
    plots.add_plot_argument(parser, "the patterns of A and L", "patterns")


def run(arguments: argparse.Namespace) -> int:
    from dikin.commands.inspect_report import print_report
    from dikin.structure.patterns import patterns
    from dikin.structure.survey import survey

    plot = plots.destination(arguments)
    with compile_notices():
        model = model_from(arguments)
        facts = {"file": str(arguments.file)} | survey(model, arguments.presolve)
    if arguments.json:
        print(json.dumps(facts, indent=2))
    else:
        print_report(facts)
    if plot:
        plots.draw_patterns(patterns(assembled(model), arguments.presolve), facts["file"], plot)
        print(f"Drew {plot}", file=sys.stderr)
    return 0
