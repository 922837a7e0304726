"""Solves seeded random problems, and lists those that break a sum rule, symmetry or reference."""

import argparse
import sys
import traceback

from _common import timed
from random_problems import check_problem


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000)
    arguments = parser.parse_args()
    failures, times = 0, {}
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            times[seed], _ = timed(lambda seed=seed: check_problem(seed))
        except Exception as error:
            failures += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(f"seed {seed}: {error!r:.200} in {place.name}: {place.line}", flush=True)
    slowest = sorted(times, key=times.get)[-3:]
    print(f"{len(times)} passed, {failures} failed")
    print("slowest:", ", ".join(f"seed {seed} ({times[seed]:.1f} s)" for seed in slowest))
    return failures > 0


if __name__ == "__main__":
    sys.exit(main())
