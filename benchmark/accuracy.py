"""Default settings against every reference. Prints the tables of doc/accuracy.md.

With several seeds, a column gives the worst of them. In brackets is the reported error.
"""

import argparse
from itertools import chain
from pathlib import Path
from time import process_time

import numpy as np
from _common import print_machine, print_table, timed
from matplotlib.figure import Figure
from references import DATA, PUBLIC, count_peaks, cthyb_case, mott_bands, nrg_case, public_case
from scipy.integrate import trapezoid

import triqs_ded as ded
from triqs_ded._lattice.bethe import bethe_loop

BETHE_ANSATZ = {0.15: 1.6907e-3, 0.1: 3.9745e-5}
"""Z by Γ, for U = 3 and a wide band (Zlatić and Horvatić 1983)."""
BANDS = np.linspace(-6, 6, 1201)
FORMATS = {"L1": ".3f", "ΔG": ".1e", "n_d": ".0e", "⟨n↑n↓⟩": ".0e", "Z, %": ".1f"}
curves = {}


def compared(true, reported):
    """A deviation, and the reported error that should match it."""
    return float(np.max(np.abs(true))), float(np.max(reported))


def green_column(case, result):
    return {"ΔG": compared(case.green_deviation(result), result.green(1j * case.wn, error="total"))}


def spectrum_columns(result, w, reference):
    spectrum, error = (result.spectral_function(w, error=kind) for kind in (None, "total"))
    return {
        "L1": compared(trapezoid(np.abs(spectrum - reference), w), trapezoid(error, w)),
        "False peaks": count_peaks(spectrum, 0.005) - count_peaks(reference, 0.005),
    }


def weight_column(result, exact):
    values = result.quasiparticle_weight - exact, result.total_errors.quasiparticle_weight
    return {"Z, %": compared(*(100 * x / exact for x in values))}


def nrg_columns(case, result):
    nrg, errors = case.nrg, result.total_errors
    w = nrg["w"]
    columns = spectrum_columns(result, w, nrg["A"]) | green_column(case, result)
    columns["n_d"] = compared(result.density - nrg["n_d"], errors.density)
    columns["⟨n↑n↓⟩"] = compared(
        result.double_occupancy - nrg["double_occ"], errors.double_occupancy
    )
    if "Z" in nrg:
        peak = np.abs(w) < nrg["U"] / 10
        columns |= weight_column(result, nrg["Z"])
        columns["Peak, %"] = 100 * np.abs(result.spectral_function(w) / nrg["A"] - 1)[peak].max()
    if "Im_Sigma" in nrg:
        low = (np.abs(w) > 0.03 * nrg["hwhm"]) & (np.abs(w) < nrg["hwhm"])
        ratios = result.sigma_real_axis(w[low]).imag / nrg["Im_Sigma"][low]
        columns["Im Σ, %"] = 100 * np.abs(ratios - 1).max()
    return columns


def cell(title, entries):
    if not isinstance(entries[0], tuple):
        return f"{max(entries):.0f}"
    true, reported = np.transpose(entries)
    style = FORMATS[title]
    return f"{true.max():{style}} ({np.sqrt(np.mean(reported**2)):{style}})"


def row(name, solve, judge, seeds):
    """`solve` takes a seed, and `judge` gives the columns of its result."""
    runs = [timed(lambda seed=seed: solve(seed), process_time) for seed in seeds]
    result, judged = runs[0][1], [judge(result) for _, result in runs]
    curves[name] = result
    return {
        "Case": name,
        "Sites, samples": f"{result._rough().parts[0].design.plan.n_sites}, {result.n_samples}",
        "CPU, s": f"{np.mean([seconds for seconds, _ in runs]):.0f}",
    } | {title: cell(title, [each[title] for each in judged]) for title in judged[0]}


def case_row(name, case, columns, seeds):
    return row(
        name, lambda s: case.solve(random_seed=s, spectrum=True), lambda r: columns(case, r), seeds
    )


def flat_rows(seeds):
    for path in sorted((DATA / "nrg").glob("flat*_T0.npz")):
        yield case_row(path.stem, nrg_case(path.stem), nrg_columns, seeds)


def last_of_loop(u, seed, **keywords):
    """The loop converges at a tolerance, and its last bath is solved at default settings."""
    *_, (last, _) = bethe_loop(u, random_seed=seed, solver_tolerance=2e-3, **keywords)
    bath = last._run.problem.baths[0].bath
    return ded.solve(bath, -u / 2, u, beta=last.beta, random_seed=seed, spectrum=True)


