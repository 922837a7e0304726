"""Which set of models answers, and when the rough one is drawn."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from references import DATA

import triqs_ded as ded
from mpi_helpers import run_on_ranks
from triqs_ded._ensemble import team
from triqs_ded._ensemble.engine import Engine

INPUTS = {"eps_d": -0.7, "U": 2.0, "beta": 10.0, "n_sites": 4, "n_samples": 32}
W, Z = np.linspace(-2, 2, 9), 1j * np.pi / 10 * np.array([1, 3, 40])


def solve(**changes):
    return ded.solve(ded.Semicircle(), **INPUTS | changes)


@pytest.fixture(scope="module")
def eager():
    return solve(spectrum=True)


@pytest.fixture
def no_samples(monkeypatch):
    monkeypatch.delattr(Engine, "add_samples")


def test_the_imaginary_axis_and_the_scalars_draw_no_samples(eager, no_samples, tmp_path):
    r = solve()
    for read in (
        lambda x: x.sigma(Z, error="total"),
        lambda x: x.green(Z),
        lambda x: x.susceptibility(2j * np.pi / 10 * np.arange(3), error="total"),
        lambda x: x.atomic_states().probability,
        lambda x: [x.density, x.total_errors.quasiparticle_weight, x.interaction_energy],
        lambda x: [x.n_sites, x.n_samples, x.acceptance, *x.frequencies(5)],
    ):
        np.testing.assert_array_equal(read(r), read(eager))
    r.save(tmp_path / "r.h5")
    assert "twists" in repr(pickle.loads(pickle.dumps(r)))
    assert "on first use" in str(r)
    assert "Kondo" not in str(r)


@pytest.mark.parametrize(
    "read",
    [
        lambda r: r.spectral_function(W),
        lambda r: r.sigma([1j, 1 + 1j]),
        lambda r: r.green(0.1j),
        lambda r: r.susceptibility_real_axis(W),
        lambda r: r.susceptibility(1 + 1j),
        lambda r: r.kondo_half_width,
    ],
)
def test_no_value_depends_on_when_the_samples_are_drawn(read, eager, tmp_path):
    late = solve()
    late.save(tmp_path / "r.h5")
    before = late.sigma(Z)
    for r in (late, ded.load(tmp_path / "r.h5")):
        np.testing.assert_array_equal(read(r), read(eager))
        np.testing.assert_array_equal(r.sigma(Z), before)
        assert "32 samples" in str(r)


def test_a_file_keeps_the_samples_once_they_are_drawn(eager, no_samples, tmp_path):
    eager.save(tmp_path / "r.h5")
    found = ded.load(tmp_path / "r.h5").spectral_function(W, error="total")
    np.testing.assert_array_equal(found, eager.spectral_function(W, error="total"))


def test_the_two_sets_agree_within_their_errors(eager):
    z = Z + 1e-9
    allowed = 3 * np.hypot(eager.green(Z, error="total"), eager.green(z, error="total")).max()
    assert 0 < np.abs(eager.green(z) - eager.green(Z)).max() < allowed


@pytest.mark.parametrize("max_time", [None, 1e6])
def test_extend_counts_rough_samples(eager, max_time):
    expected = solve(n_samples=40).spectral_function(W)
    for start in (solve(max_time=max_time), eager):
        longer = start.extend(8)
        assert (start.n_samples, longer.n_samples) == (32, 40)
        np.testing.assert_allclose(longer.spectral_function(W), expected, rtol=1e-10)
        np.testing.assert_array_equal(longer.sigma(Z), start.sigma(Z))


def test_the_default_number_of_samples_is_known_before_they_are_drawn():
    r = solve(n_sites=3, n_samples=None)
    promised = r.n_samples
    assert "on first use" in str(r)
    r.spectral_function(W)
    assert f"{promised} samples" in str(r)


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
@pytest.mark.parametrize("changes", [{"beta": np.inf}, {"beta": 1e5}, {"sampling": "independent"}])
def test_one_set_serves_both_axes_of_a_cold_or_a_published_run(changes):
    r = solve(**changes)
    assert "careful" not in str(r)
    np.testing.assert_allclose(r.green(Z + 1e-9), r.green(Z), atol=1e-7)


def test_the_careful_poles_stand_in_where_the_time_allows_no_samples(monkeypatch):
    options = {"J": 0.3, "beta": 20, "n_sites": 5, "tolerance": 1, "max_time": 1e6}
    r = ded.solve([ded.Semicircle()] * 2, -2, 2, **options)
    monkeypatch.setattr(team, "time", SimpleNamespace(monotonic=lambda: np.inf))
    w = np.linspace(-30, 30, 3001)
    with pytest.warns(ded.AccuracyWarning, match="too short for the samples"):
        spectrum = r.spectral_function(w)
    np.testing.assert_allclose(spectrum.sum(axis=1) * 0.02, 1, atol=0.01)
    assert r.n_samples == 0


def test_one_rank_may_ask_alone_and_all_may_share(eager, tmp_path):
    code = f"""
import numpy as np, triqs_ded as ded
from mpi4py.MPI import COMM_WORLD as comm
late, shared = (ded.solve(ded.Semicircle(), **{INPUTS}, spectrum=x, comm=comm) for x in (0, 1))
if comm.rank:
    np.save("found.npy", [r.spectral_function({W.tolist()}) for r in (late, shared)])
assert late.extend(8, comm=comm).n_samples == 40
"""
    run_on_ranks(2, ["-c", code], tmp_path)
    for found in np.load(tmp_path / "found.npy"):
        np.testing.assert_allclose(found, eager.spectral_function(W), rtol=1e-9)


def test_a_late_draw_leaves_a_checkpoint_alone_that_is_no_longer_its_own(tmp_path, monkeypatch):
    path = tmp_path / "run.h5"
    monkeypatch.chdir(tmp_path)
    removed = solve(checkpoint="run.h5")
    path.unlink()
    replaced = solve(checkpoint="run.h5")
    replaced.extend(8).save(path)
    for result in (removed, replaced):
        result.spectral_function(W)
    assert ded.load(path).n_samples == 40
    path.unlink()
    own = solve(checkpoint="run.h5")
    monkeypatch.chdir(tmp_path.parent)
    own.spectral_function(W)
    assert "32 samples" in str(ded.load(path))


def test_a_bad_spectrum_is_refused():
    with pytest.raises(ValueError, match="spectrum='yes'; give True or False"):
        solve(spectrum="yes")


def stored_values(r):
    return {"sigma": r.sigma(Z), "error": r.sigma(Z, error="total"), "A": r.spectral_function(W)}


def test_format_version_4_opens(no_samples):
    expected = np.load(DATA / "result_v4.npz")
    for name, found in stored_values(ded.load(DATA / "result_v4.h5")).items():
        np.testing.assert_allclose(found, expected[name], rtol=1e-8, atol=1e-12)


if __name__ == "__main__":
    sample = solve(n_sites=3, n_samples=2, spectrum=True)
    sample.save(DATA / "result_v4.h5")
    np.savez(DATA / "result_v4.npz", **stored_values(sample))
