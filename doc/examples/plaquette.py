"""Cellular DMFT for the half-filled square lattice, on a 2 × 2 plaquette. The hopping is 1.

The four sites are the solver's orbitals, and share one matrix bath. The loop starts from the
Σ of the atom.
"""

import argparse
import warnings

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import triqs_ded as ded

SITES = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
UNIT = np.eye(4)
MOMENTA = {"(0, 0)": (0, 0), "(π, 0)": (1, 0), "(π, π)": (1, 1)}


def superlattice_hopping(n_k: int) -> np.ndarray:
    """t[k, i, j] between the sites of a plaquette and those of its neighbours."""
    axis = 2 * np.pi * np.arange(n_k) / n_k
    k = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    steps = SITES[None] - SITES[:, None]
    neighbours = np.abs(steps).sum(axis=-1) == 1
    return -(1 + np.exp(-1j * np.einsum("kx,ijx->kij", k, steps))) * neighbours


def run_loop(args: argparse.Namespace) -> ded.Result:
    t_k = superlattice_hopping(24)
    wn = np.pi / args.beta * (2 * np.unique(np.geomspace(1, 20 * args.beta, 50).astype(int)) - 1)
    z = 1j * wn[:, None, None] * UNIT
    levels = t_k.mean(axis=0).real - args.U / 2 * UNIT
    on_site = args.U * np.einsum("ab,ac,ad->abcd", UNIT, UNIT, UNIT)
    sigma, green = args.U / 2 * UNIT + args.U**2 / 4 * np.linalg.inv(z), 0 * z
    for step in range(1, args.iterations + 1):
        g_cluster = np.linalg.inv((z + args.U / 2 * UNIT - sigma)[:, None] - t_k).mean(axis=1)
        bath = ded.MatsubaraBath(wn, z - levels - sigma - np.linalg.inv(g_cluster))
        size = {"n_sites": args.n_sites, "n_samples": args.n_samples}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ded.AccuracyWarning)
            result = ded.solve(bath, levels, on_site, beta=args.beta, **size)
        sigma = np.moveaxis(result.sigma(1j * wn, matrix=True), -1, 0)
        new = np.moveaxis(result.green(1j * wn, matrix=True), -1, 0)
        change, green = np.abs(new - green).max(), new
        print(f"{step:3d}  change of G = {change:.4f}", flush=True)
        if change < args.tolerance:
            break
    else:
        print("Not converged.")
    print(f"{result.density.mean():.3f} electrons on a site")
    return result


def draw(result: ded.Result) -> None:
    w = np.linspace(-8, 8, 641)
    spectrum = result.spectral_function(w, matrix=True, eta=0.1)
    sigma = result.sigma_real_axis(w, matrix=True, eta=0.1)
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for name, momentum in MOMENTA.items():
        wave = (-1.0) ** (SITES @ momentum) / 2
        left.plot(w, np.einsum("i,ijw,j->w", wave, spectrum, wave), label=f"K = {name}")
        right.plot(w, -np.einsum("i,ijw,j->w", wave, sigma, wave).imag)
    left.set(xlabel="ω / t", ylabel="A(K, ω)", xlim=w[[0, -1]], ylim=(0, None))
    right.set(xlabel="ω / t", ylabel="−Im Σ(K, ω)", xlim=w[[0, -1]], ylim=(0, None))
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    figure.savefig("plaquette.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--U", type=float, default=8.0)
    add("--beta", type=float, default=10.0)
    add("--n-sites", type=int, default=3, help="as in ded.solve")
    add("--n-samples", type=int, default=64, help="as in ded.solve")
    add("--iterations", type=int, default=12, help="the most iterations")
    add("--tolerance", type=float, default=0.003, help="on the change of G")
    add("--quick", action="store_true", help="a rough run of a few seconds")
    if parser.parse_known_args()[0].quick:
        parser.set_defaults(n_sites=2, n_samples=4, iterations=1)
    with threadpool_limits(1, "blas"):
        result = run_loop(parser.parse_args())
        result.save("plaquette.h5")
        draw(result)


if __name__ == "__main__":
    main()
