"""DEDSolver with several orbitals: block structures, the rotation, and what it drops."""

import warnings
from importlib import import_module

import h5py
import numpy as np
import pytest
from dense_reference import DenseModel
from references import PUBLIC

import triqs_ded as ded
from triqs_helpers import (
    FEW,
    HAS_TRIQS,
    TWO_ORBITALS,
    density_density,
    distance,
    fill,
    kanamori_tensor,
    operator,
    points,
    positive,
    semicircle,
    set_weiss_field,
    small_solver,
    two_body_terms,
)

BETA = 5.0
KANAMORI = kanamori_tensor(1.0, 0.2)
LOCAL = np.array([[0.0, -0.2], [-0.2, 0.1]])
BATH = np.array([0.27, -0.4])
FLIP = np.array([[0.0, 1.0], [1.0, 0.0]])
TWIST = np.array([[0, 1j], [-1j, 0]])


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def molecule(couplings, local=LOCAL):
    """h_loc0 + Δ(z) for couplings[orbital, bath level]."""
    return lambda z: (
        local + np.einsum("ak,bk,zk->zab", couplings, couplings, 1 / (z[:, None] - BATH))
    )


def dense_green(one_body, tensor, z, spin=0):
    one_body = np.broadcast_to(one_body, (2, *one_body.shape[-2:]))
    same = (tensor - tensor.transpose(0, 1, 3, 2)) / 2
    green = DenseModel(one_body, np.array([same, same, tensor])).green(z, BETA, spin)
    return np.reshape(green, (len(z), *tensor.shape[:2]))


def star(couplings, local=LOCAL):
    return np.block([[local, couplings], [couplings.T, np.diag(BATH)]])


@pytest.mark.parametrize(
    "couplings",
    [np.ones((2, 2)), turn(0.3) * [0.5, 0.8], np.diag([0.5, 0.8])],
    ids=["dimer", "rotated", "diagonal"],
)
def test_all_elements_agree_with_full_diagonalization(couplings):
    solver = small_solver(gf_struct=TWO_ORBITALS)
    set_weiss_field(solver, molecule(couplings))
    solver.solve(h_int=operator(*two_body_terms(KANAMORI)))
    z, green = positive(solver.G_iw, "down")
    exact = dense_green(star(couplings), KANAMORI, z)
    assert np.abs(green - exact).max() < 1e-6
    sigma = z[:, None, None] * np.eye(2) - molecule(couplings)(z) - np.linalg.inv(exact)
    assert np.abs(positive(solver.Sigma_iw)[1] - sigma).max() < 1e-5
    assert np.abs(solver.Delta_infty[0] - LOCAL).max() < 1e-9
    in_time = solver.G_tau["up"].data
    assert np.abs(in_time[0] + in_time[-1] + np.eye(2)).max() < 1e-10
    assert np.abs(in_time[-1] + solver.orbital_occupations["up"]).max() < 1e-6
    rotation = solver.rotation["up"]
    rotated = np.moveaxis(solver.result.green(z, matrix=True), -1, 0)
    assert np.abs(rotation @ rotated @ rotation.T - exact).max() < 1e-6


def test_each_spin_has_its_own_rotation():
    couplings = [turn(0.3) * [0.5, 0.8], turn(-0.6) * [0.7, 0.2]]
    solver = small_solver(gf_struct=TWO_ORBITALS)
    for block, matrix in zip(("up", "down"), couplings, strict=True):
        set_weiss_field(solver, molecule(matrix), [block])
    solver.solve(h_int=1.0, J=0.2)
    z, green = positive(solver.G_iw, "down")
    exact = dense_green(np.array([star(x) for x in couplings]), KANAMORI, z, spin=1)
    assert np.abs(green - exact).max() < 1e-6


def test_the_dimer_of_the_triqs_benchmarks():
    path = PUBLIC / "Dimer" / "pyed.h5"
    if not path.exists():
        pytest.skip(f"needs {path}, from github.com/TRIQS/benchmarks")
    solver = small_solver(gf_struct=[("up", 2), ("dn", 2)], n_iw=50)
    set_weiss_field(solver, molecule(np.ones((2, 2))))
    solver.solve(h_int=operator(*two_body_terms(KANAMORI, spins=("up", "dn"))))
    with h5py.File(path) as file:
        for name, g in solver.G_iw:
            assert np.abs(g.data - file[f"G/{name}/data"][()] @ [1, 1j]).max() < 1e-4


