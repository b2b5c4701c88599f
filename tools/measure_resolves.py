"""Time an interior method's second solve through `Solver`, beside a fresh solve.

    python -m tools.measure_resolves lp/kennington

Under "all", every cost moves by up to 1%. Under "few", 1% of the costs move by up to a fifth.
Each time is the best of three. Run it alone on a quiet machine.
"""

import argparse
import statistics
import time
from pathlib import Path

import numpy as np

import dikin

REPEATS = 3


def changed_costs(c: np.ndarray) -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    few = np.where(random.random(len(c)) < 0.01, random.uniform(0.8, 1.2, len(c)), 1.0)
    return {"all": c * random.uniform(0.99, 1.01, len(c)), "few": c * few}


def ratios(lp: dikin.LinearProgram, c: np.ndarray) -> tuple[float, float]:
    """The second solve's time and iterations, over those of a fresh solve."""
    changed = lp.replace(c=c)
    seconds = []
    for _ in range(REPEATS):
        solver = dikin.Solver(lp)
        solver.solve()
        started = time.perf_counter()
        solver.update(c=c)
        again = solver.solve()
        between = time.perf_counter()
        fresh = dikin.solve(changed)
        seconds.append((between - started, time.perf_counter() - between))
    if again.status != fresh.status or not np.isclose(again.objective, fresh.objective, 1e-6):
        raise SystemExit(f"the two solves disagree: {again} and {fresh}")
    ours, theirs = np.min(seconds, axis=0)
    return ours / theirs, max(again.iterations, 1) / max(fresh.iterations, 1)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    found = {"all": [], "few": []}
    for path in sorted(parser.parse_args().folder.glob("*.mps*")):
        lp = dikin.read(path)
        for kind, c in changed_costs(lp.c).items():
            found[kind].append(ratios(lp, c))
            print(f"{path.name:20} {kind}: {found[kind][-1][0]:.2f} of the time", flush=True)
    for kind, pairs in found.items():
        seconds, iterations = map(statistics.geometric_mean, zip(*pairs, strict=True))
        print(f"{kind}: {seconds:.2f} of the time, and {iterations:.2f} of the iterations")


if __name__ == "__main__":
    main()
