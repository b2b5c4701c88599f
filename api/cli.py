"""The ``dikin`` command."""

import argparse
import gc
import io
import sys
import warnings
from collections.abc import Sequence

import dikin
from dikin.commands import compile_cache, convert_file, inspect_file, solve_file
from dikin.commands.exits import Exit
from dikin.commands.streams import discard
from dikin.commands.termination import Sigterm

COMMANDS = {
    "solve": solve_file,
    "inspect": inspect_file,
    "convert": convert_file,
    "compile": compile_cache,
}


def run_as_process() -> int:
    """Run the command as a whole process, which ends when it returns."""
    try:
        return main()
    finally:
        # On the way out, Python would spend a sixth of a small solve on collecting numba's objects.
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    failing_handlers = ("strict", "surrogateescape")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in failing_handlers:
        # The result must be printed even if the locale cannot encode a name in it.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="dikin", description="Solve linear and quadratic programs, and check the answers."
    )
    parser.add_argument("--version", action="version", version=f"dikin {dikin.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, command in COMMANDS.items():
        subparser = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        command.add_arguments(subparser)
    arguments = parser.parse_args(argv)
    with Sigterm() as sigterm:
        code = _run(arguments)
    return Exit.TERMINATED if sigterm.received and code == Exit.INTERRUPTED else code


def _run(arguments: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(COMMANDS[arguments.command].run(arguments))
    except KeyboardInterrupt:
        return _fail("interrupted", Exit.INTERRUPTED)
    except BrokenPipeError:
        discard(sys.stdout)  # the pipe's reader has closed it, as `head` does
        return Exit.BROKEN_PIPE
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        return _fail(cause, Exit.BAD_INPUT)
    except (ValueError, ImportError) as error:
        return _fail(error, Exit.BAD_INPUT)
    except MemoryError as error:
        return _fail(str(error) or "out of memory", Exit.UNDECIDED)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"dikin: warning: {message}", file=sys.stderr)


def _fail(cause: object, code: Exit) -> int:
    print(f"dikin: {cause}", file=sys.stderr)
    return code