def narrow_rows(seeds):
    yield case_row("semi_U2_e-1_T0", nrg_case("semi_U2_e-1_T0"), nrg_columns, seeds)
    name = "dmft_bethe_U2_T0"
    yield row(name, lambda s: last_of_loop(2.0, s), lambda r: nrg_columns(nrg_case(name), r), seeds)


def warm_rows(seeds):
    for beta in (5, 20, 100):
        name = f"flat_U3_e-1.5_G0.3_b{beta}"
        yield case_row(name, nrg_case(name), nrg_columns, seeds)
        yield case_row(f"{name}, noisy", nrg_case(name, 1e-4), nrg_columns, seeds[:1])


def matsubara_rows(seeds):
    public = ["Hubbard_Atom", "SIAM_Discrete_Bath", "SIAM_Wide_Band", "La2CuO4"]
    cases = {name: public_case(name) for name in public if PUBLIC.is_dir()}
    cases |= {name: cthyb_case(name) for name in ("bethe_U2_b20", "bethe_U4_b20")}
    for name, case in cases.items():
        yield case_row(name, case, green_column, seeds)


def mott_rows(seeds):
    for u in (4.0, 7.0):
        yield row(
            f"U = {u:g}",
            lambda s, u=u: list(bethe_loop(u, beta=20.0, random_seed=s))[-1][0],
            lambda r, u=u: spectrum_columns(r, BANDS, mott_bands(u, BANDS)),
            seeds,
        )


def kondo_rows(seeds):
    for gamma, exact in BETHE_ANSATZ.items():
        yield row(
            f"U/Γ = {3 / gamma:g}",
            lambda s, gamma=gamma: ded.solve(ded.FlatBand(gamma), -1.5, 3, random_seed=s),
            lambda r, exact=exact: weight_column(r, exact),
            seeds,
        )


def draw_beside_nrg(axes, name):
    nrg = nrg_case(name.removesuffix(", noisy")).nrg
    w = np.sinh(np.linspace(-1, 1, 801) * 6) * 4.5 / np.sinh(6)
    axes.plot(nrg["w"], nrg["A"], "k--", lw=1, label="NRG")
    axes.plot(w, curves[name].spectral_function(w), lw=1.4, label="triqs_ded")
    axes.set(xlim=(-4.5, 4.5), ylim=(0, None), xlabel="ω", ylabel="A(ω)", title=name)


def draw_bands(axes, name):
    axes.plot(BANDS, mott_bands(float(name[4:]), BANDS), "k--", lw=1, label="series")
    axes.plot(BANDS, curves[name].spectral_function(BANDS), lw=1.4, label="triqs_ded")
    axes.set(xlabel="ω", ylabel="A(ω)", ylim=(0, None), title=name)


def draw_beside_cthyb(axes, name):
    case = cthyb_case(name)
    wn = case.wn[:12]
    axes.plot(wn, curves[name].green(1j * wn)[0].imag, lw=1, label="triqs_ded")
    axes.plot(wn, case.green[None][0, :12].imag, "k.", ms=4, label="CTHYB")
    axes.set(xlabel="ωₙ", ylabel="Im G(iωₙ)", title=name)


def draw(path, painter, names):
    if not all(name in curves for name in names):
        return
    columns = min(len(names), 3)
    rows = -(-len(names) // columns)
    figure = Figure(figsize=(4 * columns, 3 * rows), layout="constrained")
    for axes, name in zip(figure.subplots(rows, columns).flat, names, strict=True):
        painter(axes, name)
        axes.legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=80)


def main():
    groups = (flat_rows, narrow_rows, warm_rows, matsubara_rows, mott_rows, kondo_rows)
    tables = {group.__name__.removesuffix("_rows"): group for group in groups}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--images", type=Path, help="the folder for the pictures")
    arguments = parser.parse_args()
    print_machine()
    for name in arguments.only:
        rows = tables[name](arguments.seeds)
        first = next(rows)
        print_table(first, (each.values() for each in chain([first], rows)))

    if folder := arguments.images:
        keys = "-1.5_G0.3", "-2.5_G0.3", "-1.5_G0.2", "-1.5_G0.9"
        flat = [f"flat_U3_e{key}_T0" for key in keys]
        warm = [f"flat_U3_e-1.5_G0.3_b{beta}, noisy" for beta in (100, 20, 5)]
        narrow = ["semi_U2_e-1_T0", "dmft_bethe_U2_T0"]
        draw(folder / "readme.png", draw_beside_nrg, [*flat[:2], warm[1]])
        draw(folder / "nrg.png", draw_beside_nrg, [*flat, *narrow, *warm])
        draw(folder / "bands.png", draw_bands, ["U = 4", "U = 7"])
        draw(folder / "cthyb.png", draw_beside_cthyb, ["bethe_U2_b20", "bethe_U4_b20"])


if __name__ == "__main__":
    main()
