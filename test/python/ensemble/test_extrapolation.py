"""Two cuts give the result of the full basis, and what must be positive stays so."""

from dataclasses import replace

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._ensemble.careful import CarefulModels
from triqs_ded._ensemble.extrapolation import extrapolated_density, without_cut
from triqs_ded._ensemble.measurement import DensitySums
from triqs_ded._ensemble.team import Team
from triqs_ded._ensemble.tilt import tilted
from triqs_ded._planning.careful import checks

Z = 1j * np.pi / 20 * np.array([1, 3, 11, 61])


@pytest.fixture(scope="module")
def hund():
    """With a cut, in 9 sites."""
    return ded.solve([ded.Semicircle()] * 3, -1.9, 2.5, J=0.45, beta=20, n_sites=3, tolerance=1)


def with_main(result, plan, ensemble):
    [part] = result._run.parts
    design = replace(part.design, plans={"main": plan})
    part = replace(part, design=design, ensembles={"main": ensemble})
    return ded.Result(replace(result._run, parts=[part]))


def test_the_limit_is_causal_and_within_its_error_of_the_full_basis(hund):
    [part] = hund._run.parts
    plan, models = part.design.plan, CarefulModels(part.symmetry)
    full = replace(plan, cut=0.0, drawn_states=0.0, extrapolated=False)
    models.solve([plan, full], Team())
    exact = with_main(hund, full, models.limit(full))
    signed = with_main(hund, plan, models.limit(plan))
    assert signed._run.parts[0].ensembles["main"].residues.min() < 0
    assert part.ensembles["main"].residues.min() >= 0
    np.testing.assert_allclose(hund.sigma(Z), signed.sigma(Z), atol=1e-4)
    np.testing.assert_allclose(hund.sigma_moments(), signed.sigma_moments(), rtol=1e-4)
    of_cut = hund._run.parts[0].ensembles["coarser"]
    change = np.abs(with_main(hund, plan, of_cut).green(Z) - hund.green(Z)).max()
    assert np.abs(hund.green(Z) - exact.green(Z)).max() < 2 * checks(part.design)[-1].share * change


def test_the_limit_of_a_large_model_gains_on_its_finer_cut():
    """That of a small one need not: its lists are soon complete, and its error falls faster."""
    hund = ded.solve([ded.Semicircle()] * 3, -2.4, 4, J=0.67, beta=100, n_sites=5, tolerance=1)
    [part] = hund._run.parts
    plan, models = replace(part.design.plan, twists=1), CarefulModels(part.symmetry)
    sharp = replace(plan, cut=plan.cut / 6)
    models.solve([plan, sharp], Team())
    exact = with_main(hund, plan, models.limit(sharp)).green(Z)
    limit, fine = (with_main(hund, plan, x(plan)).green(Z) for x in (models.limit, models.sums))
    assert np.abs(limit - exact).max() < np.abs(fine - exact).max() / 2


def test_the_density_matrix_is_one_and_has_the_density(hund):
    matrix = hund._density_matrix()
    assert np.linalg.eigvalsh(matrix).min() > -1e-12
    assert np.trace(matrix) == pytest.approx(1)
    states = hund.atomic_states()
    assert states.particles @ states.probability == pytest.approx(hund.density.sum(), abs=1e-4)


def test_a_negative_probability_is_removed():
    def sums(first):
        elements = np.array([[0, 0], [1, 1]])
        return DensitySums(weight=np.ones(1), elements=elements, sums=np.c_[first, 1 - first])

    assert without_cut(0.01, 0.1) < 0
    limit = extrapolated_density(sums(0.01), sums(0.1))
    assert (limit.elements.tolist(), limit.sums.tolist()) == ([[1, 1]], [[1.0]])


@pytest.mark.parametrize("seed", range(8))
def test_a_tilt_meets_the_sums_of_other_positive_residues(seed):
    random, width, x = np.random.default_rng(seed), 1 + seed % 4, np.linspace(-5, 5, 200)
    unit = 1j if seed > 3 else 0
    amplitudes = random.normal(size=(len(x), width, width, 2)) @ [1, unit]
    shift = 0.1 * random.normal(size=(width, width, 2)) @ [1, unit]
    moved = (np.eye(width) + np.sin(x)[:, None, None] * shift) @ amplitudes
    start, other = (a @ a.conj().swapaxes(1, 2) for a in (amplitudes, moved))
    poles = 1 / (1j * np.geomspace(0.2, 30, 10)[:, None] - x)
    kernels = np.r_[poles.real, poles.imag]
    targets = np.tensordot(kernels, other, 1)
    found = tilted(start, kernels, targets)
    assert np.linalg.eigvalsh(found).min() > -1e-12
    misfit, before = (np.abs(np.tensordot(kernels, r, 1) - targets).max() for r in (found, start))
    assert misfit < 1e-2 * before
