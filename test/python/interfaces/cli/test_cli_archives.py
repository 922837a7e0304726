"""TRIQS archives. The fixture was written by TRIQS itself."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import triqs_ded as ded
from cli_support import ARCHIVE, SMALL, WN, W, refusal, run, semicircle
from triqs_ded._interfaces.cli.readers import Hints, archive

SOLVE = "solve --U 2 --eps-d -0.7 --delta copy.h5"


@pytest.fixture(autouse=True)
def _copy(tmp_path):
    shutil.copyfile(ARCHIVE, tmp_path / "copy.h5")


@pytest.mark.parametrize(
    ("hints", "z", "centres"),
    [
        (Hints(path="Delta_iw"), 1j * WN, [[0.2], [0.2]]),
        (Hints(path="/Delta_iw/down"), 1j * WN, [[0.2]]),
        (Hints(path="Delta_w"), W, [[0.2]]),
        (Hints(path="more/polarized"), 1j * WN, [[0.2], [-0.3]]),
        (Hints(path="more/polarized", block=["dn"]), 1j * WN, [[-0.3]]),
        (Hints(path="more/shells", block=["t2g"], orbital=[1, 0]), 1j * WN, [[-0.3, 0.2]]),
    ],
)
def test_the_chosen_function_is_read(hints, z, centres):
    curves = archive.read_archive("copy.h5", hints)
    np.testing.assert_allclose(curves.frequencies, z.real + z.imag, atol=1e-14)
    np.testing.assert_allclose(
        curves.values, semicircle(z, np.array(centres)[..., None]), atol=1e-7
    )


def test_an_older_layout_with_one_function_needs_no_path():
    with h5py.File("copy.h5") as source, h5py.File("old.h5", "w") as file:
        source.copy("Delta_iw/up", file, "hybridization")
        mesh = file["hybridization/mesh"]
        for name in ("beta", "statistic"):
            mesh.move(name, f"domain/{name}")
        for node in (mesh, mesh.parent):
            node.attrs["TRIQS_HDF5_data_scheme"] = np.bytes_(node.attrs.pop("Format"))
    curves = archive.read_archive("old.h5", Hints())
    assert (curves.beta, curves.quantity) == (20, "delta")
    np.testing.assert_allclose(curves.values[0, 0], semicircle(1j * WN))


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_delta_and_g0_give_the_solution_of_the_library():
    expected = ded.solve(
        ded.MatsubaraBath(WN, semicircle(1j * WN)), -0.7, 2, beta=20, n_sites=3, n_samples=32
    ).green(1j * WN)
    for flags in ("--path Delta_iw --eps-d -0.7", "--path G0_iw"):
        outcome = run(f"solve --U 2 --delta copy.h5 {flags} {SMALL} --formats h5")
        assert outcome.code == 0
        assert "those of beta = 20" in outcome.out
        np.testing.assert_allclose(ded.load("ded.h5").green(1j * WN), expected, atol=2e-3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--path one of Delta_iw, Delta_w, G0_iw"),
        ("--path Delta", "no Gf or BlockGf at 'Delta'"),
        ("--path more/shells", "blocks eg, t2g; give --block"),
        ("--path more/shells --block t2g", "give --orbital"),
        ("--path more/shells --block t2g --orbital 2", "among 0 to 1"),
        ("--path more/shells --block eg --orbital 0", "off-diagonal terms of up to 0.05"),
        ("--path more/shells --block t2g --orbital 0 1 --eps-d 1 2 3", "--eps-d has 3 levels"),
        ("--path more/Delta_tau", "has 5 imaginary times"),
        ("--path Delta_w --block up", "omit --block"),
        ("--path G0_iw", "omit --eps-d"),
        ("--path Delta_iw --beta 10", "suggests --beta 20"),
        ("--path Delta_iw --columns w,im", "--columns does not apply"),
        ("--path Delta_iw -o copy", "is the input"),
        ("--path Delta_iw --checkpoint ./copy.h5", "is the input"),
    ],
)
def test_what_is_unclear_or_unfit_is_refused(flags, cause):
    assert cause in refusal(f"{SOLVE} {flags}")
    assert Path("copy.h5").read_bytes() == ARCHIVE.read_bytes()


def test_a_function_of_imaginary_time():
    in_time = -0.25 * np.exp(-0.3 * np.linspace(0, 20, 401)) / (1 + np.exp(-6))
    with h5py.File("copy.h5", "a") as file:
        function = file["more/Delta_tau"]
        del function["data"]
        function["data"], function["mesh/n_tau"][()] = in_time[:, None, None], 401
    curves = archive.read_archive("copy.h5", Hints(path="more/Delta_tau"))
    assert curves.beta == 20
    np.testing.assert_allclose(curves.values[0, 0], 0.25 / (1j * WN - 0.3), atol=1e-9)


def test_a_truncated_file():
    Path("copy.h5").write_bytes(ARCHIVE.read_bytes()[:9000])
    assert "truncated" in refusal(SOLVE)
    assert "truncated" in refusal("show copy.h5")


def test_a_foreign_file():
    with h5py.File("copy.h5", "w") as file:
        file["temperatures"] = [1.0, 2.0]
    assert "holds no TRIQS Gf" in refusal(SOLVE)
    assert "not a triqs_ded result" in refusal("show copy.h5")


def test_a_missing_entry():
    with h5py.File("copy.h5", "a") as file:
        del file["G0_iw/mesh/beta"]
    assert "damaged" in refusal(f"{SOLVE} --path G0_iw")


def test_a_huge_function_is_refused_unread():
    with h5py.File("copy.h5", "a") as file:
        del file["Delta_w/data"]
        file.create_dataset("Delta_w/data", (10**11, 2), float, chunks=(100, 2))
    assert f"the limit is {archive.MOST_NUMBERS}" in refusal(f"{SOLVE} --path Delta_w")


@pytest.mark.parametrize(
    ("half", "factor", "cause"),
    [
        (slice(len(WN), None), 0, "filled on the negative frequencies only"),
        (slice(len(WN)), 0.5, "violates F(-iw) = F(iw)^dagger"),
        (slice(len(WN)), 0, None),
    ],
)
def test_the_two_signs_of_the_frequency_must_agree(half, factor, cause):
    with h5py.File("copy.h5", "r+") as file:
        file["Delta_iw/down/data"][half] *= factor
    if cause:
        assert cause in refusal(f"{SOLVE} --path Delta_iw")
    else:
        values = archive.read_archive("copy.h5", Hints(path="Delta_iw")).values
        np.testing.assert_allclose(values[1, 0], semicircle(1j * WN), atol=1e-7)
