"""DEDSolver with matrix baths, complex terms, mixed spins and any gf_struct."""

import pickle
import warnings

import numpy as np
import pytest
from references import spin_orbit_dimer
from scipy.linalg import block_diag

import triqs_ded as ded
from mode_reference import antisymmetric, kanamori, with_spin
from triqs_ded._interfaces.triqs.generic import solve_generic
from triqs_helpers import (
    TWO_ORBITALS,
    distance,
    fill,
    gf,
    needs_triqs,
    operator,
    points,
    semicircle,
    set_weiss_field,
    small_solver,
)
from triqs_models import BETA, Model, random_hermitian, repulsion, through_archive, with_bath

pytestmark = pytest.mark.filterwarnings("error::triqs_ded.InputWarning")


@pytest.fixture(scope="module")
def general():
    """Every term is complex, and mixes the spins."""
    tensor = random_hermitian(16, 2).reshape((4,) * 4) / 4
    interaction = with_spin(kanamori(2, 1.5, 0.2)) + antisymmetric(tensor)
    model = Model([("bl", 4)], random_hermitian(7, 1), interaction)
    return model, model.solved(n_tau=101, idelta=0.2)


def test_a_complex_problem_is_right_on_both_frequency_axes(general):
    model, solver = general
    assert solver.result.sampling == "exact"
    assert model.green_deviation(solver.G_iw) < 1e-7
    assert model.green_deviation(solver.G_w, 0.2j) < 1e-4
    for container, z in ((solver.Sigma_iw, 0), (solver.Sigma_w, 0.2j)):
        z = z + points(container)
        sigma = model.dense.self_energy(z, model.dense.green(z, BETA))
        assert model.deviation(container, sigma) < 1e-3
    assert model.deviation(solver.Delta_iw, model.delta(points(solver.G_iw))) < 1e-8
    assert model.deviation(solver.Delta_w, model.delta(points(solver.G_w) + 0.2j)) < 1e-7


def test_a_complex_problem_is_right_in_time(general):
    model, solver = general
    tau, in_time = points(solver.G_tau).real, solver.G_tau["bl"].data
    assert model.deviation(solver.Delta_tau, model.delta_tau(tau)) < 1e-8
    assert np.abs(in_time[-1] + model.dense.density(BETA).T).max() < 1e-7
    assert np.abs(in_time[0] + in_time[-1] + np.eye(4)).max() < 1e-9
    coefficients = solver.G_l["bl"].data.T * np.sqrt(2 * np.arange(30) + 1) / BETA
    series = np.polynomial.legendre.legval(2 * tau / BETA - 1, coefficients.T)
    assert np.abs(np.moveaxis(series, -1, 0) - in_time).max() < 1e-6


def test_the_local_matrices_of_a_complex_problem(general):
    model, solver = general
    density = model.dense.density(BETA)
    hartree = np.einsum("abcd,bd->ac", model.interaction, density)
    assert np.abs(solver.orbital_occupations["bl"] - density).max() < 1e-7
    assert np.abs(solver.Sigma_Hartree["bl"] - hartree).max() < 1e-6
    assert np.abs(solver.Delta_infty[0] - model.levels).max() < 1e-8
    assert np.abs(solver.G_moments["bl"][2] - model.levels - hartree).max() < 1e-6
    z = np.array([1e3j, -1e3j])
    sigma = model.dense.self_energy(z, model.dense.green(z, BETA))
    assert np.abs(solver.Sigma_moments["bl"][1] - 500j * (sigma[0] - sigma[1])).max() < 1e-3


@needs_triqs
def test_the_complex_levels_as_an_operator(general):
    model, solver = general
    terms = [(x, [("bl", a)], [("bl", b)]) for (a, b), x in np.ndenumerate(model.levels)]
    assert all(abs(value) < 1e-8 for _, value in solver.h_loc0 - operator(*terms))


@pytest.fixture(scope="module")
def spinless():
    return Model([("c", 2)], random_hermitian(5, 3), repulsion(2, {(0, 1): 1.5}))


def test_a_complex_hybridization_in_time(spinless):
    solver = small_solver(gf_struct=spinless.gf_struct, n_tau=2001)
    spinless.fill(solver.Delta_tau, spinless.delta_tau)
    solver.solve(spinless.h_int(), h_loc0=spinless.h_loc0())
    assert spinless.green_deviation(solver.G_iw) < 1e-7


