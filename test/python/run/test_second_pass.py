"""What a second pass finds is kept, saved, and never outlives its samples."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._ensemble.engine import Engine
from triqs_ded._results import driver
from version_1 import FOLDER, PROBLEMS, SIZE

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")

DATA = Path(__file__).parents[2] / "data"


def solve(n_samples=20):
    return ded.solve(ded.Semicircle(), -0.7, 2, beta=20, n_sites=3, n_samples=n_samples)


def readings(r):
    kinds = (None, "total")
    return np.r_[
        [r.susceptibility(0, name, error=x) for name in ("spin", "charge") for x in kinds],
        [r._density_matrix(x)[0, 0] for x in kinds],
    ]


def forbid_solving(monkeypatch):
    monkeypatch.setattr(Engine, "solve", lambda *_, **__: pytest.fail("samples were solved again"))


def test_it_is_saved_and_not_repeated(tmp_path, monkeypatch):
    r = solve()
    r.save(tmp_path / "before.h5")
    expected = readings(r)
    np.testing.assert_array_equal(readings(ded.load(tmp_path / "before.h5")), expected)
    r.save(tmp_path / "after.h5")
    forbid_solving(monkeypatch)
    for copy in (r, ded.load(tmp_path / "after.h5"), pickle.loads(pickle.dumps(r))):
        np.testing.assert_array_equal(readings(copy), expected)


def test_the_summary_needs_none(monkeypatch):
    r, old = solve(), ded.load(DATA / "result_v2.h5")
    forbid_solving(monkeypatch)
    assert f"{r.interaction_energy:.5g}" in str(r).splitlines()[-1]
    assert "interaction energy" not in str(old)


def test_an_extended_result_measures_all_its_samples():
    r = solve()
    before = readings(r)
    np.testing.assert_array_equal(readings(r.extend(17)), readings(solve(37)))
    np.testing.assert_array_equal(readings(r), before)


def test_format_version_3_opens(monkeypatch):
    loaded, expected = ded.load(DATA / "result_v3.h5"), np.load(DATA / "result_v3.npz")
    forbid_solving(monkeypatch)
    for name, found in (
        ("green", loaded.green(expected["z"])),
        ("susceptibility", loaded.susceptibility(expected["z"], "charge")),
        ("susceptibility_error", loaded.susceptibility(expected["z"], "charge", error="total")),
        ("probability", loaded.atomic_states().probability),
        ("interaction_energy", loaded.interaction_energy),
    ):
        np.testing.assert_allclose(found, expected[name], rtol=1e-8, atol=1e-12)


@pytest.mark.filterwarnings("ignore::triqs_ded.InputWarning")
def test_an_older_file_gets_its_energy_from_the_density_matrix():
    old = ded.load(DATA / "result_v2.h5")
    error = np.hypot(old.errors.interaction_energy, 2 * old.errors.double_occupancy[0])
    assert old.interaction_energy == pytest.approx(2 * old.double_occupancy[0], abs=4 * error)
    assert error < 0.2 * old.interaction_energy


def test_an_earlier_rule_is_replaced_with_one_warning(tmp_path, monkeypatch):
    old = ded.load(FOLDER / "attraction.h5")
    with pytest.warns(ded.InputWarning, match="new samples") as caught:
        found = readings(old)
    assert len(caught) == 1
    monkeypatch.setattr(driver, "takes_careful_models", lambda *_: False)
    fresh = readings(ded.solve(**PROBLEMS["attraction"], **SIZE))
    np.testing.assert_array_equal(found[::2], fresh[::2])
    old.save(tmp_path / "again.h5")
    forbid_solving(monkeypatch)
    np.testing.assert_array_equal(readings(ded.load(tmp_path / "again.h5")), found)
