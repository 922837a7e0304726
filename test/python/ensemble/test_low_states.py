"""Selected determinants find the thermal states that the full basis has, also at crossings."""

from dataclasses import replace

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._ensemble.engine import Engine

W = np.linspace(-4, 4, 801)


def assert_same_states(n_orbitals, n_sites, centre, half_width, height, **inputs):
    shape = np.sqrt(np.clip(1 - ((abs(W) - centre) / half_width) ** 2, 0, None))
    baths = [ded.RealAxisBath(W, -height * shape)] * n_orbitals
    [part] = ded.solve(baths, **inputs, max_time=1e-9)._run.parts
    plan = replace(part.design.plan, n_sites=n_sites, drawn_states=0.0)
    selected, full = (
        Engine(part.symmetry, replace(plan, cut=cut)).solve(0, 3, 1)[0] for cut in (1.5e-4, 0.0)
    )
    # A lost state of a low multiplet would take a tenth of the weight or more.
    np.testing.assert_allclose(
        selected["particle_distribution"], full["particle_distribution"], atol=0.03
    )


pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")


@pytest.mark.parametrize("seed", range(8))
def test_near_a_crossing_of_charges(seed):
    random = np.random.default_rng(seed)
    u, share = random.choice([2, 4, 8, 20]), random.choice([0.05, 0.15, 0.25])
    level = -u * (1 - 3 * share) + random.normal(0, 0.2)
    band = random.choice([[0, 1], [0.3, 0.2], [1, 0.5]])
    assert_same_states(2, 4, *band, 0.1, eps_d=level, U=u, J=share * u, beta=150)


def test_a_sector_whose_energy_converges_late_is_kept():
    assert_same_states(3, 3, 0, 1, 0.4, eps_d=-8.71, U=8, J=1.2, beta=300)
