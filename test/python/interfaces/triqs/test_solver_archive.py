"""A solver is stored whole."""

import pickle

import numpy as np
import pytest
from references import DATA

from triqs_ded import DEDSolver
from triqs_ded._interfaces.triqs.archive import FORMAT_VERSION
from triqs_helpers import (
    FEW,
    HDFArchive,
    density_density,
    distance,
    gf,
    needs_triqs,
    operator,
    points,
    semicircle,
    set_weiss_field,
    small_solver,
)

FUNCTIONS = [
    "G0_iw",
    "G0_w",
    "Delta_iw",
    "Delta_tau",
    "Delta_w",
    "Sigma_iw",
    "Sigma_w",
    "G_iw",
    "G_w",
    "G_tau",
    "G_l",
]
HUBBARD = operator(density_density(2.0, ("up", 0), ("down", 0)))


@pytest.fixture(params=["archive", "pickle"])
def restore(request, tmp_path):
    def through_archive(solver):
        with HDFArchive(str(tmp_path / "solver.h5"), "w") as archive:
            archive["solver"] = solver
        with HDFArchive(str(tmp_path / "solver.h5"), "r") as archive:
            return archive["solver"]

    return (
        through_archive if request.param == "archive" else lambda s: pickle.loads(pickle.dumps(s))
    )


@pytest.fixture(scope="module")
def solved():
    solver = small_solver(idelta=0.05)
    set_weiss_field(solver, lambda z: semicircle(z) / 4 - 0.7)
    solver.solve(h_int=HUBBARD, **FEW)
    return solver


def test_before_solve(restore, solved):
    solver = small_solver(idelta=0.05)
    solver.G0_iw << solved.G0_iw
    copy = restore(solver)
    assert copy.result is None
    copy.solve(h_int=HUBBARD, **FEW)
    assert all(distance(getattr(copy, f), getattr(solved, f)) < 1e-9 for f in FUNCTIONS)


def test_after_solve(restore, solved):
    copy = restore(solved)
    assert (copy.beta, copy.gf_struct) == (solved.beta, solved.gf_struct)
    assert all(distance(getattr(copy, f), getattr(solved, f)) == 0 for f in FUNCTIONS)
    for name in ("Sigma_Hartree", "Sigma_moments", "G_moments", "orbital_occupations", "rotation"):
        np.testing.assert_equal(getattr(copy, name), getattr(solved, name))
    assert list(copy.Sigma_Hartree) == ["up", "down"]
    assert copy.result.errors.density == solved.result.errors.density
    assert copy.last_solve_parameters["n_samples"] == 32
    copy.solve(h_int=HUBBARD, **FEW)
    assert distance(copy.Sigma_iw, solved.Sigma_iw) < 1e-12


@pytest.mark.parametrize(
    "meshes",
    [
        lambda: {"beta": np.inf, "w_mesh": gf.MeshReFreq(-2.0, 3.0, 11)},
        lambda: {"iw_mesh": gf.MeshImFreq(5.0, "Fermion", 7)},
        pytest.param(
            lambda: {"iw_mesh": gf.MeshDLRImFreq(5.0, "Fermion", 5.0, 1e-8)}, marks=needs_triqs
        ),
    ],
)
def test_given_meshes_and_an_atom(restore, meshes):
    solver = small_solver(**meshes())
    solver.solve(h_int=2.0, h_loc0=[[[-1.0]], [[-0.9]]], checkpoint=None)
    copy = restore(solver)
    for name in ("G_w", "G_iw")[: 1 + np.isfinite(solver.beta)]:
        assert np.array_equal(points(getattr(copy, name)), points(getattr(solver, name)))
        assert distance(getattr(copy, name), getattr(solver, name)) == 0
    assert copy.result.magnetization == solver.result.magnetization


def test_later_versions_and_damage_are_named(solved):
    state = solved.__reduce_to_dict__()
    with pytest.raises(ValueError, match=r"format version 99.*upgrade"):
        DEDSolver.__factory_from_dict__("S", state | {"format_version": 99})
    del state["functions"]["G_tau"]
    with pytest.raises(ValueError, match="damaged: the entry 'G_tau'"):
        DEDSolver.__factory_from_dict__("S", state)


def stored_one_body(version, z):
    """The second file has one bath level, which keeps it small."""
    return (semicircle(z) if version == 1 else 1 / z) / 4 - 0.7


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_still_opens(version):
    """Each file holds one orbital with U = 2, at β = 5."""
    with HDFArchive(str(DATA / f"solver_v{version}.h5"), "r") as archive:
        solver = archive["solver"]
    z = points(solver.G_iw)[solver.n_iw :]
    dyson = 1 / (z - stored_one_body(version, z) - solver.result.sigma(z))
    assert np.abs(solver.G_iw["up"].data[solver.n_iw :, 0, 0] - dyson).max() < 1e-10
    assert solver.last_solve_parameters["length_cycle"] == 50
    if version == 1:
        assert solver.O_tau is None
    else:
        assert solver.O_tau.data.ravel()[0] == pytest.approx(solver.result.double_occupancy, 1e-3)


if __name__ == "__main__":
    # Writes the sample of the current format: run this file when FORMAT_VERSION goes up.
    sample = small_solver(n_iw=20, n_tau=41, n_w=11, n_l=10)
    set_weiss_field(sample, lambda z: stored_one_body(FORMAT_VERSION, z))
    numbers = [operator((1.0, [(spin, 0)], [(spin, 0)])) for spin in ("up", "down")]
    sample.solve(h_int=2.0, measure_O_tau=numbers)
    with HDFArchive(str(DATA / f"solver_v{FORMAT_VERSION}.h5"), "w") as file:
        file["solver"] = sample
