"""Folders of models, laid out as under DIKIN_LP_DIR."""

import csv
import warnings
from collections.abc import Iterable
from pathlib import Path

import dikin

AGREEMENT = 1e-6  # with a known optimum, relative
ENDINGS = tuple(
    f"{kind}{packing}" for kind in (".mps", ".lp") for packing in ("", ".gz", ".bz2", ".xz")
)


def model_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and the models in the folders named."""
    files = []
    for path in paths:
        found = (
            sorted(file for file in path.iterdir() if _ending(file)) if path.is_dir() else [path]
        )
        if not path.exists() or not found:
            raise FileNotFoundError(f"there is no model at {path}")
        files += found
    return files


def model_name(path: Path) -> str:
    return path.name[: len(path.name) - len(_ending(path))]


def _ending(path: Path) -> str:
    return next((ending for ending in ENDINGS if path.name.lower().endswith(ending)), "")


def read_quietly(path: Path) -> dikin.LinearProgram:
    with warnings.catch_warnings(action="ignore"):
        return dikin.read(path)


def known_outcome(path: Path) -> float | str | None:
    """The optimum, "infeasible" or "unbounded", if an optima.tsv beside the model gives it."""
    if not (table := path.with_name("optima.tsv")).exists():
        return None
    with table.open(encoding="utf-8") as lines:
        texts = {row["name"]: row["optimum"] for row in csv.DictReader(lines, delimiter="\t")}
    text = texts.get(model_name(path))
    return text if text is None or text.isalpha() else float(text)


def agrees(objective: float, optimum: float) -> bool:
    return abs(objective - optimum) <= AGREEMENT * (1 + abs(optimum))
