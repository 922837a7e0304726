"""Runs TRIQS/cthyb and TRIQS/ctseg on a real problem with equal spins, and estimates G(iωₙ)."""

import os
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import triqs_cthyb
from _common import timed
from scipy.special import spherical_jn
from triqs.operators import Operator, c, c_dag

SPINS = ("up", "down")


@dataclass(frozen=True, eq=False)
class Model:
    """Functions of the frequency have the axes [frequency, orbital, orbital]."""

    beta: float
    levels: np.ndarray
    U: np.ndarray
    delta: object
    """A function of complex frequencies."""
    wn: np.ndarray
    green: np.ndarray
    """The reference."""
    n_tau: int = 10001
    equal_orbitals: bool = False
    """Then Δ and G are multiples of the unit matrix."""
    particle_hole: bool = False


class Measurement(NamedTuple):
    seconds: float
    sign: float
    green: np.ndarray
    improved: np.ndarray | None
    """F = Σ G, where the solver measures it."""


@contextmanager
def _silence():
    """Both solvers print from C++."""
    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            sys.stdout.flush()
            os.dup2(kept, 1)
            os.close(kept)


@cache
def _hybridization(model):
    """The constant of Δ, and the rest as Δ(τ)."""
    steps = model.n_tau - 1
    z = 1j * np.pi / model.beta * (2 * np.arange(steps // 2) + 1)
    far = model.delta(np.array([1e6j]))[0]
    constant, weight = far.real, -1e6 * far.imag
    rest = model.delta(z) - constant - weight / z[:, None, None]
    phases = np.exp(-1j * np.pi * np.arange(steps) / steps)[:, None, None]
    values = 2 / model.beta * (phases * np.fft.fft(rest, steps, axis=0)).real
    return constant, np.concatenate([values, -values[:1]]) - weight / 2


def _on_frequencies(model, bins):
    """The first and the last bin are half as wide as the others, and meet."""
    steps = len(bins) - 1
    joined = np.concatenate([(bins[:1] - bins[-1:]) / 2, bins[1:-1]])
    phases = np.exp(1j * np.pi * np.arange(steps) / steps)[:, None, None]
    return model.beta * np.fft.ifft(phases * joined, axis=0)[: len(model.wn)]


def _hamiltonian(levels, tensor, index):
    one_body, interaction = Operator(), Operator()
    for s in SPINS:
        for a, b in np.argwhere(np.abs(levels) > 1e-12):
            one_body += levels[a, b] * c_dag(*index(s, a)) * c(*index(s, b))
        for t in SPINS:
            for a, b, k, m in np.argwhere(np.abs(tensor) > 1e-12):
                created = c_dag(*index(s, a)) * c_dag(*index(t, b))
                interaction += tensor[a, b, k, m] / 2 * created * c(*index(t, m)) * c(*index(s, k))
    return {"h_loc0": one_body, "h_int": interaction}


def measure(model, solver, n_moves, seed, *, warm_up, length_cycle, angle=0.0, **moves):
    """One run, averaged over equal flavors. `angle` turns the basis of two orbitals."""
    n, (constant, delta) = len(model.levels), _hybridization(model)
    basis = np.eye(n)
    if angle:
        basis = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    size = 1 if model.equal_orbitals else n
    tensor = np.einsum("abcd,ai,bj,ck,dl->ijkl", model.U, *[basis] * 4)
    settings = moves | _hamiltonian(
        basis.T @ (model.levels + constant) @ basis,
        tensor,
        lambda spin, a: (f"{spin}_{a // size}", int(a % size)),
    )
    shape = {"beta": model.beta, "n_tau": model.n_tau}
    shape["gf_struct"] = [(f"{spin}_{k}", size) for spin in SPINS for k in range(n // size)]
    with _silence():
        if solver == "ctseg":
            import triqs_ctseg

            qmc = triqs_ctseg.Solver(**shape, n_tau_bosonic=3)
            settings |= {"measure_F_tau": True, "n_tau_G": 4001}
            settings |= {"measure_pert_order": False, "measure_densities": False}
        else:
            qmc = triqs_cthyb.Solver(**shape, delta_interface=True)
            settings |= {"perform_post_proc": False}
        for _, block in qmc.Delta_tau:
            block.data[:] = (basis.T @ delta @ basis)[:, :size, :size]
        settings |= {"length_cycle": length_cycle, "n_warmup_cycles": warm_up // length_cycle}
        settings |= {"n_cycles": max(n_moves // length_cycle, 1), "random_seed": seed}
        seconds, _ = timed(lambda: qmc.solve(**settings, verbosity=0), time.process_time)

    def averaged(blocks):
        bins = np.mean([block.data.real for _, block in blocks], axis=0)
        bins = bins * np.eye(n) if model.equal_orbitals else (bins + bins.swapaxes(1, 2)) / 2
        return basis @ _on_frequencies(model, bins) @ basis.T

    if solver == "ctseg":
        found = qmc.results
        return Measurement(seconds, 1.0, averaged(found.G_tau), averaged(found.F_tau))
    return Measurement(seconds, float(np.real(qmc.average_sign)), averaged(qmc.G_tau), None)


@cache
def _legendre_filter(model, bias):
    """Keeps the fewest Legendre coefficients that give the reference to within `bias`."""
    n = np.arange(len(model.wn))[:, None]
    for count in range(4, 200):
        orders = np.arange(count)
        basis = (-1.0) ** n * 1j ** (orders + 1) * spherical_jn(orders, (n + 0.5) * np.pi)
        inverse = np.linalg.pinv(np.r_[basis.real, basis.imag])

        def project(green, basis=basis, inverse=inverse):
            return np.tensordot(basis, np.tensordot(inverse, np.r_[green.real, green.imag], 1), 1)

        if np.abs(project(model.green) - model.green).max() < bias:
            return project
    raise ValueError(f"the reference is not smooth to {bias:g}")


def estimates(model, measurement, bias):
    """G(iωₙ) by each estimator that the measurement allows."""
    green, improved = measurement.green, measurement.improved
    found = {"G(τ)": green}
    if improved is not None:
        z = 1j * model.wn
        free = 1 / (z[:, None, None] - model.levels - model.delta(z))
        found["F / G"] = 1 / (1 / free - improved / green)
        found["G₀ + G₀ F"] = free * (1 + improved)
        found["G₀ + G₀ F and G(τ)"] = (found["G₀ + G₀ F"] + green) / 2
    project = _legendre_filter(model, bias)
    found |= {f"{name}, Legendre": project(values) for name, values in found.items()}
    return {name: 1j * g.imag if model.particle_hole else g for name, g in found.items()}
