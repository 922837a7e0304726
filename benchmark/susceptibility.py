"""Susceptibilities and multiplet weights against exact results, and against TRIQS/cthyb.

`bethe`: the symmetric Anderson model with U = 3 and a wide band at T = 0, against the Bethe ansatz
(Zlatić and Horvatić, Phys. Rev. B 28, 6904 (1983)), Shiba's relation and the sum rule.
`cthyb`: χ(τ) and the weights of the multiplets at β = 20. It needs TRIQS and triqs_cthyb.
`picture`: draws the figure of doc/susceptibilities.md.
"""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np
from _common import ROOT, print_machine, print_table, timed
from scipy.integrate import trapezoid

import triqs_ded as ded

BETHE_ANSATZ = {0.9: (0.52787, 0.25513), 0.5: (2.3664, 0.21822), 0.3: (16.181, 0.13832)}
BETA, N_TAU, N_RUNS = 20.0, 10, 12
PROBLEMS = {
    "one orbital": {"bath": [ded.Semicircle()], "eps_d": [-0.7], "U": 2.0, "J": 0.0},
    "two orbitals": {"bath": [ded.Semicircle()] * 2, "eps_d": [-1.5, -1.3], "U": 2.0, "J": 0.3},
}
NAMED = {"spin": (0.5, -0.5), "charge": (1.0, 1.0)}


def seconds_of(work):
    return timed(work, time.process_time)


def bethe_row(gamma, sizes):
    first, r = seconds_of(lambda: ded.solve(ded.FlatBand(gamma), -1.5, 3, n_threads=1, **sizes))
    second, _ = seconds_of(lambda: r.susceptibility(0))
    static = [
        f"{r.susceptibility(0, name) / exact - 1:+.1%} "
        f"± {r.susceptibility(0, name, error='statistical') / exact:.1%}"
        for name, exact in zip(NAMED, BETHE_ANSATZ[gamma], strict=True)
    ]
    w = np.geomspace(1e-6, 1e3, 1000)
    loss = r.susceptibility_real_axis(w).imag
    shiba = loss[0] / w[0] / (2 * np.pi * r.susceptibility(0) ** 2)
    weight = trapezoid(loss, w) / np.pi / ((r.density - 2 * r.double_occupancy) / 4)
    size, cost = f"{r.n_sites}, {r.n_samples}", f"{first:.1f} + {second:.1f}"
    return gamma, size, *static, f"{shiba - 1:+.1%}", f"{weight - 1:+.2%}", cost


def bethe(sizes):
    header = "Γ", "Sites, samples", "χ_spin", "χ_charge", "Shiba", "Sum rule", "CPU, s"
    print_table(header, (bethe_row(gamma, sizes) for gamma in BETHE_ANSATZ))


def picture(sizes):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 3, figsize=(11, 3.3), layout="constrained")
    w = np.geomspace(2e-4, 30, 300)

    def draw(panel, r, name, label):
        [line] = panel.plot(w, r.susceptibility_real_axis(w, name).imag, label=label)
        return line.get_color()

    for gamma, (static, _) in BETHE_ANSATZ.items():
        r = ded.solve(ded.FlatBand(gamma), -1.5, 3, n_threads=1, **sizes)
        color = draw(axes[0], r, "spin", f"Γ = {gamma}")
        axes[0].plot(
            w[w < 0.15 / static], 2 * np.pi * static**2 * w[w < 0.15 / static], ":", c=color
        )
        draw(axes[1], r, "charge", f"Γ = {gamma}")
    for beta in (500, 100, 20):
        r = ded.solve(ded.FlatBand(0.3), -1.5, 3, beta=beta, n_sites=7, n_samples=64, n_threads=1)
        draw(axes[2], r, "spin", f"β = {beta}")
    titles = "Spin, T = 0", "Charge, T = 0", "Spin, Γ = 0.3"
    for panel, title in zip(axes, titles, strict=True):
        panel.set(xscale="log", xlabel="ω", title=title, xlim=(w[0], w[-1]))
        panel.legend(frameon=False)
    axes[0].set(yscale="log", ylim=(1e-3, 20), ylabel="Im χ(ω)")
    axes[1].set(xscale="linear", xlim=(0, 10))
    figure.savefig(ROOT / "doc" / "images" / "susceptibility.png", dpi=90)


