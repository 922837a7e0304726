"""What the benchmarks share."""

import itertools
import platform
import sys
import time
from pathlib import Path

from triqs_ded import _core

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test" / "python" / "support"))


def timed(work, clock=time.perf_counter):
    """(seconds, outcome)"""
    start = clock()
    outcome = work()
    return clock() - start, outcome


def print_table(header, rows):
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def print_machine():
    print(f"{platform.machine()}, kernels: {_core.instruction_set}\n")
