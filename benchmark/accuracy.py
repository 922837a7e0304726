"""Default settings against every reference. Prints the tables of doc/accuracy.md."""

import argparse
import resource
from pathlib import Path
from time import process_time

import numpy as np
from _common import print_machine, print_table, timed
from matplotlib.figure import Figure
from references import DATA, PUBLIC, cthyb_case, dip, nrg_case, public_case

import triqs_ded as ded
from triqs_ded._lattice.bethe import bethe_loop

curves = {}


def size(result, seconds):
    return f"{result.n_sites}, {result.n_samples}", f"{seconds:.0f}"


def green_errors(case, result):
    reported = result.green(1j * case.wn, error="total").max()
    return f"{case.green_deviation(result).max():.1e}", f"{reported:.1e}"


def cold_row(name, case, seconds, result):
    nrg = case.nrg
    curves[name] = case, result
    weight = 100 * (result.quasiparticle_weight / nrg["Z"] - 1)
    return (
        name,
        *size(result, seconds),
        f"{case.spectral_distance(result):.3f}",
        f"{weight:+.1f} ({100 * result.total_errors.quasiparticle_weight / nrg['Z']:.1f})",
        f"{result.density - nrg['n_d']:+.4f}",
        f"{result.double_occupancy - nrg['double_occ']:+.4f}",
        f"{100 * np.max(case.green_deviation(result) / np.abs(nrg['G_iw'])):.2f}",
        *green_errors(case, result),
    )


def cold_rows():
    for path in sorted((DATA / "nrg").glob("[fs]*_T0.npz")):
        case = nrg_case(path.stem)
        yield cold_row(path.stem, case, *timed(case.solve, process_time))
    seconds, steps = timed(lambda: list(bethe_loop(2.0, tolerance=3e-3)), process_time)
    name = "dmft_bethe_U2_T0"
    yield cold_row(name, nrg_case(name), seconds / len(steps), steps[-1][0])


def warm_rows():
    for beta in (5, 20, 100):
        for noise in (0, 1e-4):
            case = nrg_case(f"flat_U3_e-1.5_G0.3_b{beta}", noise)
            seconds, result = timed(case.solve, process_time)
            curves[f"flat band, β = {beta}, noisy Δ(iωₙ)"] = case, result
            distance = f"{case.spectral_distance(result):.3f}"
            yield beta, noise, *size(result, seconds), distance, *green_errors(case, result)


def matsubara_rows(cases):
    for name, case in cases.items():
        seconds, result = timed(case.solve, process_time)
        curves[name] = case, result
        yield name, *size(result, seconds), *green_errors(case, result)


def band_rows():
    w = np.linspace(0.55, 4, 300)
    for u in (2.0, 4.0):
        *_, (result, _) = bethe_loop(u, beta=20.0)
        bath, n = result._run.problem.baths[0].bath, result.n_sites
        results = [
            result,
            *(
                ded.solve(bath, -u / 2, u, beta=20, n_sites=k, n_samples=512)
                for k in (n - 1, n + 1)
            ),
        ]
        spectra = np.array([r.spectral_function(w) for r in results])
        curves[f"Bethe lattice, U = {u:g}, β = 20"] = results
        change = np.abs(spectra - spectra[0]).max() / spectra[0].max()
        yield u, n, ", ".join(f"{dip(a):.0%}" for a in spectra), f"{change:.0%}"


def draw_beside_nrg(axes, name):
    case, result = curves[name]
    w = np.sinh(np.linspace(-1, 1, 801) * 6) * 4.5 / np.sinh(6)
    axes.plot(case.nrg["w"], case.nrg["A"], "k--", lw=1, label="NRG")
    axes.plot(w, result.spectral_function(w), lw=1.4, label="triqs_ded")
    axes.set(xlim=(-4.5, 4.5), ylim=(0, None), xlabel="ω", ylabel="A(ω)", title=name)


def draw_bands(axes, name):
    w = np.linspace(-4, 4, 801)
    for result in curves[name]:
        axes.plot(w, result.spectral_function(w), lw=1, label=f"{result.n_sites} sites")
    axes.set(xlabel="ω", ylabel="A(ω)", ylim=(0, None), title=name)


def draw_beside_cthyb(axes, name):
    case, result = curves[name]
    wn = case.wn[:12]
    ours = axes.plot(wn, result.green(1j * wn).imag.T, lw=1)
    theirs = axes.plot(wn, case.green[None][:, :12].imag.T, "k.", ms=4)
    ours[0].set_label("triqs_ded")
    theirs[0].set_label("CTHYB")
    axes.set(xlabel="ωₙ", ylabel="Im G(iωₙ)", title=name)


def draw(path, painter, names, columns=3):
    if not all(name in curves for name in names):
        return
    rows = -(-len(names) // columns)
    figure = Figure(figsize=(4 * columns, 3 * rows), layout="constrained")
    for axes, name in zip(figure.subplots(rows, columns).flat, names, strict=True):
        painter(axes, name)
        axes.legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=80)


def main():
    groups = ["cold", "warm", "matsubara", "bands"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=groups, default=groups)
    parser.add_argument("--images", type=Path, help="the folder for the pictures")
    arguments = parser.parse_args()
    print_machine()
    common, errors = ("Sites, samples", "CPU, s"), ("ΔG", "Reported")
    if "cold" in arguments.only:
        columns = "L1", "Z, % (reported)", "n_d", "⟨n↑n↓⟩", "G, %"
        print_table(("Case", *common, *columns, *errors), cold_rows())
    if "warm" in arguments.only:
        print_table(("β", "Noise", *common, "L1", *errors), warm_rows())
    cases = {}
    if "matsubara" in arguments.only:
        public = ["Hubbard_Atom", "SIAM_Discrete_Bath", "SIAM_Wide_Band", "La2CuO4"]
        cases |= {name: public_case(name) for name in public if PUBLIC.is_dir()}
        cases |= {name: cthyb_case(name) for name in ("bethe_U2_b20", "bethe_U4_b20")}
    if cases:
        print_table(("Case", *common, *errors), matsubara_rows(cases))
    if "bands" in arguments.only:
        print_table(("U", "n", "Deepest dip at n, n − 1, n + 1", "Largest change"), band_rows())
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")

    if folder := arguments.images:
        flat = [
            f"flat_U3_e{key}_T0" for key in ("-1.5_G0.3", "-2.5_G0.3", "-1.5_G0.2", "-1.5_G0.9")
        ]
        warm = [f"flat band, β = {beta}, noisy Δ(iωₙ)" for beta in (100, 20, 5)]
        draw(folder / "readme.png", draw_beside_nrg, [flat[0], flat[1], warm[1]])
        draw(
            folder / "nrg.png",
            draw_beside_nrg,
            [*flat, "semi_U2_e-1_T0", "dmft_bethe_U2_T0", *warm],
        )
        draw(
            folder / "bands.png", draw_bands, [f"Bethe lattice, U = {u}, β = 20" for u in (2, 4)], 2
        )
        draw(folder / "cthyb.png", draw_beside_cthyb, ["bethe_U2_b20", "bethe_U4_b20"], 2)


if __name__ == "__main__":
    main()
