"""Paramagnetic DMFT for a Wannier model: from a _hr.dat file to A(k, ω) and the mass enhancement.

All orbitals of the file form one correlated shell. Without a file, a doped square lattice is used.
"""

import argparse
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from _band_plot import plot_spectra
from _wannier import (
    WannierModel,
    fermi_poles,
    k_path,
    lattice_green,
    local_green,
    read_hr,
    write_square_lattice,
)
from scipy.optimize import brentq

import triqs_ded as ded

ROUGH = {"n_sites": 3, "n_samples": 32}
NEGLIGIBLE = 1e-4
"""In eV. Wannier90 rounds each hopping to six decimals."""


@dataclass(frozen=True)
class Lattice:
    h_k: np.ndarray
    electrons: float
    wn: np.ndarray
    """The Matsubara frequencies on which the solver gets Δ."""
    poles: np.ndarray
    weights: np.ndarray

    def excess_charge(self, trace_at_poles: np.ndarray) -> float:
        return self.h_k.shape[-1] + 2 * self.weights @ trace_at_poles.real - self.electrons

    def chemical_potential(self, sigma_at_poles: np.ndarray) -> float:
        levels = np.array([np.linalg.eigvals(self.h_k + sigma) for sigma in sigma_at_poles])

        def excess(mu: float) -> float:
            g_bands = 1 / (self.poles[:, None, None] + mu - levels)
            return self.excess_charge(g_bands.sum(axis=2).mean(axis=1))

        return brentq(excess, levels.real.min() - 5, levels.real.max() + 5, xtol=1e-7)

    def impurity(self, mu: float, sigma: np.ndarray) -> tuple[list[ded.MatsubaraBath], np.ndarray]:
        """A bath for each orbital, and the matrix of local levels."""
        z, unit = 1j * self.wn, np.eye(sigma.shape[-1])
        levels = self.h_k.mean(axis=0) - mu * unit
        g_local = local_green(self.h_k, z + mu, sigma)
        delta = z[:, None, None] * unit - levels - sigma - np.linalg.inv(g_local)
        for name, size in (
            ("an off-diagonal hybridization", np.abs(delta * (1 - unit)).max()),
            ("a complex local hopping", np.abs(levels.imag).max()),
        ):
            if size > NEGLIGIBLE:
                raise ValueError(f"the model has {name} of {size:.3g} eV, which this loop lacks")
        baths = [ded.MatsubaraBath(self.wn, delta[:, a, a]) for a in range(len(unit))]
        return baths, np.where(np.abs(levels) > NEGLIGIBLE, levels.real, 0)


def make_lattice(model: WannierModel, args: argparse.Namespace) -> Lattice:
    if not 0 < args.electrons < 2 * model.n_orbitals:
        raise ValueError(f"--electrons must lie between 0 and {2 * model.n_orbitals}")
    h_k = model.hamiltonian(model.mesh(args.n_k))
    reach = np.ptp(np.linalg.eigvalsh(h_k)) + 2 * model.n_orbitals * args.U + 5
    # Δ is smooth at high frequencies, so few of them need a k-sum.
    indices = np.unique(np.geomspace(1, 8 + args.beta * reach, 80).astype(int)) - 1
    wn = (2 * indices + 1) * np.pi / args.beta
    return Lattice(h_k, args.electrons, wn, *fermi_poles(args.beta, reach))


def sigma_matrices(result: ded.Result, z: np.ndarray) -> np.ndarray:
    return np.moveaxis(result.sigma(z, matrix=True), -1, 0)


def run_dmft(lattice: Lattice, args: argparse.Namespace) -> tuple[ded.Result, float]:
    """The last impurity solution, and the chemical potential that goes with it."""
    n, n_wn = lattice.h_k.shape[-1], len(lattice.wn)
    z = np.concatenate([1j * lattice.wn, lattice.poles])
    hartree_per_electron = (args.U + (n - 1) * (2 * args.U - 5 * args.J)) / (2 * n) * np.eye(n)
    sigma = np.tile(lattice.electrons * hartree_per_electron + 0j, (len(z), 1, 1))

    for step in range(args.rough_iterations + args.iterations):
        rough = step < args.rough_iterations
        mu = lattice.chemical_potential(sigma[n_wn:])
        baths, levels = lattice.impurity(mu, sigma[:n_wn])
        size = ROUGH if rough else {"n_sites": args.n_sites, "n_samples": args.n_samples}
        with warnings.catch_warnings():
            if rough:
                warnings.simplefilter("ignore", ded.AccuracyWarning)
            result = ded.solve(baths, eps_d=levels, U=args.U, J=args.J, beta=args.beta, **size)
        # The charge is the slowest mode of the loop. Taking out the Hartree term of its excess,
        # which is zero at convergence, speeds that mode up.
        excess = lattice.excess_charge(result.green(lattice.poles).sum(axis=0))
        difference = sigma_matrices(result, z) - excess * hartree_per_electron - sigma
        sigma += args.mixing * difference
        change = np.abs(difference).max()
        print(
            f"{step + 1:3d}  mu = {mu:.4f}  n = {result.density.sum():.4f}  "
            f"Z = {result.quasiparticle_weight.round(3)}  change of Sigma = {change:.4f}  "
            f"({result.n_sites} sites, {result.n_samples} samples)",
            flush=True,
        )
        if not rough and change < args.tolerance:
            break
    else:
        print(f"Not converged: Sigma still changes by more than {args.tolerance:g} eV.")
    return result, lattice.chemical_potential(sigma_matrices(result, lattice.poles))


