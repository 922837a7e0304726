"""The default cut and the drawn states, against the full basis with every thermal state."""

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._planning import budget

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")


@pytest.mark.parametrize(
    ("seed", "n_orbitals", "n_sites", "beta"), [(0, 2, 4, np.inf), (1, 3, 2, 30.0), (2, 2, 3, 6.0)]
)
def test_the_same_samples_agree_within_the_reported_error(
    seed, n_orbitals, n_sites, beta, monkeypatch
):
    rng = np.random.default_rng(seed)
    u = rng.uniform(1, 3)
    inputs = {
        "bath": [ded.Semicircle(width) for width in rng.uniform(0.7, 1.5, n_orbitals)],
        "eps_d": -u * rng.uniform(0.5, 0.8, n_orbitals),
        "U": u,
        "J": u * rng.uniform(0.1, 0.2),
        "beta": beta,
    }
    size = {"n_sites": n_sites, "n_samples": 6}
    monkeypatch.setattr(budget, "choose_cut", lambda *_: budget.CUT)
    selected = ded.solve(**inputs, **size)
    monkeypatch.setattr(budget, "choose_cut", lambda *_: 0.0)
    monkeypatch.setattr(budget, "choose_drawn_states", lambda *_: 0.0)
    full = ded.solve(**inputs, **size)
    z = 1j * np.array([0.2, 0.6, 2.0])
    deviation = np.abs(selected.green(z) - full.green(z))
    assert np.all(deviation <= selected.green(z, error="total"))
    # That error also holds what these two runs share. Without it, the cut and the draw remain.
    of_the_draw = 2 * selected.green(z, error="statistical") * np.isfinite(beta)
    assert np.all(deviation <= 1e-3 * np.abs(full.green(z)) + of_the_draw)
