"""`python -m triqs_ded` is the command `triqs-ded`."""

import sys

from ._interfaces.cli import main

if __name__ == "__main__":
    sys.exit(main())
