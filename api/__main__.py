"""``python -m dikin`` is the ``dikin`` command."""

import sys

from dikin.cli import run_as_process

if __name__ == "__main__":
    sys.exit(run_as_process())
