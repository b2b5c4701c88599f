"""Where the public test models are: in DIKIN_LP_DIR, or beside the checkout."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(os.environ.get("DIKIN_LP_DIR") or Path(__file__).resolve().parents[2] / "shared" / "lp")


def folder(name):
    """The set's folder. Without it the calling test is skipped, or under CI fails."""
    if not (ROOT / name).is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"the {name} models are not in {ROOT}; set DIKIN_LP_DIR")
    return ROOT / name


def optima(name):
    """Each model's path, and its optimum as text."""
    with (folder(name) / "optima.tsv").open() as table:
        rows = csv.DictReader(table, delimiter="\t")
        return {folder(name) / f"{row['name']}.mps.gz": row["optimum"] for row in rows}
