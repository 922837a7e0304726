"""The real axis at T > 0 and default settings: scattering rates, standing poles, and their errors.

    python benchmark/spectra.py --release ../1.0

`iteration.py` says how to install the release. Times are of the spectrum alone, on one core.
"""

import argparse
import os
import subprocess
import sys
import time
from functools import cache, partial

import numpy as np
from _common import print_machine, print_table, timed
from references import PUBLIC, count_peaks, joined, material_case, second_order_rate
from scipy.integrate import trapezoid

import triqs_ded as ded

WIDE = np.linspace(-3, 6, 1801)


def weak(beta):
    return {"bath": ded.Semicircle(), "eps_d": -0.25, "U": 0.5, "beta": beta}


def doped(beta):
    inputs = material_case(f"doped_mott_b{beta}").inputs
    return inputs | {
        "bath": inputs["bath"][0],
        "eps_d": inputs["eps_d"].item(),
        "U": inputs["U"].item(),
    }


def vanadate():
    inputs, wn = material_case("srvo3_b20").inputs, np.pi / 40 * (2 * np.arange(1025) + 1)
    return inputs | {"beta": 40.0, "bath": [ded.MatsubaraBath(wn, inputs["bath"][0](1j * wn))] * 3}


def of_first(function, w, **keywords):
    return np.atleast_2d(function(w, **keywords))[0]


def rate_against(result, w, exact, **keywords):
    """The range of the relative deviation, and the reported error over the true one."""
    rate, error = (
        of_first(result.scattering_rate, w, error=x, **keywords) for x in (None, "total")
    )
    ratios, honesty = rate / exact - 1, error.mean() / np.abs(rate - exact).mean()
    return f"{ratios.min():+.0%} to {ratios.max():+.0%} ({honesty:.1f})"


def against_second_order(result):
    w = np.linspace(0, 2 * np.pi / result.beta, 21)
    return rate_against(result, w, second_order_rate(0.5, result.beta, w))


def lattice_spectrum(result, w):
    level = result._run.problem.levels[0, 0].real
    sigma = of_first(result.sigma_real_axis, w)
    return -ded.Semicircle(1, 1)(w + 1e-9j - level - sigma).imag / np.pi


def against_nrg(result):
    nrg = np.load(PUBLIC / "cases" / f"doped_mott_b{result.beta:.0f}.npz")
    low = np.abs(nrg["w"]) <= 0.3
    pole, gap = result.scattering_rate(WIDE).max(), lattice_spectrum(result, np.array([2.7]))[0]
    figures = f"{result.scattering_rate(1.5):.2f}, {pole:.0f}, {gap:.3f}"
    return f"{rate_against(result, nrg['w'][low], np.abs(nrg['Im_Sigma_w'][low]))}, {figures}"


@cache
def one_doped_orbital():
    return ded.solve(**doped(20), n_sites=7, n_samples=1024, random_seed=100, n_threads=1)


def against_one_orbital(result):
    found, exact = (lattice_spectrum(x, WIDE) for x in (result, one_doped_orbital()))
    own, alone = (of_first(x.spectral_function, WIDE) for x in (result, one_doped_orbital()))
    error = of_first(result.spectral_function, WIDE, error="total")
    extra = count_peaks(found, 0.005) - count_peaks(exact, 0.005)
    distance, honesty = (
        trapezoid(np.abs(found - exact), WIDE),
        error.sum() / np.abs(own - alone).sum(),
    )
    return f"L1 {distance:.3f} ({honesty:.1f}), {extra} more peaks"


def fermi_liquid(result):
    w = np.pi / result.beta * np.array([0, -1, 1])
    rate, error = (1e3 * result.scattering_rate(w, error=x)[0] for x in (None, "total"))
    return f"{rate[0]:.2f} ± {error[0]:.2f} meV, at ±πT {rate[1:].mean() / rate[0]:.2f} times that"


def mismatch(result):
    """Of the real axis, transformed, from Σ(iωₙ); over the largest error of that."""
    w = np.pi / result.beta * np.sinh(np.linspace(-1, 1, 6001) * np.arcsinh(30 * result.beta))
    z = 1j * np.pi / result.beta * np.array([1, 3, 5, 11, 21, 41, 101])
    rate, hartree = of_first(result.scattering_rate, w), np.ravel(result.sigma_moments())[0]
    found = hartree + trapezoid(rate / (z[:, None] - w), w) / np.pi
    error = of_first(result.sigma, z, error="total")
    return np.abs(found - of_first(result.sigma, z)).max() / error.max()


CASES = {f"weak_b{x}": (partial(weak, x), against_second_order) for x in (5, 20, 40, 100, 200)}
CASES["joined_weak_b40"] = lambda: joined(weak(40), 1.0, 3), against_second_order
CASES["falicov_kimball"] = (
    lambda: {"bath": {"up": ded.Semicircle(), "down": None}, "eps_d": -0.05, "U": 0.1, "beta": 500},
    lambda result: rate_against(result, np.zeros(1), 0.005, spin="up"),
)
if PUBLIC.is_dir():
    CASES |= {f"doped_mott_b{x}": (partial(doped, x), against_nrg) for x in (20, 50)}
    CASES["joined_doped_b20"] = lambda: joined(doped(20), 0.8, 3), against_one_orbital
    CASES["srvo3_b40"] = vanadate, fermi_liquid


def seconds_of_release(name, path):
    paths = os.pathsep.join(filter(None, [path, os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-W", "ignore", __file__, "--worker", name]
    return f"{float(subprocess.check_output(command, env=os.environ | {'PYTHONPATH': paths})):.0f}"


def row(name, args):
    pose, judge = CASES[name]
    options = {"n_threads": 1, "progress": False}
    results = [ded.solve(**pose(), **options, random_seed=seed) for seed in args.seeds]
    seconds = max(timed(each._rough, time.process_time)[0] for each in results)
    return (
        name,
        f"{results[0]._rough().parts[0].design.plan.n_sites}, {results[0].n_samples}",
        f"{seconds:.0f}",
        seconds_of_release(name, args.release) if args.release else "",
        "; ".join(map(judge, results)),
        f"{max(map(mismatch, results)):.1f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--release", help="a folder in which an earlier release is installed")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--worker", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        work = partial(ded.solve, **CASES[args.worker][0](), n_threads=1, progress=False)
        print(timed(work, time.process_time)[0])
        return
    print_machine()
    header = "Case", "Sites, samples", "CPU, s", "Release, s", "For each seed", "Mismatch"
    print_table(header, (row(name, args) for name in args.only))


if __name__ == "__main__":
    main()
