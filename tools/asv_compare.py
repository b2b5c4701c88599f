"""Compare HEAD with a base commit by `asv continuous`, and fail if a benchmark got worse.

Among a hundred timings on a busy machine, a few differ significantly by chance, because the samples
of one process share its luck. So whatever looks worse is measured again, in new processes, and
counts only if it is worse every time.
"""

import argparse
import re
import subprocess
import sys

FACTOR = 1.15  # a smaller ratio is not called a change
MEASUREMENTS = 3
# Compiling takes minutes, and CHOLMOD's times say nothing about a commit.
DEFAULT_BENCHMARKS = r"^(?!startup\.Compile|factors\.Cholmod)"


def compare(base: str, options: list[str]) -> list[str]:
    """Print asv's table, and return the benchmarks that it marks as worse or as newly failing."""
    command = [sys.executable, "-m", "asv", "continuous", "--show-stderr", "--interleave-rounds"]
    command += ["--factor", str(FACTOR), "--no-only-changed", *options, base, "HEAD"]
    lines = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    table = [[cell.strip() for cell in line.split("|")] for line in lines if line.startswith("|")]
    if not table:
        sys.exit("asv printed no table")
    return [row[-2] for row in table if row[1] in ("+", "!")]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to asv.")
    parser.add_argument("base", help="the commit to compare with")
    parser.add_argument("--bench", "-b", action="append", help="a regular expression of names")
    arguments, options = parser.parse_known_args()
    patterns = arguments.bench or [DEFAULT_BENCHMARKS]
    for _ in range(MEASUREMENTS):
        worse = compare(arguments.base, [*options, *(f"--bench={one}" for one in patterns)])
        if not worse:
            print("No benchmark is worse.")
            return 0
        patterns = [f"^{re.escape(name)}$" for name in worse]
    print(f"Worse in {MEASUREMENTS} measurements:", *worse, sep="\n  ")
    return 1


if __name__ == "__main__":
    sys.exit(main())
