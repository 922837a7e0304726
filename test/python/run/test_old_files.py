"""A file keeps the Σ of the rule that drew its samples, and never mixes them with another's."""

import shutil
import warnings
from unittest import mock

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._results import driver
from version_1 import FOLDER, PROBLEMS, SIZE, Z

pytestmark = [
    pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning"),
    pytest.mark.parametrize("name", PROBLEMS),
]


def assert_is_fresh(result, name, n_samples):
    """Its samples go on serving both axes."""
    with mock.patch.object(driver, "takes_careful_models", return_value=False):
        fresh = ded.solve(**PROBLEMS[name], **SIZE | {"n_samples": n_samples})
    assert result.n_samples == n_samples
    for kind in (None, "total"):
        np.testing.assert_array_equal(result.sigma(Z, error=kind), fresh.sigma(Z, error=kind))


def test_sigma_is_unchanged_also_when_saved_again(name, tmp_path):
    loaded = ded.load(FOLDER / f"{name}.h5")
    loaded.save(tmp_path / "again.h5")
    for result in (loaded, ded.load(tmp_path / "again.h5")):
        found = [result.sigma(Z, error=kind) for kind in (None, "total")]
        np.testing.assert_allclose(found, np.load(FOLDER / "sigma.npz")[name], rtol=1e-10)


@pytest.mark.parametrize("saved_again", [False, True])
def test_extending_draws_all_samples_anew_and_says_so_once(name, saved_again, tmp_path):
    old = ded.load(FOLDER / f"{name}.h5")
    if saved_again:
        old.save(tmp_path / "again.h5")
        old = ded.load(tmp_path / "again.h5")
    with pytest.warns(ded.InputWarning, match="drawn anew"):
        extended = old.extend(3, n_threads=1)
    assert_is_fresh(extended, name, old.n_samples + 3)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ded.InputWarning)
        assert_is_fresh(extended.extend(2, n_threads=1), name, old.n_samples + 5)


@pytest.mark.parametrize("n_samples", [SIZE["n_samples"], 9])
def test_resuming_draws_all_samples_anew_and_says_so(name, n_samples, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.h5", tmp_path)
    with pytest.warns(ded.InputWarning, match="drawn anew"):
        resumed = ded.solve(**PROBLEMS[name], **SIZE | {"n_samples": n_samples}, checkpoint=path)
    assert_is_fresh(resumed, name, n_samples)
    assert_is_fresh(ded.load(path), name, n_samples)
