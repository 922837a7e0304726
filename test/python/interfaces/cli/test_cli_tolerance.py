"""The flag --solver-tolerance."""

import numpy as np
import pytest

import triqs_ded as ded
from cli_support import DATA, WN, refusal, run

OUTPUT = "--n-threads 1 --formats h5"
SOLVE = f"solve --U 2 --eps-d -1 --semicircle --beta 20 {OUTPUT}"


def test_solve_passes_it_on():
    assert run(f"{SOLVE} --solver-tolerance 0.01").code == 0
    expected = ded.solve(ded.Semicircle(), -1.0, 2.0, beta=20, tolerance=0.01)
    np.testing.assert_allclose(ded.load("ded.h5").green(1j * WN), expected.green(1j * WN))


def test_a_warning_names_the_flags():
    err = run(f"{SOLVE} --solver-tolerance 1e-6 --n-sites 4 --n-samples 32").err
    assert "--solver-tolerance 1e-06 is not met" in err
    assert "--n-sites" in err


def test_dmft_keeps_it_apart_from_its_own_tolerance():
    loop = f"dmft --U 4 --beta 20 --start insulator {OUTPUT}"
    code, out, _ = run(f"{loop} --tolerance 0.001 --solver-tolerance 0.003")
    result, reference = ded.load("dmft.h5"), np.load(DATA / "cthyb" / "bethe_U4_b20.npz")
    assert code == 0
    assert "converged after" in out
    assert result._run.options.tolerance == 0.003
    assert np.abs(result.green(1j * reference["wn"]) - reference["G_iw"]).max() < 0.003


@pytest.mark.parametrize("command", [SOLVE, "dmft --U 2"])
def test_a_bad_value_is_refused_by_its_name(command):
    assert "--solver-tolerance" in refusal(f"{command} --solver-tolerance 0")
