"""`python -m amc_ir` is the `amc-ir` command."""

import sys

from amc_ir.cli import main

if __name__ == "__main__":
    sys.exit(main())
