"""The command `triqs-ded`."""

import sys
from collections.abc import Sequence

from .interrupts import INTERRUPTED, deferring_interrupts

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    try:
        # An interrupted import can end in any error, and not only in KeyboardInterrupt.
        with deferring_interrupts():
            from .entry import run_command
        return run_command(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        print("triqs-ded: stopped: interrupted", file=sys.stderr)
        return INTERRUPTED
