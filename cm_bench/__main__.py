"""`python -m cm_bench`."""

import sys

from cm_bench.cli import main

if __name__ == "__main__":
    sys.exit(main())
