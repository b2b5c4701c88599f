"""Solve seeded awkward models by every method and backend, and compare with HiGHS.

    python -m tools.differential --count 20000 --workers 2
    python -m tools.differential --first 1234 --count 1 --only projective

The block backends get each model as a two-stage program, which is judged on its deterministic
equivalent. Every claim's certificate is checked by code that shares nothing with dikin's, and
decides where HiGHS disagrees. The exit status is 1 after a false claim or a crash, or if the
default decides less than 99.9% of the models.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial
from importlib.util import find_spec
from itertools import chain
from typing import NamedTuple

import numpy as np

import dikin
from dikin.kernels.backends.choices import CHOICES
from dikin.solvers.choices import INTERIOR_METHODS, METHODS
from dikin.solvers.driver import LAST_RESORT
from tests import peer
from tools.certificates import certified, firmly_feasible
from tools.differential_models import Statement, generate, in_two_stages

CLAIMS = ("optimal", "infeasible", "unbounded")
# An answer is "upheld" if HiGHS disagrees with it, but its certificate proves it.
OUTCOMES = ("agreed", "upheld", "refused", "undecided", "false", "crashed")
BACKENDS = [name for name in CHOICES if name != "cholmod" or find_spec("sksparse")]
STAGED = ("block-cholesky", "block-qr")
TOLERANCE = 1e-6  # between two objectives; a hundred times what either solver aims for
DECIDED = 0.999


class Trial(NamedTuple):
    label: str
    options: dict
    outcome: str
    detail: str
    pivoted: bool  # whether the last resort decided it


def configurations(seed: int) -> dict[str, dict]:
    """The default, each method, each backend, crossover, and one pair.

    All but the first may lack presolve.
    """
    random = np.random.default_rng([seed, 1])
    chosen = {name: {"method": name} for name in METHODS}
    # "auto" is left out, because the runs of the methods already use it.
    chosen |= {name: {"linear_solver": name} for name in (*BACKENDS, *STAGED) if name != "auto"}
    chosen["crossover"] = {"crossover": True}
    chosen["pair"] = {
        "method": str(random.choice(list(INTERIOR_METHODS))),
        "linear_solver": str(random.choice(BACKENDS)),
    }
    presolve = bool(random.integers(2))
    return {"default": {}} | {
        label: options | {"presolve": presolve} for label, options in chosen.items()
    }


def judge(lp: dikin.LinearProgram, result: dikin.Result, expected: peer.Answer) -> str:
    if result.status not in CLAIMS:
        return "undecided"
    # An optimum of loosened rows does not deny that the model as given is infeasible.
    is_loosened = result.status == "optimal" and "were loosened" in result.message
    disputed = expected.status == "infeasible" != result.status and not is_loosened
    if not certified(lp, result) or (disputed and not firmly_feasible(lp, result.x)):
        return "false"
    close = abs(result.objective - expected.objective) <= TOLERANCE * (1 + abs(expected.objective))
    return (
        "agreed"
        if result.status == expected.status and (close or result.status != "optimal")
        else "upheld"
    )


def with_modest_rows(
    lp: dikin.LinearProgram, result: dikin.Result
) -> tuple[dikin.LinearProgram, dikin.Result]:
    """Scale down the rows whose entries exceed one.

    In small units of x, a row's violation is promised to be small only beside its entries.
    """
    largest = abs(lp.A).max(axis=1).toarray().ravel()
    scale = 2.0 ** -np.floor(np.log2(np.maximum(largest, 1.0)))
    rows = {name: scale * getattr(lp, name) for name in ("row_lower", "row_upper")}
    is_farkas = result.status == "infeasible" and result.ray is not None
    ray = result.ray / scale if is_farkas else result.ray
    return lp.replace(A=scale[:, None] * lp.A, **rows), replace(result, y=result.y / scale, ray=ray)


def with_modest_costs(
    lp: dikin.LinearProgram, result: dikin.Result, expected: peer.Answer
) -> tuple[dikin.LinearProgram, dikin.Result, peer.Answer]:
    """Scale down costs whose geometric mean exceeds one. In small units, that is their unit."""
    sizes = np.abs(lp.c[(lp.c != 0) & (lp.lower < lp.upper)])
    scale = 2.0 ** -max(np.floor(np.log2(sizes).mean()), 0.0)
    return (
        lp.replace(c=scale * lp.c, offset=scale * lp.offset),
        replace(result, objective=scale * result.objective, y=scale * result.y),
        expected._replace(objective=scale * expected.objective),
    )


def judged(
    lp: dikin.LinearProgram, result: dikin.Result, expected: peer.Answer, statement: Statement
) -> tuple[str, str]:
    """The outcome of a result for this statement of `lp`, and what it has found."""
    result = statement.undone(lp, result)
    found = f"{result.status} {result.objective:.10g}"
    if statement.x_unit < 1:
        lp, result = with_modest_rows(lp, result)
    if statement.cost_unit < 1:
        lp, result, expected = with_modest_costs(lp, result, expected)
    return judge(lp, result, expected), found


def trials(
    seed: int, only: list[str] | None = None, time_limit: float | None = None
) -> Iterator[Trial]:
    case = generate(seed)

    @cache
    def stated(
        staged: bool,
    ) -> tuple[dikin.LinearProgram | dikin.TwoStageProgram, dikin.LinearProgram, peer.Answer]:
        given = case.statement.of(case.lp)
        if not staged:
            return given, case.lp, peer.solve(case.plain)
        lp, plain = (in_two_stages(twin, seed).to_lp() for twin in (case.lp, case.plain))
        return in_two_stages(given, seed), lp, peer.solve(plain)

    for label, options in configurations(seed).items():
        if only and label not in only:
            continue
        program, lp, expected = stated(label in STAGED)
        pivoted = False
        try:
            result = dikin.solve(program, threads=1, time_limit=time_limit, **options)
        except Exception as error:
            particular = not METHODS[options.get("method", "primal-dual")].takes_any_model
            outcome = "refused" if particular and type(error) is ValueError else "crashed"
            found = repr(error)
        else:
            outcome, found = judged(lp, result, expected, case.statement)
            pivoted = LAST_RESORT in result.message
        model = f"seed {seed}, {case.kind}, {lp.A.shape}"
        yield Trial(
            label,
            options,
            outcome,
            f"{model}: {found}; HiGHS: {expected.status} {expected.objective:.10g}",
            pivoted,
        )


def _listed(
    trials: Callable, seed: int, only: list[str] | None, time_limit: float | None
) -> list[Trial]:
    return list(trials(seed, only, time_limit))


def main(
    arguments: list[str] | None = None,
    *,
    trials: Callable = trials,
    labels: list[str] | None = None,
    description: str = __doc__,
) -> int:
    labels = labels or list(configurations(0))
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=20_000, help="how many models")
    parser.add_argument("--only", nargs="+", choices=labels, help="run only these")
    parser.add_argument("--time-limit", type=float, help="in seconds, for each solve")
    parser.add_argument("--workers", type=int, default=1, help="how many processes")
    given = parser.parse_args(arguments)
    counts = defaultdict(Counter)
    seeds = range(given.first, given.first + given.count)
    job = partial(_listed, trials, only=given.only, time_limit=given.time_limit)
    with ProcessPoolExecutor(given.workers) if given.workers > 1 else nullcontext() as pool:
        for trial in chain.from_iterable(pool.map(job, seeds) if pool else map(job, seeds)):
            counts[trial.label][trial.outcome] += 1
            counts[trial.label]["pivoted"] += trial.pivoted
            if trial.outcome not in ("agreed", "refused") or trial.pivoted:
                print(
                    "pivoted, " * trial.pivoted + trial.outcome,
                    trial.options,
                    trial.detail,
                    flush=True,
                )
    headings = (*OUTCOMES, "pivoted")
    print(" " * 20, *(f"{heading:>9}" for heading in headings))
    for label, count in counts.items():
        print(f"{label:20}", *(f"{count[heading]:9}" for heading in headings))
    wrong = any(count["false"] or count["crashed"] for count in counts.values())
    return int(wrong or counts["default"]["undecided"] > (1 - DECIDED) * given.count)


if __name__ == "__main__":
    sys.exit(main())
