"""DMFT for a Wannier model: from a _hr.dat file to A(k, ω) and the mass enhancement.

The cell has one correlated shell. Without a file, a doped square lattice is used.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from _band_plot import plot_spectra
from _lattice import Lattice, make_lattice
from _wannier import (
    WannierModel,
    k_path,
    lattice_green,
    read_hr,
    scattered_points,
    write_square_lattice,
)
from threadpoolctl import threadpool_limits

import triqs_ded as ded

ROUGH = {"n_sites": 3, "n_samples": 32}
QUICK = {"n_sites": 4, "n_samples": 32, "tolerance": 0.03}
QUICK_SHELL = {"n_sites": 3, "n_samples": 16, "iterations": 2, "tolerance": 0.2, "mixing": 1}
"""For several orbitals, where even such an iteration takes seconds."""


def matrices(values: np.ndarray) -> np.ndarray:
    """From the solver's [a, b, frequency] to [frequency, a, b]."""
    return np.moveaxis(values, -1, 0)


def run_dmft(lattice: Lattice, args: argparse.Namespace) -> tuple[ded.Result, float]:
    """The last impurity solution, and the double counting that goes with it."""
    n, n_wn, unit = lattice.n_correlated, len(lattice.wn), np.eye(len(lattice.shell))
    z = np.concatenate([1j * lattice.wn, lattice.poles])
    hartree_per_electron = (args.U + (n - 1) * (2 * args.U - 5 * args.J)) / (2 * n)
    start = 0 if lattice.has_ligands else lattice.electrons * hartree_per_electron
    sigma = np.tile(start * unit + 0j, (len(z), 1, 1))

    for step in range(args.rough_iterations + args.iterations):
        rough = step < args.rough_iterations
        mu = lattice.chemical_potential(sigma[n_wn:])
        charge = lattice.charge(lattice.shell_green(lattice.poles + mu, sigma[n_wn:]))
        mean_repulsion = hartree_per_electron * 2 * n / (2 * n - 1)
        double_counting = mean_repulsion * (charge - 0.5) if lattice.has_ligands else 0.0
        bath, levels = lattice.impurity(mu, sigma[:n_wn])
        size = ROUGH if rough else {"n_sites": args.n_sites, "n_samples": args.n_samples}
        with warnings.catch_warnings():
            if rough:
                warnings.simplefilter("ignore", ded.AccuracyWarning)
            result = ded.solve(
                bath,
                eps_d=levels - double_counting * unit,
                U=args.U,
                J=args.J,
                beta=args.beta,
                spin_orbitals=lattice.spinors,
                **size,
            )
        # The charge is the slowest mode of the loop. Taking out the Hartree term of its excess,
        # which is zero at convergence, speeds that mode up.
        excess = lattice.charge(matrices(result.green(lattice.poles, matrix=True))) - charge
        shift = double_counting + excess * hartree_per_electron
        difference = matrices(result.sigma(z, matrix=True)) - shift * unit - sigma
        sigma += args.mixing * difference
        change = np.abs(difference).max()
        print(
            f"{step + 1:3d}  mu = {mu:.4f}  n = {result.density.sum():.4f}  "
            f"Z = {result.quasiparticle_weight.round(3)}  change of Sigma = {change:.4f}  "
            f"({result.n_sites} sites)",
            flush=True,
        )
        if not rough and change < args.tolerance:
            break
    else:
        print(f"Not converged: Sigma still changes by more than {args.tolerance:g} eV.")
    return result, double_counting


def report_masses(result: ded.Result) -> np.ndarray:
    masses = 1 / result.quasiparticle_weight
    errors = result.total_errors.quasiparticle_weight * masses**2
    for orbital, (n, mass, error) in enumerate(zip(result.density, masses, errors, strict=True)):
        print(f"orbital {orbital + 1}: n = {n:.3f}, m*/m = {mass:.3f} +- {error:.3f}")
    return masses


def write_spectra(
    model: WannierModel,
    lattice: Lattice,
    result: ded.Result,
    double_counting: float,
    args: argparse.Namespace,
) -> None:
    masses, shift = report_masses(result), double_counting * np.eye(len(lattice.shell))
    mu = lattice.chemical_potential(matrices(result.sigma(lattice.poles, matrix=True)) - shift)
    w = np.linspace(*args.window, 401)
    z, sigma = w + mu + 1j * args.eta, matrices(result.sigma_real_axis(w, matrix=True))

    labels, corners = zip(*args.path, strict=True)
    k = k_path(np.array(corners), 80)
    h_path, embedded = model.hamiltonian(k), lattice.embedded(sigma - shift)
    g_path = np.array([lattice_green(h_path, *at) for at in zip(z, embedded, strict=True)])
    a_kw = -np.einsum("wkaa->kw", g_path).imag / np.pi
    fine = replace(lattice, h_k=model.hamiltonian(scattered_points(4 * len(lattice.h_k))))
    a_local = -np.einsum("waa->wa", fine.shell_green(z, sigma - shift)).imag / np.pi
    bare_mu = lattice.chemical_potential(np.zeros((len(lattice.poles), *shift.shape)))
    bands = np.linalg.eigvalsh(h_path) - bare_mu

    spectra = {"w": w, "a_kw": a_kw, "bands": bands, "a_local": a_local, "sigma": sigma}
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