@pytest.mark.parametrize("dlr", [False, pytest.param(True, marks=needs_triqs)])
def test_solve_generic_with_a_complex_matrix(spinless, dlr):
    mesh = gf.MeshDLRImFreq(BETA, "Fermion", 10.0, 1e-10) if dlr else None
    delta = small_solver(gf_struct=spinless.gf_struct, iw_mesh=mesh).Delta_iw
    spinless.fill(delta, spinless.delta)
    results = solve_generic(delta, spinless.h_loc0(), spinless.h_int(), n_tau=11, n_w=11)
    assert spinless.green_deviation(results.G_iw) < 1e-7


def two_bands(z):
    """No fixed rotation makes this diagonal."""
    first, second = np.array([0.5, 0.1j]), np.array([0.2, 0.4])
    bands = zip((first, second), (semicircle(z), semicircle((z - 0.3) / 1.5) / 1.5), strict=True)
    return sum(np.outer(v, v.conj()) * g[:, None, None] for v, g in bands)


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_a_complex_matrix_on_the_real_axis():
    solver, levels = small_solver(gf_struct=[("c", 2)], n_w=801), random_hermitian(2, 4)
    fill(solver.Delta_w, lambda w: two_bands(w + 1e-14j))
    solver.solve(0.0, h_loc0=[levels], n_sites=2, n_samples=16)
    z = points(solver.G_iw)
    exact = np.linalg.inv(z[:, None, None] * np.eye(2) - levels - two_bands(z))
    assert np.abs(solver.G_iw["c"].data - exact).max() < 2e-3


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_a_loop_with_a_matrix_hybridization(tmp_path):
    """Two spinless bands on a Bethe lattice, whose hopping does not commute with the levels."""
    solver, hopping = small_solver(gf_struct=[("c", 2)], n_iw=24), np.diag([0.5, 0.3])
    levels = np.array([[-0.6, 0.2j], [-0.2j, -0.3]])
    z, changes = points(solver.G_iw)[:, None, None] * np.eye(2), []
    fill(solver.G_iw, lambda z: semicircle(z)[:, None, None] * np.eye(2))
    for _ in range(5):
        before = solver.G_iw.copy()
        inverse = z - levels - hopping @ before["c"].data @ hopping
        solver.G0_iw["c"].data[...] = np.linalg.inv(inverse)
        solver.solve(1.0, n_sites=2, n_samples=16, n_threads=1)
        changes.append(distance(solver.G_iw, before))
    dyson = np.linalg.inv(inverse - solver.Sigma_iw["c"].data)
    assert np.abs(solver.G_iw["c"].data - dyson).max() < 1e-12
    assert changes[-1] < 0.02 * changes[0]
    copy = through_archive(solver, tmp_path)
    np.testing.assert_equal(*(s.result.green(1j, matrix=True) for s in (copy, solver)))


def test_a_real_bath_that_no_rotation_makes_diagonal():
    one_spin = random_hermitian(4, 5, unit=1)
    order = [0, 1, 4, 5, 2, 3, 6, 7]
    one_body = np.kron(np.eye(2), one_spin)[order][:, order]
    model = Model(TWO_ORBITALS, one_body, with_spin(kanamori(2, 1.5, 0.2)))
    solver = model.solved(kanamori(2, 1.5, 0.2))
    assert model.green_deviation(solver.G_iw) < 1e-7
    assert np.array_equal(solver.rotation["up"], np.eye(2))
    assert np.isrealobj(solver.Delta_infty[0])
    assert not solver.G_tau["up"].data.imag.any()


def test_the_spin_orbit_dimer():
    one_body, tensor = spin_orbit_dimer()
    model = Model([("bl", 4)], one_body, antisymmetric(tensor))
    assert model.green_deviation(model.solved().G_iw) < 1e-7


