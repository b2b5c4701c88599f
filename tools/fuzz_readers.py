"""Damage small MPS, LP and SMPS files at random, and read them with bounds checks on.

Each must give a model or a FormatError, and a model must survive being written and read again. A
case depends only on its number: `--first N --cases 1 --keep FOLDER` repeats one and leaves its
files.

    python -m tools.fuzz_readers --cases 100000
"""

import argparse
import bz2
import faulthandler
import gzip
import lzma
import os
import random
import re
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import dikin
from tools.fuzz_seeds import SEEDS

HANG_SECONDS = 300  # for one case; the first ones compile
ODDITIES = [
    *b"inf -inf nan 1e20 -1e30 1e308 1e999 -0 0 1e 1. .".split(),
    *b"- + $ * ^ ]/2 : \\ [ ] ( ) < = > -> % %0A ; , /* */ // 'MARKER' ROOT".split(),
    *(
        b"\n",
        b"\r",
        b"\t",
        b" ",
        b" " * 9,
        b"\0",
        b"\x1a",
        b"\xe9",
        b"\xef\xbb\xbf",
        b"9" * 400,
        b"x(" * 200,
    ),
]


def mutate(rng: random.Random, data: bytes) -> bytes:
    """Change some bytes, words or lines."""
    pieces = re.findall(rng.choice([rb"(?s).", rb"\S+|\s+", rb"\S+|\s+", rb".*\n|.+"]), data) or [
        b""
    ]
    at = rng.randrange(len(pieces))
    other = rng.randrange(len(pieces))
    numbers = [k for k, piece in enumerate(pieces) if re.fullmatch(rb"-?[\d.]+", piece)]
    match rng.randrange(8):
        case 0:
            del pieces[at : at + rng.choice([1, 1, 2, 5, len(pieces)])]
        case 1:
            pieces.insert(at, pieces[other])
        case 2:
            pieces[at], pieces[other] = pieces[other], pieces[at]
        case 3:
            pieces[at] = rng.choice([pieces[other], pieces[at].swapcase(), rng.randbytes(1)])
        case 4:
            pieces.insert(at, rng.choice(ODDITIES))
        case 5:  # everywhere, as in renaming
            old = pieces[at]
            new = rng.choice([pieces[other], rng.choice(ODDITIES)])
            pieces = [new if piece == old else piece for piece in pieces]
        case _:
            pieces[rng.choice(numbers or [at])] = rng.choice(ODDITIES[:9] if numbers else ODDITIES)
    return b"".join(pieces)


def damaged(rng: random.Random, data: bytes) -> bytes:
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        data = mutate(rng, data)
    if rng.random() < 0.05:
        data = rng.choice(
            [
                gzip.compress,
                bz2.compress,
                lzma.compress,
                lambda b: b.decode("latin-1").encode("utf-16"),
            ]
        )(data)
        return mutate(rng, data) if rng.random() < 0.5 else data
    return data


def run_case(number: int, folder: Path) -> tuple[str, str]:
    """The format, and "model" or "refused". Anything else raises."""
    rng = random.Random(number)
    kind = list(SEEDS)[number % len(SEEDS)]
    victim = rng.choice([extension for extension, texts in SEEDS[kind].items() for _ in texts])
    for extension, texts in SEEDS[kind].items():
        data = rng.choice(texts).encode()
        (folder / f"{kind}{extension}").write_bytes(
            damaged(rng, data) if extension == victim else data
        )
    path = folder / f"{kind}{victim}"
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", UserWarning)
        try:
            model = (
                dikin.read_smps(path, scenarios=rng.choice([None, 3]))
                if kind == "smps"
                else dikin.read(path)
            )
        except dikin.FormatError:
            return kind, "refused"
        check_round_trip(model.to_lp() if kind == "smps" else model, folder / "again.lp")
    return kind, "model"


def check_round_trip(lp: "dikin.LinearProgram", path: Path) -> None:
    dikin.write(lp, path)
    again = dikin.read(path)
    for name in (
        "c",
        "row_lower",
        "row_upper",
        "lower",
        "upper",
        "offset",
        "maximize",
        "row_names",
        "column_names",
    ):
        np.testing.assert_array_equal(getattr(again, name), getattr(lp, name), name)
    np.testing.assert_array_equal(again.A.toarray(), lp.A.toarray())
    if isinstance(lp, dikin.QuadraticProgram):
        np.testing.assert_array_equal(again.Q.toarray(), lp.Q.toarray())


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    os.environ["NUMBA_BOUNDSCHECK"] = "1"  # in time: dikin imports numba only when it first reads
    outcomes = Counter[tuple[str, str]]()
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(arguments.first, arguments.first + arguments.cases):
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                outcomes[run_case(number, arguments.keep or Path(scratch))] += 1
            except Exception:
                failures += 1
                print(f"case {number} failed:\n{traceback.format_exc(limit=-2)}")
    for (kind, outcome), count in sorted(outcomes.items()):
        print(f"{kind} {outcome}: {count}")
    bounds_checks = "on" if sys.modules["numba"].config.BOUNDSCHECK else "off"
    print(f"bounds checks: {bounds_checks}\nfailures: {failures}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