def run_cthyb(inputs, name, n_cycles, seed):
    """⟨O(τ) O(0)⟩, followed by the probability of each particle number and energy of the atom."""
    from triqs.operators import n
    from triqs.operators.util import U_matrix_kanamori, h_int_kanamori
    from triqs_cthyb import Solver

    count, spins = len(inputs["bath"]), ("up", "down")
    blocks = {f"{s}_{a}": (k, a) for k, s in enumerate(spins) for a in range(count)}
    solver = Solver(BETA, [(block, 1) for block in blocks], n_iw=200, n_tau=2001)
    for block, g0 in solver.G0_iw:
        a, wn = blocks[block][1], np.array([complex(point).imag for point in g0.mesh])
        values = 1 / (1j * np.abs(wn) - inputs["eps_d"][a] - inputs["bath"][a](1j * np.abs(wn)))
        g0.data[:, 0, 0] = np.where(wn > 0, values, values.conj())
    u, j = inputs["U"], inputs["J"]
    operator = sum(NAMED[name][spin] * n(block, 0) for block, (spin, _) in blocks.items())
    solver.solve(
        h_int=h_int_kanamori(spins, count, *U_matrix_kanamori(count, u, j), j, off_diag=False),
        n_cycles=n_cycles,
        length_cycle=50 * count,
        n_warmup_cycles=500,
        random_seed=seed,
        verbosity=0,
        measure_G_tau=False,
        perform_post_proc=False,
        measure_O_tau=(operator, operator),
        measure_density_matrix=True,
        use_norm_as_weight=True,
    )
    atom, weights = solver.h_loc_diagonalization, {}
    for k, (energies, rho) in enumerate(zip(atom.energies, solver.density_matrix, strict=True)):
        particles = int(atom.fock_states[k][0]).bit_count()
        for energy, weight in zip(energies, np.diagonal(rho).real, strict=True):
            key = particles, round(energy, 3)
            weights[key] = weights.get(key, 0) + weight
    values = solver.O_tau.data.real
    return np.r_[binned(values), [weights[key] for key in sorted(weights)]]


def binned(values):
    """Means over intervals of τ and of β − τ, since single points of cthyb's grid are noisy."""
    return ((values + values[::-1]) / 2)[1 : len(values) // 2 + 1].reshape(N_TAU, -1).mean(axis=1)


def cthyb_runs(label, name, options):
    """[run, value]"""
    path = options.keep / f"{label} {name} {options.n_cycles}.npy" if options.keep else None
    if path and path.exists():
        return np.load(path)
    # The runs of both operators measure the multiplets, and so must be independent.
    seeds = range(1 + list(NAMED).index(name), 1 + 2 * N_RUNS, 2)
    runs = [run_cthyb(PROBLEMS[label], name, options.n_cycles, seed) for seed in seeds]
    if path:
        np.save(path, runs)
    return np.array(runs)


def comparison(found, runs):
    mean, error = runs.mean(axis=0), runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    share = np.abs(found - mean) / (3 * error + 0.01 * np.abs(mean))
    return f"{np.abs(found - mean).max():.1e}", f"{error.max():.1e}", f"{share.max():.2f}"


def cthyb_rows(label, sizes, options):
    r = ded.solve(**PROBLEMS[label], beta=BETA, n_threads=1, **sizes)
    size = r._size
    runs = {name: cthyb_runs(label, name, options) for name in NAMED}
    for name, signs in NAMED.items():
        matrix = np.diag(np.repeat(signs, len(r.density)))
        found = binned(r._correlator_tau(np.linspace(0, BETA, 2001), matrix, matrix))
        yield label, size, f"{name}(τ)", *comparison(found, runs[name][:, :N_TAU])
    table, weights = r.atomic_states(), {}
    for particles, energy, weight in zip(
        table.particles, table.energy, table.probability, strict=True
    ):
        weights[particles, round(energy, 3)] = (
            weights.get((particles, round(energy, 3)), 0) + weight
        )
    found = np.array([weights[key] for key in sorted(weights)])
    yield label, size, "multiplets", *comparison(found, np.vstack([*runs.values()])[:, N_TAU:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["bethe", "cthyb", "picture"])
    parser.add_argument("--n-sites", type=int)
    parser.add_argument("--n-samples", type=int)
    parser.add_argument("--n-cycles", type=int, default=3000, help="of each of cthyb's runs")
    parser.add_argument("--keep", type=Path, help="a folder that keeps cthyb's runs")
    options = parser.parse_args()
    sizes = {"n_sites": options.n_sites, "n_samples": options.n_samples}
    if options.task == "picture":
        return picture(sizes)
    if options.task == "bethe":
        print_machine()
        return bethe(sizes)
    rows = list(itertools.chain(*(cthyb_rows(label, sizes, options) for label in PROBLEMS)))
    print_machine()
    header = "Largest difference", "cthyb's error", "Largest share of 3 σ + 1 %"
    return print_table(("Problem", "Sites, samples", "Quantity", *header), rows)


if __name__ == "__main__":
    main()