@pytest.mark.parametrize("names", [("up_f", "dw_f"), ("fup", "fdn"), ("0", "1"), ("c", "f")])
@pytest.mark.parametrize("h_int", [None, 2.0], ids=["operator", "number"])
def test_any_pair_of_equal_blocks(names, h_int):
    one_body = with_bath(np.diag([-1.2, -0.7]))
    model = Model([(name, 1) for name in names], one_body, repulsion(2, {(0, 1): 2.0}))
    solver = model.solved(h_int)
    assert model.green_deviation(solver.G_iw) < 1e-7
    up, down = np.diag(model.dense.density(BETA))
    assert solver.result.magnetization == pytest.approx(up - down, abs=1e-7)


@pytest.mark.parametrize(
    ("gf_struct", "one_body", "pairs"),
    [
        ([("c", 1)], with_bath(np.array([[0.2]])), {}),
        ([("c", 2)], random_hermitian(4, 6, unit=1), {(0, 1): 1.0}),
        ([("c", 3)], random_hermitian(5, 7), {(0, 1): 1.0, (1, 2): 2.0}),
        (
            [("down", 1), ("up", 2)],
            with_bath(block_diag(-1, random_hermitian(2, 8))),
            {(0, 1): 1.0, (0, 2): 2.0},
        ),
        (
            [("a", 3), ("b", 1)],
            block_diag(random_hermitian(3, 9), -1),
            {(0, 1): 1.0, (2, 3): 2.0},
        ),
    ],
    ids=["one level", "spinless pair", "odd block", "unequal spins", "two dummies"],
)
def test_blocks_without_two_equal_spins(gf_struct, one_body, pairs):
    n = sum(size for _, size in gf_struct)
    model = Model(gf_struct, one_body, repulsion(n, pairs))
    solver = model.solved()
    assert model.green_deviation(solver.G_iw) < 1e-7
    density = model.dense.density(BETA)
    for name, found in solver.orbital_occupations.items():
        assert np.abs(found - model.block(density, name)).max() < 1e-7
    assert np.sum(solver.result.density) == pytest.approx(np.trace(density).real, abs=1e-7)


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_a_sampled_problem_with_a_dummy():
    """The third level is empty, so the other two are an Anderson impurity."""
    names, sizes = ["a", "b", "c"], {"n_sites": 3, "n_samples": 16, "n_threads": 1}
    solver = small_solver(gf_struct=[(name, 1) for name in names])
    set_weiss_field(solver, lambda z: semicircle(z) / 4 - 0.5, names[:2])
    set_weiss_field(solver, lambda z: 4 + 0 * z, names[2:])
    model = Model(solver.gf_struct, np.eye(3), repulsion(3, {(0, 1): 1.5, (1, 2): 0.1}))
    solver.solve(model.h_int(), **sizes)
    plain = ded.solve(ded.Semicircle(), -0.5, 1.5, beta=BETA, **sizes)
    z = points(solver.G_iw)[40:]
    assert np.abs(solver.G_iw["b"].data[40:, 0, 0] - plain.green(z)).max() < 0.01


@pytest.mark.parametrize("hopping", [0.0, 0.2])
@pytest.mark.parametrize("exchange", [True, False])
def test_interleaved_spins_are_found(hopping, exchange):
    order = [0, 2, 1, 3]
    interaction = with_spin(kanamori(2, 2.0, 0.3))[np.ix_(*[order] * 4)]
    if not exchange:
        pairs = {(a, b): interaction[a, b, a, b] for b in range(4) for a in range(b)}
        interaction = repulsion(4, pairs)
    levels = np.kron([[-1.0, hopping], [hopping, -1.0]], np.eye(2))
    model = Model([("ud_0", 4)], with_bath(levels), interaction)
    solver = model.solved()
    assert model.green_deviation(solver.G_iw) < 1e-7
    assert np.array_equal(solver.rotation["up"], np.eye(4)[:, ::2])
    assert np.array_equal(solver.rotation["down"], np.eye(4)[:, 1::2])
    assert solver.result.double_occupancy[0] == pytest.approx(model.dense.pairs(BETA)[0, 1])


def test_one_block_keeps_its_order_where_the_orbitals_repel_each_other_most():
    levels = np.diag([-1.0, -0.8, -0.9, -0.7])
    model = Model([("ud", 4)], levels, with_spin(kanamori(2, 1.0, -0.2)))
    assert np.array_equal(model.solved().rotation["down"], np.eye(2))


