import pickle
import shutil

import h5py
import numpy as np
import pytest
from references import DATA

import triqs_ded as ded
from triqs_ded._results.observables import frota_half_width
from triqs_ded._run import storage

Z = np.array([[0.1j, 1 + 0.2j, 3j]])
W = np.linspace(-2, 2, 41)
WN = np.pi / 10 * np.arange(1, 100, 2)
BATHS = {
    "flat": lambda: ded.FlatBand(0.5),
    "semicircle": ded.Semicircle,
    "discrete": lambda: ded.DiscreteBath([0.2], [0.5]),
    "atom": lambda: None,
    "real axis": lambda: ded.RealAxisBath(W, -np.exp(-W * W)),
    "matsubara": lambda: ded.MatsubaraBath(WN, ded.Semicircle()(1j * WN)),
    "matsubara levels": lambda: ded.MatsubaraBath(WN, 1 / (1j * WN - 0.3)),
    "magnetic": lambda: {"up": ded.FlatBand(0.5), "down": ded.FlatBand(0.3)},
    "two orbitals": lambda: [ded.Semicircle(), None],
}
pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")


def solve(bath):
    return ded.solve(bath, eps_d=-1.0, U=2.5, beta=10, n_sites=3, n_samples=32)


@pytest.fixture(scope="module")
def result():
    return solve(ded.FlatBand(0.5))


def test_shapes_follow_the_argument(result):
    assert result.sigma(Z).shape == result.green(Z, error="total").shape == Z.shape
    assert result.sigma(Z, matrix=True).shape == (1, 1, *Z.shape)
    assert isinstance(result.green(1j), complex)
    assert isinstance(result.density, float)
    assert result.sigma(np.empty(0, complex)).shape == (0,)
    listed = solve([ded.FlatBand(0.5)])
    assert listed.spectral_function(W).shape == (1, len(W))
    assert listed.density.shape == (1,)


def test_the_real_axis_is_the_limit_of_the_complex_plane(result):
    np.testing.assert_allclose(
        result.green_real_axis(W, broadening=0, eta=0.1), result.green(W + 0.1j)
    )
    np.testing.assert_allclose(result.sigma_real_axis(W, eta=3), result.sigma(W + 3j), atol=5e-3)
    constant, weight = result.sigma_moments()
    assert result.sigma(1e6j) == pytest.approx(constant + weight / 1e6j, abs=1e-10)
    assert constant == pytest.approx(2.5 * result.occupations(), rel=1e-5)


def test_bad_arguments(result):
    with pytest.raises(ValueError, match="Im z > 0"):
        result.sigma(W)
    with pytest.raises(ValueError, match="w must be real"):
        result.spectral_function(Z)
    with pytest.raises(ValueError, match="did you mean 'down'"):
        result.green(Z, spin="dwn")
    with pytest.raises(ValueError, match="broadening"):
        result.spectral_function(W, broadening=-1)


def test_the_frota_fit_recovers_a_half_width():
    w = 1e-3 * np.sinh(np.linspace(-8, 8, 401))
    shape = np.sqrt(0.01j / (w - 0.004 + 0.01j)).real
    assert frota_half_width(w, shape) == pytest.approx(0.02542, rel=2e-3)
    assert np.isnan(frota_half_width(w, w * w))


def test_print_and_plot(result, tmp_path):
    assert f"{result.double_occupancy:.5g}" in str(result)
    figure = result.plot(tmp_path / "spectrum.png")
    w, spectrum = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(spectrum, result.spectral_function(w))
    assert (tmp_path / "spectrum.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", BATHS)
def test_save_and_load_keep_everything(kind, tmp_path):
    saved = solve(BATHS[kind]())
    saved.save(tmp_path / "run.h5")
    text = str(saved)
    for loaded in (ded.load(tmp_path / "run.h5"), pickle.loads(pickle.dumps(saved))):
        assert str(loaded) == text
        for error in (None, "total"):
            np.testing.assert_array_equal(
                loaded.spectral_function(W, error=error), saved.spectral_function(W, error=error)
            )
        np.testing.assert_array_equal(loaded.extend(5).green(Z), saved.extend(5).green(Z))


def test_format_version_2_opens():
    loaded, expected = ded.load(DATA / "result_v2.h5"), np.load(DATA / "result_v2.npz")
    for name, found in (
        ("green", loaded.green(expected["z"], matrix=True)),
        ("spectrum", loaded.spectral_function(expected["w"], matrix=True)),
        ("density_error", loaded.total_errors.density),
    ):
        np.testing.assert_allclose(found, expected[name], rtol=1e-8, atol=1e-12)
    assert loaded.extend(2).n_samples == loaded.n_samples + 2


def test_format_version_1_opens():
    loaded = ded.load(DATA / "result_v1.h5")
    expected = np.load(DATA / "result_v1.npz")
    np.testing.assert_allclose(
        loaded.green(expected["z"], spin="up"), expected["green"], rtol=1e-10
    )
    np.testing.assert_allclose(
        loaded.spectral_function(expected["w"]), expected["spectrum"], rtol=1e-8
    )
    np.testing.assert_allclose(
        loaded.total_errors.density, expected["density_error"], rtol=1e-8, atol=1e-14
    )
    with pytest.warns(ded.InputWarning, match="drawn anew"):
        assert loaded.extend(2).n_samples == loaded.n_samples + 2


def test_a_failed_save_leaves_the_old_file_whole(result, tmp_path, monkeypatch):
    path = tmp_path / "run.h5"
    result.save(path)
    before = path.read_bytes()

    def full_disk(group, _):
        group["half"] = np.ones(10)
        raise OSError("No space left on device")

    monkeypatch.setattr(storage, "_write", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def edit(change):
    def apply(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return apply


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "truncated"),
        (lambda path: path.write_text("w A"), "not an HDF5 file"),
        (edit(lambda file: file.attrs.pop("format")), "not a triqs_ded result"),
        (edit(lambda file: file.attrs.modify("format_version", 99)), "version 99.*upgrade"),
        (edit(lambda file: file.pop("parts/0/ensembles/0/spectrum")), "damaged"),
    ],
)
def test_unreadable_files(damage, message, tmp_path):
    path = tmp_path / "run.h5"
    shutil.copy(DATA / "result_v1.h5", path)
    damage(path)
    with pytest.raises(ValueError, match=message):
        ded.load(path)
