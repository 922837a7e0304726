"""Whether `tolerance=` is met, and at what cost, on every reference that is sharp enough.

A reference is sharp enough if its own error is below the tolerance. A row in parentheses has one
that is up to `--blunt` times less sharp, and is not counted.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from _common import print_machine, print_table, timed
from references import DATA, PUBLIC, cthyb_case, material_case, matrix_case, nrg_case

import triqs_ded as ded

NRG_ERROR = 1.5e-3
"""Relative to G."""


def of_case(case, error):
    return case.inputs, lambda result: case.green_deviation(result).max(), error


def nrg(name):
    case = nrg_case(name)
    return of_case(case, NRG_ERROR * np.abs(case.green[None]).max())


def cthyb(name):
    error = 3 * np.load(DATA / "cthyb" / f"{name}.npz")["G_err"].max()
    return of_case(cthyb_case(name), error)


def material(name, error):
    return of_case(material_case(name), error)


def matrix():
    inputs, wn, green = matrix_case()

    def deviation(result):
        return np.abs(np.moveaxis(result.green(1j * wn, matrix=True), -1, 0) - green).max()

    return inputs, deviation, 4e-4


CASES = {
    path.stem: partial(nrg, path.stem) for path in sorted((DATA / "nrg").glob("[fs]*.npz"))
} | {
    name: partial(cthyb, name) for name in ("bethe_U2_b20", "bethe_U4_b20", "kanamori2", "sr2ruo4")
}
CASES["matrix2_b20"] = matrix
if PUBLIC.exists():
    for name in ("hund_metal_b50", "slater5_b40"):
        CASES[name] = partial(material, name, 3e-3)


def judged(inputs, deviation, tolerance, seeds):
    """The columns of a row, and how many seeds met the tolerance."""
    runs = []
    for seed in seeds:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            work = partial(ded.solve, **inputs, tolerance=tolerance, random_seed=seed, n_threads=1)
            seconds, result = timed(work, time.process_time)
        warned = any("is not met" in str(each.message) for each in caught)
        runs.append((seconds, deviation(result), warned, result.n_sites, result._n_models))
    seconds, errors, warned, *sizes = zip(*runs, strict=True)
    met = sum(error <= tolerance for error in errors)
    spans = ("–".join(map(str, sorted({min(each), max(each)}))) for each in sizes)
    verdict = f"{met} of {len(runs)}" + f", {sum(warned)} warned" * any(warned)
    return (*spans, f"{np.mean(seconds):.2g}", f"{max(errors):.1e}", verdict), met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=list(CASES), choices=list(CASES))
    parser.add_argument("--skip", nargs="+", default=[], choices=list(CASES))
    parser.add_argument("--tolerances", nargs="+", type=float, default=[1e-2, 2e-3, 5e-4])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--blunt", type=float, default=1.0)
    args = parser.parse_args()
    counts = []

    def rows():
        for name in (name for name in args.only if name not in args.skip):
            inputs, deviation, own_error = CASES[name]()
            for tolerance in (each for each in args.tolerances if own_error <= args.blunt * each):
                columns, met = judged(inputs, deviation, tolerance, range(args.seeds))
                sharp = bool(own_error <= tolerance)
                counts.extend([met] * sharp)
                yield name, f"{tolerance:g}" if sharp else f"({tolerance:g})", *columns

    print_machine()
    print_table(("Case", "Tolerance", "Sites", "Twists", "CPU, s", "Largest ΔG", "Met"), rows())
    print(f"Met in {sum(counts)} of {len(counts) * args.seeds} runs.")


if __name__ == "__main__":
    main()
