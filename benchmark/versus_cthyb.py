"""CPU time to a given error of G(iωₙ), beside TRIQS/cthyb. Needs TRIQS and triqs_cthyb.

Both solvers start from G₀(iωₙ) on one core. Each runs with several seeds at a fixed effort, which
doubles until the root mean square of max |ΔG| meets the target. The time is that of one such run:
for triqs_ded the fit of the bath is included, and for cthyb the warm-up.

cthyb measures 30 Legendre coefficients, with cycles about as long as its autocorrelation time. Its
error is taken about its own mean, which leaves out any bias. That of triqs_ded is taken from the
reference; for the Bethe lattice, whose reference is too noisy, from a run with 8 sites. Where
cthyb would need more than `--limit` seconds a run, its time is extrapolated from the last effort
with the law error ∝ 1 / √time.
"""

import argparse
import time
import warnings

import numpy as np
from _common import print_machine, print_table, timed
from references import cthyb_case, nrg_case
from threadpoolctl import threadpool_limits
from triqs.gf import LegendreToMatsubara
from triqs.operators.util import U_matrix_kanamori, h_int_kanamori
from triqs_cthyb import Solver

import triqs_ded as ded

SEEDS = range(1, 5)


def rms_of_largest(deviations):
    return np.sqrt(np.mean([np.abs(each).max() ** 2 for each in deviations]))


def problem(case):
    inputs = case.inputs
    baths = inputs["bath"] if isinstance(inputs["bath"], list) else [inputs["bath"]]
    return baths, np.atleast_1d(inputs["eps_d"]), inputs["U"], inputs.get("J", 0.0), inputs["beta"]


def run_cthyb(case, n_cycles, seed):
    baths, levels, u, j, beta = problem(case)
    n, spins = len(baths), ("up", "down")
    solver = Solver(beta, [(f"{s}_{a}", 1) for s in spins for a in range(n)], n_l=30)
    for name, g0 in solver.G0_iw:
        a, wn = int(name[-1]), np.array([complex(point).imag for point in g0.mesh])
        values = 1 / (1j * np.abs(wn) - levels[a] - baths[a](1j * np.abs(wn)))
        g0.data[:, 0, 0] = np.where(wn > 0, values, values.conj())
    h_int = h_int_kanamori(spins, n, *U_matrix_kanamori(n, u, j), j, off_diag=False)
    settings = {"length_cycle": 50 * n, "n_warmup_cycles": 500, "move_double": n > 1}
    measures = {"measure_G_tau": False, "measure_G_l": True, "perform_post_proc": False}
    seconds, _ = timed(
        lambda: solver.solve(
            h_int=h_int, n_cycles=n_cycles, random_seed=seed, verbosity=0, **settings, **measures
        ),
        time.process_time,
    )
    green = solver.G0_iw.copy()
    for name, g in green:
        g << LegendreToMatsubara(solver.G_l[name])
    return seconds, np.mean(
        [[green[f"{s}_{a}"].data[1025:1075, 0, 0] for a in range(n)] for s in spins], axis=0
    )


def cthyb_time(case, target, limit):
    n_cycles = 4000
    while True:
        seconds, greens = map(
            np.array, zip(*(run_cthyb(case, n_cycles, seed) for seed in SEEDS), strict=True)
        )
        error = rms_of_largest(greens - greens.mean(axis=0)) * np.sqrt(
            len(SEEDS) / (len(SEEDS) - 1)
        )
        if error <= target or seconds.mean() > limit / 2:
            return seconds.mean() * (error / target) ** 2
        n_cycles *= 2


def run_ded(case, **options):
    baths, levels, u, j, beta = problem(case)
    tables = [bath(1j * case.wn) for bath in baths]

    def work():
        fitted = [ded.MatsubaraBath(case.wn, table) for table in tables]
        result = ded.solve(fitted, levels, u, J=j, beta=beta, n_threads=1, **options)
        return result.green(1j * case.wn)

    seconds, green = timed(work, time.process_time)
    return seconds, green - case.green[None]


def ded_time(case, target, site_counts):
    best = np.inf, "none"
    for n_sites in site_counts:
        for n_samples in 2 ** np.arange(2, 8):
            runs = [
                run_ded(case, n_sites=n_sites, n_samples=n_samples, random_seed=s) for s in SEEDS
            ]
            seconds, deviations = zip(*runs, strict=True)
            if rms_of_largest(deviations) <= target:
                best = min(best, (np.mean(seconds), f"{n_sites}, {n_samples}"))
            if np.mean(seconds) >= best[0]:
                break
    return best


def row(name, case, target, site_counts, limit):
    theirs, (ours, size) = cthyb_time(case, target, limit), ded_time(case, target, site_counts)
    return name, target, f"{theirs:.3g}", f"{ours:.3g}", size, f"{theirs / ours:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=6.0)
    limit = parser.parse_args().limit
    warnings.simplefilter("ignore", ded.AccuracyWarning)
    flat = "flat_U3_e-1.5_G0.3_b20"
    bethe = cthyb_case("bethe_U2_b20")
    bethe.green = {None: bethe.solve(n_sites=8, n_samples=192).green(1j * bethe.wn)}
    with threadpool_limits(1):
        rows = [
            row(flat, nrg_case(flat), 2e-3, (5, 6), limit),
            row("bethe_U2_b20", bethe, 2e-3, (4, 5), limit),
            row("kanamori2", cthyb_case("kanamori2"), 0.01, (3,), limit),
        ]
    print_machine()
    print_table(("Case", "Target", "cthyb, s", "triqs_ded, s", "Sites, samples", "Ratio"), rows)


if __name__ == "__main__":
    main()
