"""Time dikin's readers and HiGHS's on the same uncompressed files.

Each model is written as MPS and as LP: by HiGHS, or by dikin if HiGHS cannot read its own file. The
table has the least processor time of a few reads, and the longest stretch of dikin's in which
Ctrl-C would have waited.

    python tools/compare_readers.py MODEL...
"""

import argparse
import signal
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import highspy
import numpy as np

import dikin

TICK_SECONDS = 0.01


def load_in_highs(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {path}")
    return highs


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def longest_wait(job: Callable[[], object]) -> float:
    """The most processor time between two runs of a signal's handler."""
    moments = [time.process_time()]
    signal.signal(signal.SIGALRM, lambda *_: moments.append(time.process_time()))
    signal.setitimer(signal.ITIMER_REAL, TICK_SECONDS, TICK_SECONDS)
    try:
        job()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return float(np.diff([*moments, time.process_time()]).max())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| file | MB | dikin, s | HiGHS, s | longest wait, s |\n|---|---|---|---|---|")
    for model in arguments.models:
        highs = load_in_highs(model)
        for extension in (".mps", ".lp"):
            with tempfile.TemporaryDirectory() as folder:
                highs.writeModel(str(path := Path(folder, model.name.split(".")[0] + extension)))
                try:
                    load_in_highs(path)
                except ValueError:  # as when a name starts with a digit
                    dikin.write(dikin.read(model), path)
                jobs = partial(dikin.read, path), partial(load_in_highs, path)
                ours, theirs = (min(seconds(job) for _ in range(arguments.repeats)) for job in jobs)
                size = path.stat().st_size / 1e6
                wait = longest_wait(jobs[0])
                print(
                    f"| {path.name} | {size:.0f} | {ours:.2f} | {theirs:.2f} | {wait:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
