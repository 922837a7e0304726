"""The CPU time of a new process, beside that of one which only imports NumPy."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile

from _common import print_machine, print_table, timed

BATH = "w = (2 * np.arange(200) + 1) * np.pi / 20; ded.MatsubaraBath(w, ded.Semicircle()(1j * w))"
PROGRAMS = {
    "`import numpy`": ["-c", "import numpy"],
    "`import triqs_ded`": ["-c", "import triqs_ded"],
    "`from triqs_ded import solve`": ["-c", "from triqs_ded import solve"],
    "`triqs-ded --help`": ["-m", "triqs_ded", "--help"],
    "The import and a `MatsubaraBath`": ["-c", f"import numpy as np, triqs_ded as ded; {BATH}"],
}


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def median_seconds(arguments, environment):
    def run():
        subprocess.run(
            [sys.executable, *arguments], env=environment, capture_output=True, check=True
        )

    # The first run compiles the sources, as pip does when it installs them.
    run()
    return statistics.median(timed(run, children_seconds)[0] for _ in range(5))


def main():
    print_machine()
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        rows = ([name, f"{median_seconds(x, environment):.2f}"] for name, x in PROGRAMS.items())
        print_table(["Process", "CPU seconds"], rows)


if __name__ == "__main__":
    main()
