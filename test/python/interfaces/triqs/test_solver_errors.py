"""Bad input names its cause, and leaves the solver usable."""

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._interfaces.triqs.generic import solve_generic
from triqs_helpers import (
    ONE_ORBITAL,
    density_density,
    fill,
    gf,
    operator,
    points,
    semicircle,
    set_weiss_field,
    small_solver,
)

UP, DOWN = ("up", 0), ("down", 0)


def atom():
    solver = small_solver()
    set_weiss_field(solver, lambda z: 0 * z - 1)
    return solver


def assert_usable(solver):
    assert solver.result is None
    set_weiss_field(solver, lambda z: 0 * z - 1)
    solver.solve(h_int=2.0)
    z = points(solver.G_iw)
    assert np.abs(solver.G_iw["up"].data[:, 0, 0] - 1 / (z - 1 / z)).max() < 1e-10


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"h_int": None}, "h_int must be an Operator.*not None"),
        ({"h_int": [1.0, 2.0]}, "h_int must be an Operator.*not a list"),
        ({"h_int": iter([1.0, 2.0])}, "not an Operator"),
        ({"h_int": np.ones((2, 2))}, r"h_int has the shape \(2, 2\)"),
        ({"h_int": np.nan}, "h_int is nan"),
        ({"h_int": operator(density_density(1.0, UP, ("dn", 0)))}, r"\('dn', 0\).*not in gf_str"),
        ({"h_int": operator(density_density(1.0, UP, ("up", 1)))}, r"\('up', 1\).*not in gf_str"),
        ({"h_int": operator((0.5, [UP], [DOWN]))}, r"not Hermitian.*c_dag\('up', 0\).*0.5"),
        (
            {"h_int": operator((0.2, [UP, DOWN], []), (0.2, [], [DOWN, UP]))},
            "particle number.*such as c.*0.2",
        ),
        ({"h_int": np.ones((1,) * 4), "J": 0.1}, "J goes with a number"),
        ({"h_loc0": operator(density_density(3.0, UP, DOWN))}, "term of 3.*belong in h_int"),
        ({"h_loc0": [np.eye(2)] * 2}, r"shape \(2, 2\) in block 'up'"),
        ({"h_loc0": [1.0]}, "one matrix for each block"),
        ({"n_cylces": 5}, "did you mean 'n_cycles'"),
        ({"nsites": 5}, "did you mean 'n_sites'"),
        ({"n_sites": 0}, "n_sites is 0"),
        ({"drop_unsupported": "yes"}, "True or False"),
    ],
)
def test_bad_arguments_of_solve(keywords, message):
    solver = atom()
    with pytest.raises((TypeError, ValueError), match=message):
        solver.solve(**{"h_int": 2.0} | keywords)
    assert_usable(solver)


@pytest.mark.parametrize(
    ("function", "blocks", "message"),
    [
        (lambda z: 0 * z, None, "G0_iw was never set"),
        (semicircle, ["up"], r"G0_iw\['down'\] was never set"),
        (lambda z: semicircle(z) * (z.imag > 0), None, "cannot be inverted at 40 of its 80"),
        (lambda z: z * np.nan, None, r"G0_iw\['up'\] is .*nan"),
        (lambda z: 1 / (z + semicircle(z) / 9), None, r"G0_iw \(spin up, orbital 0\).*not causal"),
    ],
)
def test_bad_weiss_fields(function, blocks, message):
    solver = small_solver()
    fill(solver.G0_iw, function, blocks)
    with pytest.raises(ValueError, match=message):
        solver.solve(h_int=2.0)
    assert_usable(solver)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: small_solver(6.0).G0_iw, "meshes do not match.*beta = 6.*beta = 5"),
        (lambda: small_solver(n_iw=30).G0_iw, "meshes do not match.*60 points.*80 points"),
        (lambda: small_solver().G0_w, "meshes do not match.*MeshReFreq"),
        (lambda: small_solver(gf_struct=[("up", 1), ("dn", 1)]).G0_iw, "has the blocks.*'dn'"),
        (lambda: np.ones(80), "must be a BlockGf"),
    ],
)
def test_foreign_containers(other, message):
    solver = atom()
    own, solver.G0_iw = solver.G0_iw, other()
    with pytest.raises((TypeError, ValueError), match=message):
        solver.solve(h_int=2.0)
    solver.G0_iw = own
    assert_usable(solver)


def test_two_inputs_at_once():
    solver = atom()
    fill(solver.G0_w, lambda w: 1 / (w + 0.1j))
    with pytest.raises(ValueError, match="G0_iw and G0_w were set"):
        solver.solve(h_int=2.0)
    solver.G0_w.zero()
    assert_usable(solver)


def test_a_hybridization_needs_its_levels():
    solver = small_solver()
    fill(solver.Delta_iw, semicircle)
    with pytest.raises(ValueError, match="Delta_iw needs the levels too; pass h_loc0"):
        solver.solve(h_int=2.0)
    assert_usable(solver)


def test_the_delta_interface_does_not_read_g0():
    solver = small_solver(delta_interface=True)
    fill(solver.G0_iw, semicircle)
    with pytest.raises(ValueError, match="delta_interface=True asks for Delta_tau"):
        solver.solve(h_int=2.0, h_loc0=0.0)


def test_doubtful_input_is_warned_of():
    with pytest.warns(ded.InputWarning, match="h_loc0 has no effect"):
        atom().solve(h_int=2.0, h_loc0=1.0)
    solver = small_solver()
    set_weiss_field(solver, lambda z: 1e-4 * np.sign(z.imag))
    with pytest.warns(ded.InputWarning, match="violates.*by 0.0002"):
        solver.solve(h_int=2.0)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"beta": -1.0}, "beta is -1"),
        ({"gf_struct": ["up", "down"]}, "pairs of a name and a size"),
        ({"gf_struct": [("up", 1), ("up", 1)]}, "repeats a block name"),
        ({"gf_struct": [("up", 0), ("down", 0)]}, "size of block 'up' is 0"),
        ({"n_iw": 2.5}, "n_iw must be a whole number"),
        ({"w_min": 20}, "must lie below w_max"),
        ({"iw_mesh": gf.MeshImFreq(6.0, "Fermion", 10)}, "beta = 6.*with beta = 5"),
        ({"iw_mesh": gf.MeshImFreq(5.0, "Boson", 10)}, "Boson.*give a fermionic"),
        ({"w_mesh": gf.MeshImFreq(5.0, "Fermion", 10)}, "give a real-frequency mesh"),
    ],
)
def test_bad_arguments_of_the_constructor(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ded.DEDSolver(**{"beta": 5.0, "gf_struct": ONE_ORBITAL} | keywords)


def test_solve_generic_needs_matsubara_frequencies():
    with pytest.raises(ValueError, match="lies on a MeshImTime"):
        solve_generic(small_solver().Delta_tau, 0.0, 1.0)
