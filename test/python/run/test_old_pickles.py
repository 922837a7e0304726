"""Pickles that release 1.0 wrote, each with values that it gave then."""

import gzip
import pickle

import numpy as np
import pytest
from references import DATA

import triqs_ded as ded


def read(name):
    return pickle.loads(gzip.decompress((DATA / f"{name}_v1.pickle.gz").read_bytes()))


def test_results_and_baths():
    stored = read("result")
    z = stored["z"]
    for result, green, error in stored["results"]:
        assert isinstance(result, ded.Result)
        np.testing.assert_allclose(result.green(z, spin="up"), green, rtol=1e-10)
        np.testing.assert_allclose(result.total_errors.density, error, rtol=1e-8, atol=1e-14)
    for bath, delta in stored["baths"]:
        np.testing.assert_allclose(bath(z), delta, rtol=1e-12)
    assert stored["warning"] is ded.AccuracyWarning


def test_a_solver():
    pytest.importorskip("triqs_helpers")
    stored = read("solver")
    solver = stored["solver"]
    assert isinstance(solver, ded.DEDSolver)
    np.testing.assert_array_equal(solver.Sigma_iw["up"].data, stored["sigma"])
    np.testing.assert_allclose(
        solver.result.sigma(1j * np.pi / solver.beta), stored["sigma"][solver.n_iw, 0, 0]
    )
