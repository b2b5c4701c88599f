"""Solve a folder of models by each method, and make the tables of docs/methods.md.

    python tools/compare_methods.py lp/netlib                          print them
    python tools/compare_methods.py lp/netlib --into docs/methods.md   replace them in place

A model is solved if the status is `optimal` and the objective agrees with the folder's optima.tsv,
where there is one. Solves use one thread. Times are of `dikin.solve` alone, after a warm-up.
"""

import argparse
import csv
import math
import re
import statistics
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import dikin
from dikin.kernels import PCG, RankOne
from dikin.solvers import (
    Angular,
    DualAffine,
    PathFollowing,
    PotentialReduction,
    PrimalAffine,
    Projective,
)
from dikin.solvers.choices import INTERIOR_METHODS

AGREEMENT = 1e-6  # with the published optimum, relative
INCOMPLETE = PCG("incomplete-cholesky")

FORMS = {
    "`Projective(improved_bound=False)`": Projective(improved_bound=False),
    "`Projective(free_scale=1)`": Projective(free_scale=1),
    "`DualAffine(centering=False)`": DualAffine(centering=False),
    "`PrimalAffine(centering=False)`": PrimalAffine(centering=False),
    '`PrimalAffine(scaling="minimum")`': PrimalAffine(scaling="minimum"),
    '`PrimalAffine(scaling="harmonic")`': PrimalAffine(scaling="harmonic"),
    "`Angular(stall=0.5)`": Angular(stall=0.5),
    "`PotentialReduction(long_step=False)`": PotentialReduction(long_step=False),
}
SHORT_STEPS = {
    "`Projective(line_search=False)`": Projective(line_search=False),
    "`PrimalAffine(long_step=False, centering=False)`": PrimalAffine(
        long_step=False, centering=False
    ),
    "`PathFollowing(long_step=False)`": PathFollowing(long_step=False),
    "`Angular(stall=0)`": Angular(stall=0),
}
LINEAR_SOLVERS = {
    "`projective`, `cholesky`": (Projective(), "cholesky"),
    "`projective`, `rank-one`": (Projective(), "rank-one"),
    '`projective`, `RankOne(refactor="on-failure")`': (
        Projective(),
        RankOne(refactor="on-failure"),
    ),
    "`dual-affine`, incomplete Cholesky": (DualAffine(), INCOMPLETE),
    "the same, with `inexactness=0`": (DualAffine(inexactness=0), INCOMPLETE),
}


class Model(NamedTuple):
    name: str
    lp: dikin.LinearProgram
    optimum: float | None


class Outcome(NamedTuple):
    solved: bool
    iterations: int
    seconds: float
    work: tuple[int, int, int]  # factorisations, rank-one updates and CG steps


class Bench:
    """Solves each model once for each choice of options, however many tables show the result."""

    def __init__(self, time_limit: float) -> None:
        self.time_limit = time_limit
        self._known = {}

    def outcomes(
        self, models: list[Model], method: Any, linear_solver: Any = "auto"
    ) -> list[Outcome]:
        options = {"method": method, "linear_solver": linear_solver, "threads": 1}
        dikin.solve(models[0].lp, max_iter=3, presolve=False, **options)
        for model in models:
            if (key := (model.name, method, linear_solver)) not in self._known:
                self._known[key] = _judged(
                    model, dikin.solve(model.lp, time_limit=self.time_limit, **options)
                )
                if not self._known[key].solved:
                    print("not solved:", *key, file=sys.stderr)
        return [self._known[model.name, method, linear_solver] for model in models]


def _judged(model: Model, result: dikin.Result) -> Outcome:
    right = model.optimum is None or abs(result.objective - model.optimum) <= AGREEMENT * (
        1 + abs(model.optimum)
    )
    info = result.info
    work = (info.factorizations, info.updates, info.cg_steps) if info else (0, 0, 0)
    return Outcome(
        result.status == "optimal" and right, result.iterations, result.timings["total"], work
    )