def test_blocks_by_orbital_pair_the_spins_within_them():
    """The blocks c and f each hold both spins, and h_loc0 joins them."""
    levels = np.kron([[0.1, 0.4], [0.4, -1.0]], np.eye(2))
    model = Model([("c", 2), ("f", 2)], levels, repulsion(4, {(2, 3): 2.0}))
    solver, m = small_solver(gf_struct=model.gf_struct), model.modes
    h_loc0 = operator(*((x, [m[a]], [m[b]]) for (a, b), x in np.ndenumerate(levels)))
    with pytest.warns(ded.InputWarning, match="h_loc0 has elements between the blocks"):
        solver.solve(model.h_int(), h_loc0=h_loc0)
    assert model.green_deviation(solver.G_iw) < 1e-7
    assert np.array_equal(solver.rotation["up"], np.eye(4)[:, ::2])


def test_a_field_across_the_spins_in_h_int_belongs_to_sigma():
    field, up, down = np.array([[0, 0.3j], [-0.3j, 0]]), ("ud", 0), ("ud", 1)
    model = Model([("ud", 2)], with_bath(field - np.eye(2)), repulsion(2, {(0, 1): 2.0}))
    solver = small_solver(gf_struct=model.gf_struct)
    model.fill(solver.Delta_iw, model.delta)
    terms = (2.0, [up, down], [down, up]), (0.3j, [up], [down]), (-0.3j, [down], [up])
    solver.solve(operator(*terms), h_loc0=-1.0)
    assert model.green_deviation(solver.G_iw) < 1e-7
    assert np.abs(solver.Delta_infty[0] + np.eye(2)).max() < 1e-9


@pytest.mark.parametrize("way", ["archive", "pickle"])
def test_a_reordered_complex_solver_is_stored_whole(way, tmp_path):
    model = Model([("0", 3)], random_hermitian(5, 7), repulsion(3, {(0, 2): 1.0, (1, 2): 0.5}))
    solver = model.solved()
    if way == "pickle":
        copy = pickle.loads(pickle.dumps(solver))
    else:
        copy = through_archive(solver, tmp_path)
    for name in ("Sigma_moments", "orbital_occupations", "rotation", "Delta_infty"):
        np.testing.assert_equal(getattr(copy, name), getattr(solver, name))
    np.testing.assert_equal(*(s.result.green(1j, matrix=True) for s in (copy, solver)))
    copy.solve(model.h_int())
    assert distance(copy.G_tau, solver.G_tau) < 1e-12


def test_a_bath_that_is_not_causal_as_a_matrix_is_refused():
    solver = small_solver(gf_struct=[("c", 2)])
    fill(solver.Delta_iw, lambda z: two_bands(z) * [[1, 4], [4, 1]])
    with pytest.raises(ValueError, match=r"Delta_iw \(block 'c', orbital 0.*not causal.*\+0\.\d"):
        solver.solve(1.0, h_loc0=0.0, drop_unsupported=True)


def test_a_weiss_field_that_is_not_hermitian_is_refused():
    solver = small_solver(gf_struct=[("c", 2)])
    set_weiss_field(solver, lambda z: two_bands(z) + np.array([[0, 0.3], [0, 0]]))
    with pytest.raises(ValueError, match=r"G0_iw\['c'\]\[0, 1\] violates.*by 0\.3.*Hermitian"):
        solver.solve(1.0)


def test_three_body_terms_are_named_and_can_be_dropped():
    solver, modes = small_solver(gf_struct=[("c", 3)]), [("c", a) for a in range(3)]
    h_int = operator((0.4, modes, modes[::-1]))
    with pytest.raises(ValueError, match=r"three particles, such as c_dag\('c', 0\).*size 0\.4"):
        solver.solve(h_int, h_loc0=0.1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solver.solve(h_int, h_loc0=0.1, drop_unsupported=True)
    assert "as drop_unsupported asks" in str(caught[0].message)
    assert np.abs(solver.Sigma_iw["c"].data).max() < 1e-10


@pytest.mark.parametrize(
    "gf_struct", [[("c", 3)], [("up", 2), ("down", 1)], [("up_0", 1), ("up_1", 1)]]
)
def test_a_number_needs_two_spins(gf_struct):
    with pytest.raises(ValueError, match=r"cannot tell the two spins.*Operator"):
        small_solver(gf_struct=gf_struct).solve(2.0, h_loc0=0.0)
