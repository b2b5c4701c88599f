"""``python -m dikin`` is the ``dikin`` command."""

import sys

from dikin.cli import main

if __name__ == "__main__":
    sys.exit(main())
