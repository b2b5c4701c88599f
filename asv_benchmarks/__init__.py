"""asv suites. Their models are generated, so they need no network and no data."""

import os
import sys
from pathlib import Path

QUICK = bool(
    os.environ.get("DIKIN_BENCH_QUICK")
)  # only to see that the suites run: the costliest cases shrink

sys.path.append(str(Path(__file__).resolve().parents[1]))  # for the generators in tools/