@pytest.mark.parametrize(
    ("gf_struct", "mode"),
    [
        ([("down_1", 1), ("up_0", 1), ("up_1", 1), ("down_0", 1)], lambda s, a: (f"{s}_{a}", 0)),
        ({"do": [0, 1], "up": [0, 1]}, lambda s, a: (s[:2], a)),
        ([("ud", 4)], lambda s, a: ("ud", a + 2 * (s == "down"))),
    ],
    ids=["scalar blocks", "index lists", "one block"],
)
@pytest.mark.parametrize("form", ["operator", "array"])
def test_block_structures(gf_struct, mode, form):
    tensor = KANAMORI.copy()
    tensor[0, 0, 0, 0] = 1.7
    levels = np.array([[-0.5, -0.9], [-0.3, -0.6]])
    modes = {(s, a): mode(spin, a) for s, spin in enumerate(("up", "down")) for a in (0, 1)}
    solver = small_solver(gf_struct=gf_struct)
    solver.solve(
        h_int=operator(*two_body_terms(tensor, mode)) if form == "operator" else tensor,
        h_loc0=operator(*[(levels[key], [m], [m]) for key, m in modes.items()]),
    )
    for (s, a), (block, index) in modes.items():
        z, green = positive(solver.G_iw, block)
        exact = dense_green(levels[:, None] * np.eye(2), tensor, z, s)
        assert np.abs(green[:, index, index] - exact[:, a, a]).max() < 1e-7


def test_two_uncoupled_orbitals_are_two_single_solves():
    parameters = [(-1.0, 0.25, 2.0), (-0.4, 0.16, 1.5)]
    solver = small_solver(gf_struct=TWO_ORBITALS)
    levels, squares, strengths = np.transpose(parameters)
    fill(solver.Delta_iw, lambda z: semicircle(z)[:, None, None] * np.diag(squares))
    terms = [density_density(u, ("up", a), ("down", a)) for a, u in enumerate(strengths.tolist())]
    solver.solve(h_int=operator(*terms), h_loc0=[np.diag(levels)] * 2, **FEW)
    z, sigma = positive(solver.Sigma_iw)
    assert not sigma[:, 0, 1].any()
    for a, (level, square, u) in enumerate(parameters):
        single = ded.solve(ded.Semicircle(1, square**0.5), level, u, beta=BETA, **FEW)
        error = single.sigma(z, error="statistical").max() + solver.result.input_change
        assert np.abs(sigma[:, a, a] - single.sigma(z)).max() < error


def test_five_slater_orbitals_give_the_exact_atom():
    utilities = import_module(
        f"{'triqs' if HAS_TRIQS else 'dcorelib.triqs_compat'}.operators.util.U_matrix"
    )
    slater = getattr(utilities, "U_matrix_slater", None) or utilities.U_matrix
    tensor = slater(l=2, U_int=4.0, J_hund=0.8, basis="cubic").real
    levels = np.diag([-5.6, -5.6, -5.0, -5.6, -5.0])
    solver = small_solver(gf_struct=[("up", 5), ("down", 5)], n_iw=10)
    set_weiss_field(solver, lambda z: levels + 0 * z[:, None, None])
    solver.solve(h_int=operator(*two_body_terms(tensor)))
    z, green = positive(solver.G_iw)
    assert np.abs(green - dense_green(levels, tensor * (np.abs(tensor) > 1e-13), z)).max() < 1e-6


def test_three_equivalent_sites_are_rotated_though_two_baths_are_degenerate():
    ring = np.ones((3, 3)) - np.eye(3)
    couplings = 0.6 * np.eye(3) + 0.2 * ring

    solver = small_solver(gf_struct=[("up", 3), ("down", 3)], n_iw=12)
    fill(solver.Delta_iw, lambda z: couplings @ couplings / (z[:, None, None] - 0.3))
    solver.solve(h_int=0.0, h_loc0=[0.1 * ring] * 2)
    z, green = positive(solver.G_iw)
    one_body = np.block([[0.1 * ring, couplings], [couplings, 0.3 * np.eye(3)]])
    exact = np.linalg.inv(z[:, None, None] * np.eye(6) - one_body)[:, :3, :3]
    assert np.abs(green - exact).max() < 1e-10
    rotated = solver.rotation["up"].T @ couplings @ solver.rotation["up"]
    assert np.abs(rotated - np.diag(np.diag(rotated))).max() < 1e-12


