"""DEDSolver with one orbital: its inputs, its results, and what cthyb scripts expect."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from dense_reference import DenseModel
from references import DATA
from scipy.integrate import simpson

import triqs_ded as ded
from triqs_ded._interfaces.triqs.generic import solve_generic
from triqs_helpers import (
    FEW,
    ONE_ORBITAL,
    density_density,
    distance,
    fill,
    gf,
    needs_triqs,
    operator,
    points,
    positive,
    semicircle,
    set_weiss_field,
    small_solver,
)

BETA, U, LEVEL = 5.0, 2.0, -0.7
UP, DOWN = ("up", 0), ("down", 0)
HUBBARD = density_density(U, UP, DOWN)
LEVELS = [(LEVEL, [UP], [UP]), (LEVEL, [DOWN], [DOWN])]
ENERGIES, COUPLINGS = np.array([-0.8, 0.5]), np.array([0.4, 0.6])


def band(z):
    return semicircle(z) / 4


def two_levels(z):
    return (COUPLINGS**2 / (z[:, None] - ENERGIES)).sum(axis=1)


def band_in_time(tau):
    angles = np.pi * np.arange(1, 200) / 200
    x, weights = np.cos(angles), np.sin(angles) ** 2 / 100
    return -np.exp(-np.outer(tau.real, x)) / (1 + np.exp(-BETA * x)) @ weights / 4


def dense_model(up_level=LEVEL, down_level=LEVEL):
    one_body = np.array([np.diag([level, *ENERGIES]) for level in (up_level, down_level)])
    one_body[:, 0, 1:] = one_body[:, 1:, 0] = COUPLINGS
    return DenseModel(one_body, np.array([0, 0, U]).reshape(3, 1, 1, 1, 1))


def dense_green(model, z, spin=0):
    return np.reshape(model.green(z, BETA, spin), len(z))


@pytest.fixture(scope="module")
def metal():
    solver = small_solver(n_iw=100, n_tau=1001, n_w=801)
    set_weiss_field(solver, lambda z: LEVEL + band(z))
    solver.solve(h_int=operator(HUBBARD), **FEW)
    return solver


@pytest.fixture(scope="module")
def molecule():
    solver = small_solver(n_tau=2001, idelta=0.1)
    set_weiss_field(solver, lambda z: LEVEL + two_levels(z))
    solver.solve(h_int=operator(HUBBARD))
    return solver


def assert_same_sigma(solver, reference):
    z, sigma = positive(solver.Sigma_iw)
    error = reference.result.sigma(z, error="statistical").max()
    error += reference.result.input_change + solver.result.input_change
    assert np.abs(sigma[:, 0, 0] - reference.result.sigma(z)).max() < error


def test_a_discrete_bath_is_solved_exactly_on_every_mesh(molecule):
    model, (z, green) = dense_model(), positive(molecule.G_iw)
    assert np.abs(green[:, 0, 0] - dense_green(model, z)).max() < 1e-7
    w = points(molecule.G_w) + 0.1j
    exact = dense_green(model, w)
    assert np.abs(molecule.G_w["down"].data[:, 0, 0] - exact).max() < 1e-5
    sigma = w - LEVEL - two_levels(w) - 1 / exact
    assert np.abs(molecule.Sigma_w["down"].data[:, 0, 0] - sigma).max() < 1e-4
    assert np.abs(molecule.Delta_w["up"].data[:, 0, 0] - two_levels(w)).max() < 1e-8


def test_moments_and_occupations_have_the_form_of_cthyb(molecule):
    model = dense_model()
    n = model.average(model.number(1, 0), BETA)
    assert molecule.orbital_occupations["down"] == pytest.approx(np.array([[n]]), abs=1e-7)
    assert molecule.G_tau["down"].data[-1, 0, 0] == pytest.approx(-n, abs=1e-7)
    assert molecule.Sigma_Hartree["up"] == pytest.approx(np.array([[U * n]]), abs=1e-6)
    moments = np.reshape([U * n, U**2 * n * (1 - n)], (2, 1, 1))
    assert molecule.Sigma_moments["up"] == pytest.approx(moments, abs=1e-6)
    assert molecule.G_moments["up"][:, 0, 0] == pytest.approx([0, 1, LEVEL + U * n], abs=1e-6)
    assert molecule.Delta_infty[1] == pytest.approx(np.array([[LEVEL]]), abs=1e-10)


def test_the_solver_gives_what_solve_gives_for_the_analytic_bath(metal):
    plain = ded.solve(ded.Semicircle(), LEVEL, U, beta=BETA, **FEW)
    z, sigma = positive(metal.Sigma_iw, "down")
    assert np.abs(sigma[:, 0, 0] - plain.sigma(z)).max() < plain.sigma(z, error="total").max()
    assert metal.result.density == pytest.approx(plain.density, abs=plain.total_errors.density)


def test_dyson_holds_with_the_given_weiss_field(metal):
    weiss, sigma, green = (x["up"].data for x in (metal.G0_iw, metal.Sigma_iw, metal.G_iw))
    assert np.abs(1 / (1 / weiss - sigma) - green).max() < 1e-12
    assert np.abs(green - green[::-1].conj()).max() < 1e-14


def test_time_and_legendre_agree_with_the_frequencies(metal):
    tau, in_time = points(metal.G_tau).real, metal.G_tau["up"].data[:, 0, 0]
    assert in_time[0] + in_time[-1] == pytest.approx(-1, abs=1e-10)
    z, green = (x[:10] for x in positive(metal.G_iw))
    transform = simpson(np.exp(np.outer(z, tau)) * in_time, x=tau)
    # G_iw holds the given Δ, and G_tau its causal fit.
    assert np.abs(transform - green[:, 0, 0]).max() < 2 * metal.result.input_change + 1e-7
    coefficients = metal.G_l["up"].data[:, 0, 0] * np.sqrt(2 * np.arange(30) + 1) / BETA
    series = np.polynomial.legendre.legval(2 * tau / BETA - 1, coefficients)
    assert np.abs(series - in_time).max() < 1e-5


def test_the_spectrum_is_causal_and_normalized(metal):
    spectrum = -metal.G_w["up"].data[:, 0, 0].imag / np.pi
    assert simpson(spectrum, x=points(metal.G_w).real) == pytest.approx(1, abs=0.02)
    assert metal.Sigma_w["up"].data.imag.max() <= 1e-12


def test_the_other_inputs_are_filled(metal):
    given = band_in_time(points(metal.Delta_tau))
    assert np.abs(metal.Delta_tau["up"].data[:, 0, 0] - given).max() < 2e-4
    assert np.abs(metal.Delta_iw["up"].data[:, 0, 0] - band(points(metal.G_iw))).max() < 1e-5


@pytest.mark.parametrize(
    ("name", "function", "h_loc0"),
    [
        ("Delta_tau", band_in_time, lambda: operator(*LEVELS)),
        ("Delta_iw", band, lambda: [np.array([[LEVEL]])] * 2),
        ("Delta_w", lambda w: band(w + 1e-14j), lambda: {"down": LEVEL, "up": [[LEVEL]]}),
        ("G0_w", lambda w: 1 / (w - LEVEL - band(w + 1e-14j)), lambda: None),
    ],
)
def test_every_input_gives_the_same_sigma(metal, name, function, h_loc0):
    solver = small_solver(n_w=1201, w_min=-1.2, w_max=1.2, delta_interface=name == "Delta_tau")
    fill(getattr(solver, name), function)
    solver.solve(h_int=U, h_loc0=h_loc0(), **FEW)
    assert_same_sigma(solver, metal)


def test_a_discrete_bath_is_recognized_in_imaginary_time(molecule):
    solver = small_solver(n_tau=2001, delta_interface=True)
    weights = COUPLINGS**2 / (1 + np.exp(-BETA * ENERGIES))
    fill(solver.Delta_tau, lambda tau: -np.exp(-np.outer(tau, ENERGIES)) @ weights)
    solver.solve(h_int=U, h_loc0=LEVEL)
    assert solver.result.sampling == "exact"
    assert distance(solver.G_iw, molecule.G_iw) < 1e-9


@needs_triqs
def test_a_dlr_mesh_gives_the_same_sigma(metal):
    mesh = gf.MeshDLRImFreq(BETA, "Fermion", 10.0, 1e-10)
    solver = small_solver(iw_mesh=mesh)
    set_weiss_field(solver, lambda z: LEVEL + band(z))
    solver.solve(h_int=U, **FEW)
    assert_same_sigma(solver, metal)
    expansion = gf.make_gf_dlr(solver.G_iw["up"])
    assert expansion(1.0)[0, 0] == pytest.approx(metal.G_tau["up"].data[200, 0, 0], abs=1e-4)


@needs_triqs
def test_triqs_agrees_on_the_transforms_and_the_operator(metal):
    for name, source in (("fourier", metal.G_tau), ("legendre", metal.G_l)):
        green = metal.G_iw["up"].copy()
        getattr(green, f"set_from_{name}")(source["up"])
        assert np.abs(green.data - metal.G_iw["up"].data).max() < 1e-4
    assert all(abs(value) < 1e-5 for _, value in metal.h_loc0 - operator(*LEVELS))


def test_a_numerical_hilbert_transform_is_accepted(metal):
    x = np.linspace(-1, 1, 1000)
    weights = np.sqrt(1 - x**2) / np.sqrt(1 - x**2).sum()
    solver = small_solver()
    fill(solver.G0_iw, lambda z: 1 / (z - LEVEL - 1 / (z[:, None] - x) @ weights / 4))
    solver.solve(h_int=U, **FEW)
    assert_same_sigma(solver, metal)


@pytest.mark.filterwarnings("ignore::triqs_ded.InputWarning")
def test_noise_in_the_tail_of_g0_is_not_magnified(metal):
    """Five decimals of G₀ leave errors of order one in Δ at the highest frequencies."""
    solver = small_solver(n_iw=1025)
    fill(solver.G0_iw, lambda z: np.round(1 / (z - LEVEL - band(z)), 5))
    solver.solve(h_int=U, **FEW)
    z, sigma = positive(solver.Sigma_iw)
    assert solver.result.input_change < 0.01
    error = metal.result.sigma(z, error="statistical").max() + solver.result.input_change
    assert np.abs(sigma[:, 0, 0] - metal.result.sigma(z)).max() < error


def test_zero_temperature_has_the_real_axis_alone():
    solver = small_solver(np.inf, n_w=401, w_min=-2, w_max=2)
    fill(solver.Delta_w, lambda w: band(w + 1e-14j))
    solver.solve(h_int=1.0, h_loc0=-0.5, **FEW)
    assert solver.G_iw is None
    # Friedel's sum rule pins the spectrum of a symmetric Fermi liquid.
    assert solver.G_w["up"].data[200, 0, 0] == pytest.approx(-2j, rel=0.03)


def test_one_body_terms_of_h_int_belong_to_sigma():
    solver = small_solver(gf_struct=[("dn", 1), ("up", 1)])
    set_weiss_field(solver, lambda z: LEVEL + two_levels(z))
    field = (0.3, [UP], [UP])
    solver.solve(h_int=operator(density_density(U, UP, ("dn", 0)), field, (5.0, [], [])))
    model = dense_model(up_level=LEVEL + 0.3)
    for spin, block in enumerate(("up", "dn")):
        z, sigma = positive(solver.Sigma_iw, block)
        exact = z - LEVEL - two_levels(z) - 1 / dense_green(model, z, spin)
        assert np.abs(sigma[:, 0, 0] - exact).max() < 1e-5
    hartree = 0.3 + U * model.average(model.number(1, 0), BETA)
    assert solver.Sigma_Hartree["up"][0, 0] == pytest.approx(hartree, abs=1e-6)


def test_the_input_is_whichever_container_changed(molecule):
    solver = small_solver()
    green, weiss = solver.G_iw, solver.G0_iw
    solver.solve(h_int=U, h_loc0=-U / 2)
    z = points(green)
    assert np.abs(green["up"].data[:, 0, 0] - 1 / (z - U**2 / 4 / z)).max() < 1e-10
    assert np.abs(weiss["up"].data[:, 0, 0] - 1 / (z + U / 2)).max() < 1e-10
    set_weiss_field(solver, lambda z: LEVEL + two_levels(z))
    for _ in range(2):
        old_sigma = solver.Sigma_iw
        assert solver.solve(h_int=U) == 0
        assert distance(green, molecule.G_iw) < 1e-9
        assert solver.Sigma_iw is not old_sigma
    solver.Delta_iw.zero()
    solver.solve(h_int=0.0, h_loc0=0.2)
    assert np.abs(green["up"].data[:, 0, 0] - 1 / (z - 0.2)).max() < 1e-10


def test_options_of_cthyb_get_one_notice(molecule):
    solver = small_solver()
    solver.G0_iw << molecule.G0_iw
    options = {"n_cycles": 10**6, "perform_tail_fit": True, "max_time": -1, "random_seed": 34788}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            solver.solve(h_int=U, **options)
    (notice,) = caught
    assert "no effect on DED: n_cycles, perform_tail_fit." in str(notice.message)
    assert notice.filename == __file__
    assert distance(solver.G_iw, molecule.G_iw) < 1e-12
    assert solver.last_solve_parameters["n_cycles"] == 10**6
    assert solver.average_sign == 1


def test_every_option_of_the_installed_cthyb_is_known(molecule):
    cthyb = pytest.importorskip("triqs_cthyb", reason="needs cthyb")
    theirs = cthyb.Solver(BETA, ONE_ORBITAL, n_iw=40, n_tau=401)
    theirs.G0_iw << molecule.G0_iw
    theirs.solve(h_int=operator(HUBBARD), n_cycles=0, n_warmup_cycles=0, perform_post_proc=False)
    solver = small_solver()
    solver.G0_iw << molecule.G0_iw
    with pytest.warns(ded.InputWarning, match="no effect"):
        solver.solve(**theirs.last_solve_parameters)
    assert distance(solver.G_iw, molecule.G_iw) < 1e-12
    assert distance(solver.Delta_tau, theirs.Delta_tau) < 1e-4


@pytest.mark.parametrize("dlr", [False, pytest.param(True, marks=needs_triqs)])
def test_solve_generic(dlr):
    mesh = gf.MeshDLRImFreq(BETA, "Fermion", 10.0, 1e-10) if dlr else None
    delta = small_solver(iw_mesh=mesh).Delta_iw
    fill(delta, two_levels)
    results = solve_generic(delta, [np.array([[LEVEL]])] * 2, operator(HUBBARD), n_tau=101, n_w=11)
    model, z = dense_model(), points(delta)
    exact = dense_green(model, z)
    hartree = U * model.average(model.number(0, 0), BETA)
    assert np.abs(results["G_iw"]["up"].data[:, 0, 0] - exact).max() < 1e-7
    assert results.Sigma_HartreeFock[1][0, 0] == pytest.approx(hartree, abs=1e-6)
    dynamic = z - LEVEL - two_levels(z) - 1 / exact - hartree
    assert np.abs(results.Sigma_dynamic["down"].data[:, 0, 0] - dynamic).max() < 1e-5
    assert len(points(results.Solver.G_w)) == 11


def test_a_loop_in_the_syntax_of_triqs_converges_to_cthyb():
    reference = np.load(DATA / "cthyb" / "bethe_U2_b20.npz")
    solver = small_solver(20.0, n_iw=60)
    fill(solver.G_iw, semicircle)
    for _ in range(9):
        before = solver.G_iw.copy()
        for name, weiss in solver.G0_iw:
            weiss << gf.inverse(gf.iOmega_n + 1.0 - 0.25 * solver.G_iw[name])
        solver.solve(h_int=operator(HUBBARD), n_sites=5, n_samples=32)
    assert distance(solver.G_iw, before) < 2e-3
    z, green = positive(solver.G_iw)
    error = solver.result.green(z, error="total").max() + reference["G_err"].max()
    assert np.abs(green[:, 0, 0] - reference["G_iw"][0, :60]).max() < 3 * error


def test_without_containers_the_error_says_how_to_install_them():
    script = (
        "import sys; sys.modules.update(triqs=None, dcorelib=None)\n"
        "from triqs_ded import Solver; print('imported'); Solver(1, [('up', 1), ('dn', 1)])"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "imported" in run.stdout
    assert "pip install dcorelib" in run.stderr
