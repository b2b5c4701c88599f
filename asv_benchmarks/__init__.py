"""asv suites. Their models are generated, so they need no network and no data."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))  # for the generators in tools/