def read_models(folder: Path) -> list[Model]:
    optima = {}
    if (folder / "optima.tsv").exists():
        with (folder / "optima.tsv").open() as table:
            rows = csv.DictReader(table, delimiter="\t")
            optima = {
                row["name"]: float(row["optimum"]) for row in rows if not row["optimum"].isalpha()
            }
    with warnings.catch_warnings(action="ignore"):
        paths = {path.name.partition(".mps")[0]: path for path in sorted(folder.glob("*.mps*"))}
        return [Model(name, dikin.read(path), optima.get(name)) for name, path in paths.items()]


def summary(outcomes: list[Outcome]) -> list[str]:
    """The models solved, and the median of the iterations with a failure counting as infinite."""
    median = statistics.median(
        outcome.iterations if outcome.solved else math.inf for outcome in outcomes
    )
    return [
        f"{sum(outcome.solved for outcome in outcomes)} of {len(outcomes)}",
        f"{median:,g}".replace("inf", "∞"),
    ]


def markdown(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---"] + ["--:"] * (len(header) - 1)
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, rule, *rows))


def methods_table(bench: Bench, models: list[Model], timed: bool) -> str:
    rows = []
    for name, method in INTERIOR_METHODS.items():
        outcomes = bench.outcomes(models, method)
        iterations = sum(o.iterations for o in outcomes)
        seconds = sum(o.seconds for o in outcomes)
        rows.append(
            [f"`{name}`", *summary(outcomes), f"{iterations:,}", f"{seconds:.1f}" if timed else "–"]
        )
    return markdown(["method", "solved", "median iterations", "all iterations", "seconds"], rows)


def forms_table(bench: Bench, models: list[Model], forms: dict[str, Any]) -> str:
    rows = []
    for label, form in forms.items():
        outcomes = bench.outcomes(models, form)
        default = bench.outcomes(models, type(form)())
        extra = [
            a.iterations - b.iterations
            for a, b in zip(outcomes, default, strict=True)
            if a.solved and b.solved
        ]
        rows.append(
            [label, *summary(outcomes), f"{statistics.mean(extra):+,.1f}" if extra else "–"]
        )
    return markdown(
        ["form", "solved", "median iterations", "mean change from the default, where both solve"],
        rows,
    )


def linear_solvers_table(bench: Bench, models: list[Model]) -> str:
    rows = []
    for label, options in LINEAR_SOLVERS.items():
        outcomes = bench.outcomes(models, *options)
        totals = map(sum, zip(*(outcome.work for outcome in outcomes), strict=True))
        rows.append([label, *summary(outcomes), *(f"{total:,}" for total in totals)])
    return markdown(
        ["", "solved", "median iterations", "factorisations", "updates", "CG steps"], rows
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="of MPS files")
    parser.add_argument(
        "--into", type=Path, help="a page with <!-- NAME --> and <!-- end --> around each table"
    )
    parser.add_argument(
        "--tables", nargs="+", metavar="NAME", help="methods, forms, short-steps or linear-solvers"
    )
    parser.add_argument(
        "--small", type=int, default=30, help="how many of the smallest models the last two take"
    )
    parser.add_argument("--time-limit", type=float, default=120.0, help="seconds for each solve")
    parser.add_argument(
        "--untimed", action="store_true", help="leave the seconds out, as on a busy machine"
    )
    given = parser.parse_args(arguments)
    models = read_models(given.folder)
    bench = Bench(given.time_limit)
    if not models:
        parser.error(f"there are no MPS files in {given.folder}")
    models.sort(key=lambda model: model.lp.A.nnz)
    makers = {
        "methods": lambda: methods_table(bench, models, not given.untimed),
        "forms": lambda: forms_table(bench, models, FORMS),
        "short-steps": lambda: forms_table(bench, models[: given.small], SHORT_STEPS),
        "linear-solvers": lambda: linear_solvers_table(bench, models[: given.small]),
    }
    for name in set(given.tables or ()) - set(makers):
        parser.error(f"unknown table {name!r}; use {', '.join(makers)}")
    for name in given.tables or makers:
        table = makers[name]()
        print(table, end="\n\n", flush=True)
        if given.into:
            replace_table(given.into, name, table)


def replace_table(page: Path, name: str, table: str) -> None:
    marked = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, found = marked.subn(
        lambda match: f"{match[1]}{table}\n{match[2]}", page.read_text(encoding="utf-8")
    )
    if not found:
        raise SystemExit(f"{page} has no <!-- {name} --> ... <!-- end -->")
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
