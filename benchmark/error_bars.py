"""The reported error of G(iω), the densities and Z, over the true one, at default settings.

The truth is a run with larger sizes and another seed, since no outside reference is as sharp. Each
cell has the true error, the largest over the frequencies or the orbitals, and each seed's ratio.
"""

import argparse
from functools import partial

import numpy as np
from _common import print_machine, print_table
from references import PUBLIC, cthyb_case, material_case, matrix_case, nrg_case, public_case

import triqs_ded as ded
from triqs_ded._run.search import sizes_of

CASES = {
    **{f"flat_b{b}": lambda b=b: nrg_case(f"flat_U3_e-1.5_G0.3_b{b}").inputs for b in (5, 20, 100)},
    "flat_doped_b200": partial(dict, bath=ded.FlatBand(0.3, 100), eps_d=-2.3, U=3, beta=200),
    "semicircle_b100": partial(dict, bath=ded.Semicircle(), eps_d=-0.7, U=2, beta=100),
    **{x: lambda x=x: cthyb_case(x).inputs for x in ("bethe_U2_b20", "bethe_U4_b20", "kanamori2")},
    "matrix2_b20": lambda: matrix_case()[0],
}
if PUBLIC.is_dir():
    CASES |= {x: lambda x=x: public_case(x).inputs for x in ("SIAM_Wide_Band", "La2CuO4")}
    for material in ("doped_mott_b20", "doped_mott_b50", "srvo3_b20", "hund_metal_b50"):
        CASES[material] = lambda x=material: material_case(x).inputs


def readings(result):
    """The value and the total error of each quantity."""
    z, errors = 1j * np.pi / result.beta * np.arange(1, 60, 2), result.total_errors
    return [
        (result.green(z), result.green(z, error="total")),
        (result.density, errors.density),
        (result.double_occupancy, errors.double_occupancy),
        (result.quasiparticle_weight, errors.quasiparticle_weight),
    ]


def much_larger(sizes, n_orbitals):
    if n_orbitals == 1:
        return sizes._replace(n_sites=9, twists=8)
    return sizes.grown("n_sites").grown("twists").grown("cut")


def row(name, n_seeds):
    solve = partial(ded.solve, **CASES[name](), progress=False)
    results = [solve(random_seed=seed) for seed in range(n_seeds)]
    larger = {key: much_larger(sizes, len(key)) for key, sizes in sizes_of(results[0]._run).items()}
    truth = readings(solve(random_seed=n_seeds, tolerance=1.0, _last_sizes=larger))
    found = map(readings, results)
    columns = []
    for (exact, _), *seeds in zip(truth, *found, strict=True):
        true = [np.abs(value - exact).max() for value, _ in seeds]
        ratios = (np.max(error) / x for (_, error), x in zip(seeds, true, strict=True))
        is_fixed = max(true) < 1e-12
        ratio = "exact" if is_fixed else ", ".join(f"{x:.2g}" for x in ratios)
        columns.append(ratio if is_fixed else f"{max(true):.0e}: {ratio}")
    return name, *columns


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, default=2)
    args = parser.parse_args()
    print_machine()
    rows = (row(name, args.seeds) for name in args.only)
    print_table(("Case", "G", "Density", "Double occupancy", "Z"), rows)


if __name__ == "__main__":
    main()
