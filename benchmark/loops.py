"""DMFT loops on the Bethe lattice through DEDSolver, at default settings.

python benchmark/loops.py [cthyb] [inputs] [seeds] [noise] [hilbert]
"""

import argparse
import time
from pathlib import Path

import numpy as np

from triqs_ded import DEDSolver

DATA = Path(__file__).resolve().parents[1] / "test" / "data" / "cthyb"
GF_STRUCT = [("up", 1), ("down", 1)]
CONVERGED = 1e-5


def points(container):
    mesh = container.mesh
    return np.array([complex(x) for x in (mesh.values() if hasattr(mesh, "values") else mesh)])


def semicircle(z):
    return 2 / (z + np.sqrt(z - 1) * np.sqrt(z + 1))


def fill(container, values):
    for _, g in container:
        g.data[...] = values[:, None, None]


def on_positive(container):
    z = points(container)
    return z[z.imag > 0], container["up"].data[z.imag > 0, 0, 0]


def bethe_loop(beta, u, *, n_iterations=40, stop=CONVERGED, noise=0.0, seed=0, lattice=False):
    """Without mixing or symmetrization. Returns the solver, the changes of G, and the times.

    Δ = t² G takes the impurity's G, or with `lattice` the lattice's. In a cold metal the first
    form oscillates for many iterations, whatever the solver.
    """
    solver, random = DEDSolver(beta, GF_STRUCT), np.random.default_rng(0)
    z = points(solver.G_iw)
    fill(solver.G_iw, semicircle(z))
    changes, seconds = [], []
    while len(changes) < n_iterations and (not changes or changes[-1] >= stop):
        before = solver.G_iw.copy()
        for name, weiss in solver.G0_iw:
            scatter = noise * random.normal(size=(len(z), 2)) @ [1, 1j]
            green = before[name].data[:, 0, 0]
            if lattice and changes:
                green = semicircle(z + u / 2 - solver.Sigma_iw[name].data[:, 0, 0])
            weiss.data[:, 0, 0] = 1 / (z + u / 2 - green / 4) + scatter
        start = time.perf_counter(), time.process_time()
        solver.solve(h_int=u, random_seed=seed)
        seconds.append((time.perf_counter() - start[0], time.process_time() - start[1]))
        changes.append(max(np.abs(g.data - before[name].data).max() for name, g in solver.G_iw))
    return solver, changes, np.median(seconds, axis=0)


def describe(changes, seconds):
    return (
        f"last change {changes[-1]:.1e} after {len(changes)} iterations, "
        f"each {seconds[0]:.1f} s ({seconds[1]:.1f} s of CPU)"
    )


def cthyb():
    """Converged loops against those of CTHYB."""
    for name in ("bethe_U2_b20", "bethe_U4_b20"):
        reference = np.load(DATA / f"{name}.npz")
        solver, changes, seconds = bethe_loop(float(reference["beta"]), float(reference["U"]))
        expected = reference["G_iw"][0]
        deviation = np.abs(on_positive(solver.G_iw)[1][: len(expected)] - expected).max()
        print(f"  {name}: max |dG| = {deviation:.1e}; {describe(changes, seconds)}")


def solve_semicircle(green=semicircle, **meshes):
    solver = DEDSolver(20.0, GF_STRUCT, **meshes)
    z = points(solver.G0_iw)
    fill(solver.G0_iw, 1 / (z + 0.7 - green(z) / 4))
    solver.solve(h_int=2.0)
    return solver


def compare(label, solver, reference):
    z, sigma = on_positive(solver.Sigma_iw)
    deviation = np.abs(sigma - reference.result.sigma(z)).max()
    error = reference.result.sigma(z, error="statistical").max()
    print(f"  {label}: max |dSigma| = {deviation:.1e}; the statistical error is {error:.1e}")


def inputs():
    """Other inputs against G0_iw, for U = 2, a level at -0.7 and beta = 20."""
    reference, solver = solve_semicircle(), DEDSolver(20.0, GF_STRUCT, delta_interface=True)
    angles = np.pi * np.arange(1, 400) / 400
    x, weights = np.cos(angles), np.sin(angles) ** 2 / 200
    kernel = -np.exp(-np.outer(points(solver.Delta_tau), x)) / (1 + np.exp(-20 * x))
    fill(solver.Delta_tau, kernel @ weights / 4)
    solver.solve(h_int=2.0, h_loc0=-0.7)
    compare("Delta_tau", solver, reference)
    try:
        from triqs.gf import MeshDLRImFreq
    except ImportError:
        print("  DLR: not run, since it needs TRIQS")
        return
    compare("DLR", solve_semicircle(iw_mesh=MeshDLRImFreq(20.0, "Fermion", 10.0, 1e-10)), reference)


def hilbert():
    """A Weiss field from a numerical Hilbert transform, against the analytic one."""
    x = np.linspace(-1, 1, 1000)
    weights = np.sqrt(1 - x**2) / np.sqrt(1 - x**2).sum()
    solver = solve_semicircle(lambda z: 1 / (z[:, None] - x) @ weights)
    compare("1000 energies", solver, solve_semicircle())


def seeds():
    """beta = 200 and U = 2 with five seeds. The non-interacting -Im G(0) is 2."""
    for seed in range(5):
        solver, changes, seconds = bethe_loop(200.0, 2.0, seed=seed, lattice=True)
        result, first = solver.result, on_positive(solver.G_iw)[1][0]
        print(
            f"  seed {seed}: -Im G(iw0) = {-first.imag:.4f}, Z = {result.quasiparticle_weight:.4f} "
            f"+- {result.errors.quasiparticle_weight:.4f}; {describe(changes, seconds)}"
        )


def noise():
    """30 iterations at beta = 20 and U = 2, with complex noise of 1e-12 in each spin's G0."""
    solver, changes, seconds = bethe_loop(20.0, 2.0, n_iterations=30, stop=0, noise=1e-12)
    up, down = solver.G_iw["up"].data, solver.G_iw["down"].data
    print(
        f"  max |Re G| = {np.abs(up.real).max():.1e}, max |G_up - G_down| = "
        f"{np.abs(up - down).max():.1e}; {describe(changes, seconds)}"
    )


if __name__ == "__main__":
    rows = {row.__name__: row for row in (cthyb, inputs, hilbert, seeds, noise)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help="all by default")
    names = parser.parse_args().rows or list(rows)
    if not set(names) <= set(rows):
        parser.error(f"choose among {', '.join(rows)}")
    for name in names:
        print(rows[name].__doc__, flush=True)
        rows[name]()
