"""Several orbitals at default settings, against NRG and QMC. Prints a table of doc/accuracy.md."""

import argparse
import resource
import time
from pathlib import Path

import numpy as np
from _common import print_machine, print_table
from references import DATA, PUBLIC, cthyb_case, joined_copies, material_case

CASES = {
    "joined": lambda: joined_copies("semi_U2_e-1_T0", 3),
    "kanamori2": lambda: cthyb_case("kanamori2"),
    "sr2ruo4": lambda: cthyb_case("sr2ruo4"),
}
if PUBLIC.is_dir():
    for public in ("srvo3_b20", "hund_metal_b50", "slater5_b40"):
        CASES[public] = lambda name=public: material_case(name)


def remark(name, case, result):
    z, reference = 1j * case.wn, case.green[None]
    if case.nrg:
        weight = result.quasiparticle_weight[0] / case.nrg["Z"] - 1
        worst = np.max(case.green_deviation(result) / np.abs(reference))
        return f"L1 {case.spectral_distance(result).max():.3f}, Z {weight:+.1%}, G {worst:.2%}"
    if name in ("kanamori2", "sr2ruo4"):
        noise = np.load(DATA / "cthyb" / f"{name}.npz")["G_err"]
        excess = case.green_deviation(result) / (3 * noise + 1e-3)
        return f"ΔG is at most {excess.max():.2f} of 3 σ + 1e-3"
    sigma = result.sigma(z)
    ratios = sigma.imag / (sigma + 1 / result.green(z) - 1 / reference).imag - 1
    return "Im Σ " + ", ".join(f"{ratio:+.1%}" for ratio in ratios[0, :3])


def row(name, options, folder):
    case, wall, cpu = CASES[name](), time.perf_counter(), time.process_time()
    result = case.solve(**options)
    times = f"{time.process_time() - cpu:.0f}, {time.perf_counter() - wall:.0f}"
    if folder:
        result.save(folder / f"{name}.h5")
    errors = case.green_deviation(result), result.green(1j * case.wn, error="total")
    size = result._size
    return name, size, times, *(f"{x.max():.1e}" for x in errors), remark(name, case, result)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--n-sites", type=int)
    parser.add_argument("--random-seed", type=int, default=0)
    parser.add_argument("--save", type=Path, help="a folder for the results")
    arguments = parser.parse_args()
    options = {"n_sites": arguments.n_sites, "random_seed": arguments.random_seed}
    print_machine()
    print_table(
        ("Case", "Sizes", "CPU, wall, s", "ΔG", "Reported", "Also"),
        (row(name, options, arguments.save) for name in arguments.only),
    )
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    main()
