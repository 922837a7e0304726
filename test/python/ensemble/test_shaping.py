"""The smoothing and the tilt, on densities that are known."""

import numpy as np
import pytest

from triqs_ded._ensemble.anchoring import Anchor
from triqs_ded._ensemble.smoothing import Density, fitted_smoothing
from triqs_ded._ensemble.sums import residue_basis

X = 0.005 * np.sinh(0.01 * np.arange(-900, 901))
STEPS, HEAT = np.gradient(X), 0.05
Y = HEAT * np.exp(np.arange(0, 7, 0.5))


def kernels(energies):
    values = 1 / (1j * Y[:, None] - energies)
    return np.r_[values.real, values.imag]


def smoothed(truth, seed):
    """Two ensembles with their own noise, and ripples that are out of step."""
    random, phase = np.random.default_rng(seed), 2 * np.pi * np.arcsinh(X / HEAT)
    main, smaller = (
        truth * STEPS * random.gamma(8, 1 / 8, len(X)) * (1 + 0.15 * np.cos(phase * k + k))
        for k in (1.3, 1.0)
    )
    density = Density(X, main)
    found = fitted_smoothing(density, Density(X, smaller), HEAT, HEAT)(density, main)
    assert found.sum() == pytest.approx(main.sum(), rel=1e-9)
    return found / STEPS


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_noise_and_ripples_go_whatever_the_law_at_the_fermi_level(power, seed):
    truth = (X * X + HEAT**2) ** power / (1 + X**4)
    np.testing.assert_allclose(
        *(x[abs(X) < 0.3] for x in (smoothed(truth, seed), truth)), rtol=0.15
    )


@pytest.mark.parametrize("centre", [-3.0, 0.0, 0.6])
def test_a_peak_that_stands_in_both_ensembles_stays(centre):
    width = 0.06 * np.hypot(centre, 8 * HEAT)
    truth = 0.1 / (1 + X**2) ** 2 + np.exp(-(((X - centre) / width) ** 2) / 2) / width
    assert smoothed(truth, 0).max() == pytest.approx(truth.max(), rel=0.3)


def random_weights(random, basis, centres):
    vectors = random.normal(size=(len(centres), 2, 2)) @ [1, 1j]
    peaks = np.exp(-(((X - centres[:, None]) / 0.3) ** 2)) * STEPS
    matrices = np.einsum("kw,ka,kb->wab", peaks, vectors, vectors.conj())
    return coordinates(matrices, basis)


def coordinates(matrices, basis):
    norms = np.linalg.norm(basis, axis=(1, 2))[:, None]
    return np.einsum("eab,wba->ew", basis, matrices).real / norms**2


def tilted(weights, wanted, basis):
    sums = kernels(X) @ wanted.T
    sizes = np.full(len(sums), 1.0)
    anchor = Anchor(
        kernels=kernels, sums=sums, sizes=sizes, errors=0 * sizes, basis=basis, core=HEAT
    )
    return anchor.tilted(X, weights)


@pytest.mark.parametrize("seed", range(3))
def test_the_tilt_meets_its_sums_stays_causal_and_singles_out_no_basis(seed):
    basis, centres = residue_basis([[[0, 1]]], False), np.linspace(-1.5, 1.5, 6)
    weights, wanted = (
        k * random_weights(np.random.default_rng(seed), basis, k * centres) for k in (1, 1.05)
    )
    found = tilted(weights, wanted, basis)
    before, after = (np.abs(kernels(X) @ (x - wanted).T).max() for x in (weights, found))
    assert after < 1e-3 < before / 50
    assert np.linalg.eigvalsh(np.tensordot(found.T, basis, 1)).min() > -1e-15

    def turned(x):
        turn = np.array([[0.6, 0.8j], [0.8j, 0.6]])
        return coordinates(turn @ np.tensordot(x.T, basis, 1) @ turn.conj().T, basis)

    np.testing.assert_allclose(
        tilted(turned(weights), turned(wanted), basis), turned(found), atol=1e-7
    )