def test_a_matrix_input_on_the_real_axis_is_rotated_too():
    def delta(z):
        rows = np.stack([semicircle(z) / 4, semicircle(z / 2) / 8], axis=1)
        return turn(0.4) @ (rows[:, :, None] * np.eye(2)) @ turn(0.4).T

    solver = small_solver(gf_struct=TWO_ORBITALS, n_w=601, w_min=-3, w_max=3)
    fill(solver.Delta_w, lambda w: delta(w + 1e-14j))
    solver.solve(h_int=0.0, h_loc0=[LOCAL] * 2, n_sites=2, n_samples=16)
    z, green = positive(solver.G_iw)
    exact = np.linalg.inv(z[:, None, None] * np.eye(2) - LOCAL - delta(z))
    assert np.abs(green - exact).max() < 1e-3


DIAGONAL = molecule(np.diag([0.5, 0.8]))


@pytest.fixture(scope="module")
def clean():
    solver = small_solver(gf_struct=TWO_ORBITALS)
    set_weiss_field(solver, DIAGONAL)
    solver.solve(h_int=KANAMORI)
    return solver


@pytest.mark.parametrize(
    ("term", "message", "threshold"),
    [
        (lambda z: TWIST, "complex hopping", "imag_threshold"),
        (lambda z: FLIP / z, "off-diagonal hybridization", "off_diag_threshold"),
    ],
)
def test_terms_below_a_threshold_and_tiny_ones_are_dropped(clean, term, message, threshold):
    solver = small_solver(gf_struct=TWO_ORBITALS)
    set_weiss_field(solver, lambda z: DIAGONAL(z) + 0.01 * term(z[:, None, None]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solver.solve(h_int=KANAMORI, **{threshold: 0.05})
    assert distance(solver.G_iw, clean.G_iw) < 1e-6
    set_weiss_field(solver, lambda z: DIAGONAL(z) + 2e-6 * term(z[:, None, None]))
    with pytest.warns(ded.InputWarning, match=rf"{message}, of size \S+e-06.*dropped as noise"):
        solver.solve(h_int=KANAMORI)
    assert distance(solver.G_iw, clean.G_iw) < 1e-6


def test_hopping_between_blocks_is_warned_of():
    solver = small_solver(gf_struct=[(f"{s}_{a}", 1) for s in ("up", "dn") for a in (0, 1)])
    first, second = ("up_0", 0), ("up_1", 0)
    hopping = operator((0.3, [first], [second]), (0.3, [second], [first]))
    with pytest.warns(ded.InputWarning, match="between the blocks of gf_struct, of size 0.3"):
        solver.solve(h_int=hopping, h_loc0=0.0)


def test_statistical_noise_off_the_diagonal_neither_rotates_nor_hops():
    solver = small_solver(gf_struct=TWO_ORBITALS)
    fill(solver.Delta_iw, lambda z: 0.25 * np.eye(2) / (z[:, None, None] - 0.3))
    for _, g in solver.Delta_iw:
        noise = 3e-4 * np.random.default_rng(0).normal(size=(40, 2, 2, 2)) @ [1, 1j] * FLIP
        g.data[...] += np.r_[noise[::-1].conj().swapaxes(1, 2), noise]
    with pytest.warns(ded.InputWarning, match="dropped as noise"):
        solver.solve(h_int=KANAMORI, h_loc0=-1.0)
    assert np.array_equal(solver.rotation["up"], np.eye(2))
    assert not solver.Sigma_iw["up"].data[:, 0, 1].any()


def test_rounding_errors_do_not_grow_in_a_loop():
    """At half filling G is imaginary, and the same for both spins and orbitals."""
    solver, random = small_solver(gf_struct=TWO_ORBITALS, n_iw=16), np.random.default_rng(0)
    z = points(solver.G_iw)[:, None, None] * np.eye(2)
    fill(solver.G_iw, lambda z: semicircle(z)[:, None, None] * np.eye(2))
    for _ in range(30):
        before = solver.G_iw.copy()
        for name, weiss in solver.G0_iw:
            noise = 1e-12 * random.normal(size=(*z.shape, 2)) @ [1, 1j]
            weiss.data[...] = np.linalg.inv(z + np.eye(2) - before[name].data / 4) + noise
        with warnings.catch_warnings():
            warnings.simplefilter("error", ded.InputWarning)
            warnings.simplefilter("ignore", ded.AccuracyWarning)
            solver.solve(h_int=1.0, J=0.2, n_sites=2, n_samples=16)
    symmetric = 1j * solver.G_iw["up"].data[:, :1, :1].imag * np.eye(2)
    assert max(np.abs(g.data - symmetric).max() for _, g in solver.G_iw) < 1e-10
    assert distance(solver.G_iw, before) < 1e-8
