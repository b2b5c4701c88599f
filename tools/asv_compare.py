"""Compare HEAD with a base commit by `asv continuous`, and fail if a benchmark got worse.

Among a hundred timings on a busy machine, a few differ significantly by chance, because the samples
of one process share its luck. So whatever looks worse is measured again, in new processes, and
counts only if it is worse every time.
"""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

RESULTS = Path(".asv/results")
FACTOR = 1.15  # a smaller ratio is not called a change
MEASUREMENTS = 3
# Compiling takes minutes, and CHOLMOD's times say nothing about a commit.
DEFAULT_BENCHMARKS = r"^(?!startup\.Compile|factors\.Cholmod)"


def asv(*arguments: str) -> list[list[str]]:
    """Run asv with its output shown, and return the rows of any table that it prints."""
    lines = []
    command = [sys.executable, "-u", "-m", "asv", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    return [[cell.strip() for cell in line.split("|")] for line in lines if line.startswith("|")]


def compare(base: str, patterns: list[str], options: list[str]) -> list[str]:
    """Print asv's table, and return the benchmarks that it marks as worse or as newly failing."""
    factor = f"--factor={FACTOR}"
    options = ["--show-stderr", "--interleave-rounds", "--no-only-changed", *options]
    options += [f"--bench={pattern}" for pattern in patterns]
    started = time.time()
    table = asv("continuous", factor, *options, base, "HEAD")
    # If any benchmark fails, even on the base alone, asv saves the results but prints no table.
    if not table and all(_has_results(commit, started) for commit in (base, "HEAD")):
        table = asv("compare", factor, base, "HEAD")
    if not table:
        sys.exit("asv printed no table")
    worse = [row[-2] for row in table if row[1] in ("+", "!")]
    return [name for name in worse if any(re.search(pattern, name) for pattern in patterns)]


def _has_results(commit: str, since: float) -> bool:
    name = subprocess.check_output(["git", "rev-parse", f"{commit}^{{commit}}"], text=True)[:8]
    return any(path.stat().st_mtime >= since for path in RESULTS.glob(f"*/{name}-*.json"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to asv.")
    parser.add_argument("base", help="the commit to compare with")
    parser.add_argument("--bench", "-b", action="append", help="a regular expression of names")
    arguments, options = parser.parse_known_args()
    patterns = arguments.bench or [DEFAULT_BENCHMARKS]
    for _ in range(MEASUREMENTS):
        worse = compare(arguments.base, patterns, options)
        if not worse:
            print("No benchmark is worse.")
            return 0
        patterns = [f"^{re.escape(name)}$" for name in worse]
    print(f"Worse in {MEASUREMENTS} measurements:", *worse, sep="\n  ")
    return 1


if __name__ == "__main__":
    sys.exit(main())
