"""The names that scripts use of cthyb, ctseg and hubbardI."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import triqs_ded as ded
from triqs_helpers import (
    ONE_ORBITAL,
    HDFArchive,
    distance,
    fill,
    gf,
    needs_triqs,
    points,
    small_solver,
)
from triqs_models import BETA, through_archive

U, LEVEL = 2.0, -0.7
pytestmark = pytest.mark.filterwarnings("error::triqs_ded.InputWarning")


def solved_atom(solver=None, **options):
    solver = solver or small_solver()
    solver.solve(U, h_loc0=LEVEL, **options)
    return solver


def test_the_package_and_its_submodules_start_no_triqs():
    script = (
        "import sys, triqs_ded, triqs_ded.multiplet_tools; triqs_ded.TailFitParams(fit_min_w=4); "
        "assert not {'triqs', 'dcorelib', 'pandas'} & set(sys.modules); "
        "from triqs_ded import version; from triqs_ded.solver import Solver; "
        "assert Solver is triqs_ded.Solver; version.show_version(); version.show_git_hash()"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120)
    assert output.count(f"triqs_ded {ded.__version__}") == 2


def test_the_parameters_have_their_defaults_and_can_be_passed_again(tmp_path):
    solver = solved_atom(n_samples=7)
    parameters = solver.last_solve_parameters
    assert parameters["measure_G_tau"] is parameters.measure_G_tau is True
    assert (parameters["measure_O_tau"], parameters["n_samples"]) == (None, 7)
    assert solver.solve_parameters == parameters
    assert solver.last_constr_parameters == {
        "beta": BETA,
        "gf_struct": ONE_ORBITAL,
        "n_iw": 40,
        "n_tau": 401,
        "n_l": 30,
        "delta_interface": False,
    }
    again = small_solver()
    again.solve(**parameters)
    assert distance(again.G_iw, solver.G_iw) == 0
    assert through_archive(solver, tmp_path).last_solve_parameters == parameters
    assert pickle.loads(pickle.dumps(parameters)) == parameters
    with HDFArchive(str(tmp_path / "parameters.h5"), "w") as archive:
        archive["parameters"] = parameters
    with HDFArchive(str(tmp_path / "parameters.h5"), "r") as archive:
        assert archive["parameters"]["length_cycle"] == 50


def test_the_installed_cthyb_has_no_attribute_or_default_that_is_missing():
    cthyb = pytest.importorskip("triqs_cthyb", reason="needs cthyb")
    from triqs.operators import Operator

    theirs, ours = cthyb.Solver(BETA, ONE_ORBITAL, n_iw=40, n_tau=401), solved_atom()
    theirs.G0_iw << ours.G0_iw
    theirs.solve(h_int=Operator(), n_cycles=0, n_warmup_cycles=0, perform_post_proc=False)
    assert [x for x in dir(theirs) if not x.startswith("_") and not hasattr(ours, x)] == []
    mine = ours.last_solve_parameters
    different = {
        name
        for name, value in theirs.last_solve_parameters.items()
        if name not in ("h_int", "h_loc0", "n_cycles") and (value or None) != (mine[name] or None)
    }
    assert different - {"measure_G2_block_order"} == {
        "n_warmup_cycles",
        "random_seed",
        "imag_threshold",
    }


def test_solver_core_takes_keywords_or_one_object(tmp_path):
    sizes = {"beta": BETA, "gf_struct": ONE_ORBITAL, "n_iw": 40, "n_tau": 401, "n_w": 41}
    first, second = ded.SolverCore(**sizes), ded.SolverCore(ded.ConstrParametersT(**sizes))
    solved_atom(first)
    parameters = ded.SolveParametersT(h_int=U)
    parameters.h_loc0 = LEVEL
    second.solve(parameters)
    assert distance(first.G_tau, second.G_tau) == 0
    copy = through_archive(first, tmp_path)
    assert (type(copy), copy.n_l) == (ded.SolverCore, 50)


def test_four_point_functions_are_none_or_an_error():
    assert solved_atom().G2_iw_ph is None
    with pytest.warns(ded.InputWarning) as caught:
        solver = solved_atom(measure_G2_iw_ph=True)
    assert "there will be no G2_iw_ph" in str(caught[-1].message)
    with pytest.raises(AttributeError, match=r"no G2_iw_ph: .*four-point"):
        _ = solver.G2_iw_ph


@needs_triqs
def test_the_histograms_are_empty():
    from triqs.stat import Histogram

    assert solved_atom().perturbation_order is None
    with pytest.warns(ded.InputWarning, match="no effect on DED: measure_pert_order"):
        solver = solved_atom(measure_pert_order=True)
    assert list(solver.perturbation_order) == ["up", "down"]
    for histogram in (solver.perturbation_order_total, solver.perturbation_order["up"]):
        assert isinstance(histogram, Histogram)
        assert histogram.n_data_pts == 0


def test_a_script_for_hubbard_i():
    solver = small_solver(n_tau=2, idelta=0.5)
    fill(solver.G0_iw, lambda z: 1 / (z - LEVEL))
    solver.solve(h_int=U, calc_gw=True, calc_gtau=True, calc_gl=True, calc_dm=True)
    assert (solver.n_w, solver.w_min, solver.w_max, solver.idelta) == (41, -4, 4, 0.5)
    assert solver.fops == [("up", 0), ("down", 0)]
    assert solver.eal["down"] == pytest.approx(np.array([[LEVEL]]))
    weights = np.exp(-BETA * np.array([0, LEVEL, LEVEL, 2 * LEVEL + U]))
    assert -solver.G_tau["up"].data[1, 0, 0] == pytest.approx(weights[2:].sum() / weights.sum())
    solver.Delta_tau["up"].data[...] = -0.1
    with pytest.raises(ValueError, match="n_tau, with Delta_tau as the input, is 2"):
        solved_atom(solver)


@pytest.fixture(scope="module")
def delta():
    container = small_solver().Delta_iw
    fill(container, lambda z: 0.25 / (z - 0.3))
    return container


def generic(delta, *arguments, levels=(LEVEL, LEVEL), **keywords):
    return ded.solve_generic(delta, list(levels), U, *arguments, n_tau=41, n_w=11, **keywords)


def test_postprocess_leaves_sigma_alone(delta):
    plain = generic(delta)
    with pytest.warns(ded.InputWarning, match="no effect on DED: postprocess"):
        fitted = generic(delta, ded.TailFitParams(fit_min_w=4, fit_max_w=10))
    filtered = generic(delta, postprocess=ded.LegendreParams(n_l=12))
    assert distance(fitted.Sigma_iw, plain.Sigma_iw) == distance(filtered.G_iw, plain.G_iw) == 0
    assert len(filtered.G_l["up"].data) == 12
    assert plain.Sigma_dlr is None


@needs_triqs
def test_crm_gives_the_results_on_dlr_meshes(delta):
    results = generic(delta, ded.CRMParams(w_max=8.0, eps=1e-12))
    green = gf.make_gf_imtime(gf.make_gf_dlr(results.G_tau_dlr), 41)
    sigma = gf.make_gf_imfreq(gf.make_gf_dlr(results.Sigma_dlr), 40)
    assert distance(green, results.G_tau) < 1e-8
    assert distance(sigma, results.Sigma_dynamic) < 1e-8


def test_the_keywords_of_ctseg(delta):
    def mean_of_spins(g, blocks):
        mean = sum(g[name].data for name in blocks[0]) / 2
        for name in blocks[0]:
            g[name].data[...] = mean
        return g

    keywords = {"symmetrize_func": mean_of_spins, "degenerate_blk": [["up", "down"]]}
    with pytest.warns(ded.InputWarning, match="of ctseg have no effect on DED: n_tau_bosonic"):
        results = generic(delta, levels=(-0.5, -0.9), D0_iw=None, n_tau_bosonic=11, **keywords)
    up, down = results.Solver.Sigma_Hartree.values()
    assert abs(up - down) > 0.1
    assert results.Sigma_HartreeFock[0] == pytest.approx((up + down) / 2)
    assert np.array_equal(results.Sigma_iw["up"].data, results.Sigma_iw["down"].data)
    with pytest.raises(ValueError, match="D0_iw is a retarded interaction"):
        generic(delta, D0_iw=delta)
    with pytest.raises(ValueError, match=r"measure_g3w .*four-point"):
        generic(delta, measure_g3w=True)


@needs_triqs
def test_a_retarded_interaction_in_the_place_that_ctseg_gives_it(delta):
    block = gf.Gf(mesh=gf.MeshImFreq(BETA, "Boson", 10), target_shape=[1, 1])
    retarded = gf.Block2Gf(["up", "down"], ["up", "down"], [[block] * 2] * 2, make_copies=True)
    assert distance(generic(delta, retarded).G_iw, generic(delta).G_iw) == 0
    retarded["up", "down"].data[:, 0, 0] = 1 / (points(block) ** 2 - 1)
    with pytest.raises(ValueError, match="retarded interaction"):
        generic(delta, retarded)
