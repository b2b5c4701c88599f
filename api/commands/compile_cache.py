"""Compile the kernels now, so that no later solve waits for them."""

import argparse

from dikin.commands.compiling import compile_notices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="print nothing")


def run(arguments: argparse.Namespace) -> int:
    from dikin.warmup import warm_up

    with compile_notices(arguments.quiet) as seconds:
        warm_up()
    if not arguments.quiet:
        print(
            f"Compiled in {sum(seconds):.0f} s." if seconds else "Everything was compiled already."
        )
    return 0