def report_masses(result: ded.Result) -> np.ndarray:
    masses = 1 / result.quasiparticle_weight
    errors = result.total_errors.quasiparticle_weight * masses**2
    for orbital, (n, mass, error) in enumerate(zip(result.density, masses, errors, strict=True)):
        print(f"orbital {orbital + 1}: n = {n:.3f}, m*/m = {mass:.3f} +- {error:.3f}")
    return masses


def write_spectra(
    model: WannierModel, lattice: Lattice, result: ded.Result, mu: float, args: argparse.Namespace
) -> None:
    masses = report_masses(result)
    w = np.linspace(*args.window, 401)
    z = w + mu + 1j * args.eta
    sigma = np.moveaxis(result.sigma_real_axis(w, matrix=True), -1, 0)

    labels, corners = zip(*args.path, strict=True)
    k = k_path(np.array(corners), 80)
    h_path = model.hamiltonian(k)
    g_path = np.array([lattice_green(h_path, *at) for at in zip(z, sigma, strict=True)])
    a_kw = -np.einsum("wkaa->kw", g_path).imag / np.pi
    a_local = -np.einsum("waa->wa", local_green(lattice.h_k, z, sigma)).imag / np.pi
    bare_mu = lattice.chemical_potential(np.zeros((len(lattice.poles), 1, 1)))
    bands = np.linalg.eigvalsh(h_path) - bare_mu

    spectra = {"w": w, "a_kw": a_kw, "bands": bands, "a_local": a_local, "sigma": sigma}
    result.save(f"{args.output}.h5")
    np.savez(f"{args.output}.npz", k=k, mu=mu, masses=masses, **spectra)
    plot_spectra(Path(f"{args.output}.png"), labels=list(labels), masses=masses, **spectra)
    print(f"Wrote {args.output}.png, {args.output}.npz and {args.output}.h5")


def corner(text: str) -> tuple[str, tuple[float, float, float]]:
    label, coordinates = text.split("=")
    k1, k2, k3 = map(float, coordinates.split(","))
    return label, (k1, k2, k3)


def positive(text: str) -> float:
    if not 0 < float(text) < np.inf:
        raise ValueError(text)
    return float(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("hr_file", nargs="?", type=Path, help="a Wannier90 _hr.dat file, in eV")
    add("--electrons", type=float, help="in the cell, both spins; required with a file")
    add("--U", type=positive, help="in eV; required with a file")
    add("--J", type=float, default=0.0, help="Hund's coupling")
    add("--beta", type=positive, default=25.0, help="in 1/eV")
    add("--n-k", type=int, help="k-points along each axis")
    add("--n-sites", type=int, help="as in ded.solve")
    add("--n-samples", type=int, help="as in ded.solve")
    add("--iterations", type=int, default=20, help="the most iterations")
    add("--rough-iterations", type=int, default=0, help="cheap ones with three sites, made first")
    add("--mixing", type=positive, default=0.7, help="the share of the new self-energy")
    add("--tolerance", type=positive, default=0.01, help="on the change of Sigma, in eV")
    square = ["Γ=0,0,0", "X=.5,0,0", "M=.5,.5,0", "Γ=0,0,0"]
    add("--path", type=corner, nargs="+", default=[*map(corner, square)], metavar="NAME=K1,K2,K3")
    add("--window", type=float, nargs=2, default=(-3.0, 4.0), metavar=("LOW", "HIGH"))
    add("--eta", type=positive, default=0.02, help="added to the frequency in the spectra")
    add("--output", default="wannier_dmft", help="the stem of the output files")
    add("--quick", action="store_true", help="a rough run of a few seconds")
    if parser.parse_known_args()[0].quick:
        parser.set_defaults(n_sites=4, n_samples=32, n_k=48, tolerance=0.03)
    args = parser.parse_args()
    if args.hr_file and None in (args.electrons, args.U):
        parser.error("a _hr.dat file needs --electrons and --U")
    if args.iterations < 1 or (args.n_k is not None and args.n_k < 2):
        parser.error("--iterations must be at least 1, and --n-k at least 2")
    if len(args.path) < 2 or not args.window[0] < args.window[1]:
        parser.error("--path needs two corners or more, and --window needs LOW < HIGH")
    return args


def main() -> None:
    args = parse_arguments()
    if args.hr_file is None:
        args.hr_file = Path(f"{args.output}_hr.dat")
        write_square_lattice(args.hr_file, t=0.4, t_diagonal=-0.08)
        args.electrons = 0.85 if args.electrons is None else args.electrons
        args.U = args.U or 3.0
    model = read_hr(args.hr_file)
    args.n_k = args.n_k or (20 if model.vectors.any(axis=0).all() else 96)
    lattice = make_lattice(model, args)
    write_spectra(model, lattice, *run_dmft(lattice, args), args)


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
