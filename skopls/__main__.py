"""``python -m skopls``."""

import sys

from ._study.command.main import main

if __name__ == "__main__":
    sys.exit(main())