def orbitals(flag: str, numbers: Sequence[int], model: WannierModel) -> list[int]:
    if (
        len(set(numbers)) < len(numbers)
        or not 1 <= min(numbers) <= max(numbers) <= model.n_orbitals
    ):
        raise ValueError(f"{flag} takes different orbitals between 1 and {model.n_orbitals}")
    return [number - 1 for number in numbers]


def parse_arguments(**defaults: float) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("hr_file", nargs="?", type=Path, help="a Wannier90 _hr.dat file, in eV")
    add("--electrons", type=float, help="in the cell, both spins; required with a file")
    add("--U", type=positive, help="in eV; required with a file")
    add("--J", type=float, default=0.0, help="Hund's coupling")
    add("--shell", type=int, nargs="+", help="the correlated orbitals, from 1; by default all")
    add("--spinors", choices=("interleaved", "blocks"), help="how a file with spin orders it")
    add("--spin-orbit", type=float, help="adds this coupling, in eV, to the orbitals of --t2g")
    add("--t2g", type=int, nargs=3, default=(1, 2, 3), metavar=("YZ", "XZ", "XY"))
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
    add("--quick", action="store_true", help="a rough run of some seconds")
    parser.set_defaults(**defaults)
    args = parser.parse_args()
    if args.hr_file and None in (args.electrons, args.U):
        parser.error("a _hr.dat file needs --electrons and --U")
    if args.iterations < 1 or (args.n_k is not None and args.n_k < 2):
        parser.error("--iterations must be at least 1, and --n-k at least 2")
    if len(args.path) < 2 or not args.window[0] < args.window[1]:
        parser.error("--path needs two corners or more, and --window needs LOW < HIGH")
    return args


def default_sizes(model: WannierModel, n_correlated: int, quick: bool) -> dict[str, float]:
    is_bulk = model.vectors.any(axis=0).all()
    if not quick:
        return {"n_k": 20 if is_bulk else 96}
    if n_correlated == 1:
        return QUICK | {"n_k": 14 if is_bulk else 48}
    return QUICK_SHELL | {"n_k": 8 if is_bulk else 24}


def check_output(stem: str) -> None:
    """Before the loop, which may take hours."""
    for path in (Path(stem + suffix) for suffix in (".h5", ".npz", ".png")):
        place = path if path.exists() else path.parent
        if path.is_dir() or not path.parent.is_dir() or not os.access(place, os.W_OK):
            raise OSError(f"cannot write {path}; give --output a name in a writable folder")


def save(result: ded.Result, stem: str) -> None:
    """In the home folder, if the one of --output has gone or filled up in the meantime."""
    try:
        result.save(f"{stem}.h5")
    except OSError as error:
        spare = Path.home() / f"{Path(stem).name}_{os.urandom(4).hex()}.h5"
        with suppress(OSError):
            result.save(spare)
        raise OSError(f"{error}; saved {spare} instead" if spare.exists() else error) from None


def main() -> None:
    args = parse_arguments()
    check_output(args.output)
    if args.hr_file is None:
        args.hr_file = Path(f"{args.output}_hr.dat")
        write_square_lattice(args.hr_file, t=0.4, t_diagonal=-0.08)
        args.electrons = 0.85 if args.electrons is None else args.electrons
        args.U = args.U or 3.0
    model = read_hr(args.hr_file)
    if args.spinors:
        model = model.as_spinors(interleaved=args.spinors == "interleaved")
    if args.spin_orbit:
        model = model.with_spin_orbit(args.spin_orbit, orbitals("--t2g", args.t2g, model))
    shell = orbitals("--shell", args.shell or range(1, model.n_orbitals + 1), model)
    model_choice = {"electrons": args.electrons, "U": args.U}
    args = parse_arguments(**model_choice, **default_sizes(model, len(shell), args.quick))
    lattice = make_lattice(model, shell, args)
    # The matrices are small, and threads would only wait for one another.
    with threadpool_limits(1, "blas"):
        result, double_counting = run_dmft(lattice, args)
        save(result, args.output)
        write_spectra(model, lattice, result, double_counting, args)


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
