"""How the time and the memory scale, and where the time goes. All are ratios within one run."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from _common import print_machine, print_table, timed

import triqs_ded as ded
from triqs_ded import _core

KONDO = "ded.FlatBand(0.3), -1.5, 3.0, n_sites=8"
PUBLISHED = f"{KONDO}, sampling='independent', pole_window=(-8, 8)"

# Runs in a process of its own, and prints the seconds in all, in the core and in MPI, and the MB.
PROBE = """
import resource, time, triqs_ded as ded
from triqs_ded import _core
from triqs_ded._ensemble.team import Team
spent = {{"core": 0.0, "sum": 0.0}}
def watch(owner, name, key):
    inner = getattr(owner, name)
    def outer(*args):
        start = time.perf_counter()
        outcome = inner(*args)
        spent[key] += time.perf_counter() - start
        return outcome
    setattr(owner, name, outer)
watch(_core.ProductBasis, "solve", "core")
watch(Team, "total", "sum")
comm = {comm}
start = time.perf_counter()
ded.solve({arguments}, spectrum=True, comm=comm)
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
if comm is None or comm.rank == 0:
    print(time.perf_counter() - start, spent["core"], spent["sum"], memory)
"""


def probe(arguments, ranks=0):
    comm = "__import__('mpi4py.MPI').MPI.COMM_WORLD" if ranks else "None"
    launcher = [mpiexec(), "-n", str(ranks)] if ranks else []
    command = [
        *launcher,
        sys.executable,
        "-Wignore",
        "-c",
        PROBE.format(comm=comm, arguments=arguments),
    ]
    return np.array(subprocess.run(command, capture_output=True, check=True).stdout.split(), float)


def mpiexec():
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def star_model(n_sites):
    """The product basis and the one-body matrix of one orbital that is joined to each bath site."""
    spins = [0, 1, *[0] * (n_sites - 1), *[1] * (n_sites - 1)]
    links = [(spins[mode], mode) for mode in range(2, 2 * n_sites)]
    exchange = np.array([[0.0, 1.0], [-1.0, 0.0]])
    structure = _core.Structure(
        cluster=spins,
        interaction=np.multiply.outer(exchange, exchange),
        complex=False,
        equal_channels=[[[0], [1]]],
        permutations=[[0, 1], [1, 0]],
        pairs=[],
    )
    h = np.eye(2 * n_sites)
    for flavor, mode in links:
        h[flavor, mode] = h[mode, flavor] = 1
    return _core.ProductBasis(structure, links), h


def product_rows():
    peak = max(_core.peak_rate(10**7) for _ in range(5))
    for n in (6, 8, 10):
        basis, h = star_model(n)
        rate = max(basis.product_rate(h[None], [[n // 2] * 2], 500) for _ in range(5))
        yield (
            f"H·v at n = {n}, share of the arithmetic peak of {peak / 1e9:.0f} GFlop/s",
            f"{rate / peak:.0%}",
        )


def thread_rows():
    for name, arguments in (("T = 0", KONDO), ("β = 20", "ded.Semicircle(), -1.0, 2.0, beta=20")):
        one, two = (probe(f"{arguments}, n_threads={n}") for n in (1, 2))
        yield f"Default run at {name}: two threads over one", f"{one[0] / two[0]:.2f}×"
        yield "… its share outside the core, on two threads", f"{1 - two[1] / two[0]:.1%}"


def size_rows():
    few, many = (probe(f"{PUBLISHED}, n_samples={n}") for n in (10**4, 10**5))
    yield "Time for 1e5 samples over that for 1e4", f"{many[0] / few[0]:.1f}×"
    yield "Peak memory at n = 8, for 1e4 and 1e5 samples", f"{few[3]:.0f} MB, {many[3]:.0f} MB"
    result = ded.solve(ded.Semicircle(), -1.0, 2.0, beta=20, n_samples=64)
    short, long = (
        min(
            timed(lambda n=n: result.spectral_function(np.linspace(-4, 4, n)), time.process_time)[0]
            for _ in range(7)
        )
        for n in (1000, 10000)
    )
    yield "Time for 1e4 frequencies over that for 1e3", f"{long / short:.1f}×"


def rank_rows():
    one, two = (probe(f"{KONDO}, n_threads=1", ranks) for ranks in (1, 2))
    yield "Default run at T = 0: two ranks over one", f"{one[0] / two[0]:.2f}×"
    # With two samples, what remains is the pilot and the set-up, which ranks hardly shorten.
    serial = probe(f"{KONDO}, n_samples=2, n_threads=1", 1)[0]
    yield "… its serial share, the pilot included", f"{serial / one[0]:.1%}"
    yield "… its share in sums over ranks, waiting included", f"{two[2] / two[0]:.2%}"
    overhead = serial + np.log2(1000) * two[2]
    for factor in (1, 1000, 10000):
        work = factor * (one[0] - serial) / 1000
        yield (
            f"Expected efficiency on 1,000 ranks, {factor:,}× the default samples",
            f"{work / (work + overhead):.0%}",
        )


if __name__ == "__main__":
    print_machine()
    groups = [product_rows, thread_rows, size_rows, *([rank_rows] if mpiexec() else [])]
    print_table(("What", "Figure"), (row for group in groups for row in group()))
