"""The solver class, called as DCore calls it, on two orbitals with a bath level each."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import triqs_ded as ded
import triqs_ded.dcore
from mode_reference import DenseModes, with_spin
from triqs_ded._interfaces.dcore.options import read_options
from triqs_ded._problem.interaction import kanamori

MPIEXEC = shutil.which(
    "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
)
BETA, N_IW, U, J = 5.0, 64, 2.0, 0.3
LEVELS, BATH_LEVELS, COUPLINGS = np.array([[-1.2, -0.8], [0.3, -0.4], [0.5, 0.7]])
Z = 1j * np.pi / BETA * (2 * np.arange(-N_IW, N_IW) + 1)
G0_INVERSE = (Z[:, None] - LEVELS - COUPLINGS**2 / (Z[:, None] - BATH_LEVELS))[..., None] * np.eye(
    2
)
W = np.linspace(-4, 4, 9)
REAL = np.array([[0.8, -0.6], [0.6, 0.8]])
COMPLEX = np.array([[1, 1j], [1j, 1]]) / np.sqrt(2)


@pytest.fixture
def solve(tmp_path, monkeypatch):
    if not (find_spec("dcore") and find_spec("mpi4py") and MPIEXEC):
        pytest.skip("needs DCore, mpi4py and mpiexec")
    triqs_ded.dcore.register()
    from dcore.impurity_solvers import solver_classes
    from dcore.tools import to_spin_full_U_matrix

    monkeypatch.chdir(tmp_path)
    # DCore refuses to start a worker once another test has loaded MPI.
    for module in ("mpi4py", "triqs.utility.mpi"):
        monkeypatch.delitem(sys.modules, module, raising=False)

    def solve(g0_inverse, basis, rot=None, ranks=1, **options):
        u = np.einsum("ia,jb,kc,ld,abcd", basis, basis, *[basis.conj()] * 2, kanamori(2, U, J))
        structure = {name: np.arange(x.shape[-1]) for name, x in g0_inverse.items()}
        solver = solver_classes["TRIQS/ded"](BETA, structure, to_spin_full_U_matrix(u), N_IW)
        g0 = solver.get_G0_iw()
        for name, inverse in g0_inverse.items():
            g0[name].data[...] = np.linalg.inv(inverse)
        solver.set_G0_iw(g0)
        mesh = {"calc_Sigma_w": True, "omega_min": W[0], "omega_max": W[-1], "n_omega": len(W)}
        solver.solve(rot, f"{MPIEXEC} -n {ranks}", {"random_seed_offset": 0} | mesh | options)
        return solver

    return solve


def in_basis(basis, matrices):
    return basis @ matrices @ basis.conj().T


@pytest.mark.parametrize(("basis", "ranks"), [(REAL, 2), (COMPLEX, 1)], ids=["real", "complex"])
def test_the_results_are_in_dcores_basis(solve, basis, ranks):
    """DCore's rotation makes the complex problem real, and would make the real one complex."""
    spins = ("up", "down")
    solver = solve(
        dict.fromkeys(spins, in_basis(basis, G0_INVERSE)),
        basis,
        dict.fromkeys(spins, COMPLEX),
        ranks,
    )
    baths = [ded.DiscreteBath([e], [v]) for e, v in zip(BATH_LEVELS, COUPLINGS, strict=True)]
    exact = ded.solve(baths, LEVELS, U, J=J, beta=BETA)
    for found, expected in (
        (solver.get_Sigma_iw()["up"].data[N_IW:], exact.sigma(Z[N_IW:], matrix=True)),
        (solver.get_Gimp_iw()["down"].data[N_IW:], exact.green(Z[N_IW:], matrix=True)),
        (solver.get_Sigma_w()["down"].data, exact.sigma_real_axis(W, matrix=True)),
    ):
        np.testing.assert_allclose(found, in_basis(basis, np.moveaxis(expected, -1, 0)), atol=1e-4)


@pytest.mark.parametrize("rotated", [False, True])
def test_spin_orbit_coupling_agrees_with_full_diagonalization(solve, rotated):
    local = np.diag(np.tile(LEVELS, 2)).astype(complex)
    local[[0, 1, 0, 2], [3, 2, 1, 3]] = 0.2, -0.2, 0.2j, -0.2j
    local += np.triu(local, 1).conj().T
    couplings = np.kron(np.eye(2), [[0.5], [0.3]])
    one_body = np.block([[local, couplings], [couplings.T, 0.3 * np.eye(2)]])
    z = Z[:, None, None]
    inverse = z * np.eye(4) - local - couplings @ couplings.T / (z - 0.3)
    rot = {"ud": np.linalg.eigh(local)[1]} if rotated else None
    solver = solve({"ud": inverse}, np.eye(2), rot)

    dense = DenseModes(one_body, with_spin(kanamori(2, U, J)))
    green = dense.green(Z, BETA)
    np.testing.assert_allclose(solver.get_Gimp_iw()["ud"].data, green, atol=1e-6)
    sigma = solver.get_Sigma_iw()["ud"].data
    np.testing.assert_allclose(sigma, dense.self_energy(Z, green), atol=1e-5)
    w = W + 1j * ded.load("result.h5")._run.parts[0].design.plan.eta
    expected = dense.self_energy(w, dense.green(w, BETA))
    np.testing.assert_allclose(solver.get_Sigma_w()["ud"].data, expected, atol=1e-2)


def test_options_are_read_with_or_without_a_type():
    section = {
        "name": "TRIQS/ded",
        "basis_rotation": "None",
        "n_sites{int}": "4",
        "drop_unsupported{bool}": "False",
        "constraint": "true",
        "sampling": "independent",
        "pole_window": "(-2, 2.5)",
    }
    assert read_options(section) == {
        "n_sites": 4,
        "drop_unsupported": False,
        "constraint": True,
        "sampling": "independent",
        "pole_window": (-2, 2.5),
    }


def test_a_bad_value_ends_the_run_as_the_input_is_read():
    with pytest.raises(ValueError, match="n_samples is 0"):
        read_options({"name": "TRIQS/ded", "n_samples": "0"})


def test_a_missing_dcore_comes_with_the_command_that_installs_it(monkeypatch):
    monkeypatch.setattr(triqs_ded.dcore, "find_spec", lambda name: None)
    with pytest.raises(ModuleNotFoundError, match="pip install dcore"):
        triqs_ded.dcore.register()
