"""Compile the kernels now, so that no later solve waits for them."""

import argparse

from dikin.commands.compiling import compile_notices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="print nothing")


def run(arguments: argparse.Namespace) -> int:
    from dikin.kernels.runtime.precompile import compile_everything, keep_beside_package

    with compile_notices(arguments.quiet) as compiling:
        paths = compile_everything()
    if not paths:
        raise OSError("no folder can hold the compiled kernels; set NUMBA_CACHE_DIR to one")
    keep_beside_package(paths)
    if not arguments.quiet:
        seconds = compiling()
        print(f"Compiled in {seconds:.0f} s." if seconds else "Everything was compiled already.")
    return 0
