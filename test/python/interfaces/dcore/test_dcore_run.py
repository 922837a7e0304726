"""DCore's own commands, from an input file to the spectra."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pytest

import triqs_ded as ded

MPIEXEC = shutil.which(
    "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
)
pytestmark = pytest.mark.skipif(
    not (find_spec("dcore") and find_spec("mpi4py") and MPIEXEC),
    reason="needs DCore, mpi4py and mpiexec",
)

BETA, U, MU, N_K, N_IW, ETA = 4.0, 4.0, 1.5, 6, 128, 0.4
W = np.linspace(-10, 10, 81)
INPUT = f"""
[mpi]
command = {MPIEXEC} -n #
[model]
seedname = square
lattice = square
t = -1.0
kanamori = [({U}, 0.0, 0.0)]
nk = {N_K}
[system]
beta = {BETA}
n_iw = {N_IW}
fix_mu = True
mu = {MU}
no_tail_fit = True
[impurity_solver]
name = TRIQS/ded
n_sites{{int}} = 4
n_samples = 32
[control]
max_step = 8
sigma_mix = 1.0
converge_tol = 5e-3
time_reversal = True
[post.anacont]
omega_min = {W[0]}
omega_max = {W[-1]}
Nomega = {len(W)}
[post.spectrum]
knode = [(G,0.0,0.0,0.0),(X,0.5,0.0,0.0)]
nk_line = 2
broadening = {ETA}
"""
COSINES = np.cos(2 * np.pi * np.arange(N_K) / N_K)
BAND = -2 * np.add.outer(COSINES, COSINES).ravel()
WN = (2 * np.arange(N_IW) + 1) * np.pi / BETA


def python(directory, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=directory, capture_output=True, text=True, timeout=600)


def launcher(directory, *arguments):
    return python(directory, "-m", "triqs_ded.dcore", *arguments)


def dcore_command(directory, name, *arguments):
    return python(directory, "-c", f"from dcore.{name} import run; run()", *arguments)


def output_of(process):
    assert process.returncode == 0, process.stdout[-2000:] + process.stderr
    return process.stdout


def local_green(z, sigma):
    return (1 / ((z + MU - sigma)[:, None] - BAND)).mean(axis=1)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    directory = tmp_path_factory.mktemp("dcore")
    (directory / "in.ini").write_text(INPUT)
    output_of(dcore_command(directory, "dcore_pre", "in.ini"))
    (directory / "log").write_text(output_of(launcher(directory, "dcore", "in.ini", "--np", "1")))
    return directory


@pytest.fixture(scope="module")
def by_hand(run):
    with h5py.File(run / "square.out.h5") as archive:
        iterations = archive["dmft_out/iterations"][()]
    sigma = np.zeros(N_IW)
    for _ in range(iterations):
        delta = 1j * WN + MU - sigma - 1 / local_green(1j * WN, sigma)
        result = ded.solve(ded.MatsubaraBath(WN, delta), -MU, U, beta=BETA, n_sites=4, n_samples=32)
        sigma = result.sigma(1j * WN)
    return result


def test_the_square_lattice_converges_to_the_loop_written_by_hand(run, by_hand):
    assert "converged --- iteration" in (run / "log").read_text()
    sigma = by_hand.sigma(1j * WN)
    with np.load(run / "square_sigma_iw.npz") as stored:
        for spin in ("data0", "data1"):
            expected = np.r_[sigma[::-1].conj(), sigma]
            np.testing.assert_allclose(stored[spin][:, 0, 0], expected, atol=2e-3)


def test_the_spectra_come_from_the_real_frequency_self_energy(run, by_hand):
    output_of(launcher(run, "sigma_w", "in.ini", "--broadening", "0.3"))
    output_of(dcore_command(run, "dcore_spectrum", "in.ini", "--np", "1"))
    sigma = by_hand.sigma_real_axis(W, broadening=0.3)

    dos = np.loadtxt(run / "post/dos.dat")[:, 1]
    np.testing.assert_allclose(dos, -local_green(W + 1j * ETA, sigma).imag / np.pi, atol=5e-3)
    at_gamma = np.loadtxt(run / "post/akw.dat")[: len(W), 2]
    expected = -(1 / (W + 1j * ETA + MU - BAND[0] - sigma)).imag / np.pi
    np.testing.assert_allclose(at_gamma, expected, atol=2e-2)


def test_the_last_iteration_draws_its_spectrum_and_a_command_any_other(run):
    paths = sorted(run.glob("work/imp_shell0_ite*/result.h5"))

    def are_drawn():
        return ["on first use" not in str(ded.load(path)) for path in paths]

    assert are_drawn() == [False] * (len(paths) - 1) + [True]
    output_of(launcher(run, "sigma_w", "in.ini", "--iteration", "1", "--np", "1"))
    assert are_drawn()[:2] == [True, False]


def test_a_misspelt_option_ends_the_run_before_the_first_iteration(run, tmp_path):
    shutil.copy(run / "square.h5", tmp_path)
    (tmp_path / "in.ini").write_text(INPUT.replace("n_samples", "n_sample"))
    process = launcher(tmp_path, "dcore", "in.ini", "--np", "1")
    assert process.returncode == 1
    assert "unknown keyword 'n_sample'" in process.stderr
    assert not (tmp_path / "work").exists()


def test_sigma_w_names_the_solve_that_it_misses(run, tmp_path):
    for name in ("in.ini", "square.h5", "square.out.h5"):
        shutil.copy(run / name, tmp_path)
    process = launcher(tmp_path, "sigma_w", "in.ini")
    assert process.returncode == 1
    assert "make the last iteration with TRIQS/ded" in process.stderr
