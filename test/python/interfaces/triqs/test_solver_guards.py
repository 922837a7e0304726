"""Input that would be solved as another model is refused."""

import numpy as np
import pytest

import triqs_ded as ded
from triqs_helpers import (
    TWO_ORBITALS,
    fill,
    gf,
    needs_triqs,
    points,
    semicircle,
    set_weiss_field,
    small_solver,
)

TINY = {"n_sites": 2, "n_samples": 8}
pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")


def weiss_field(overlap):
    return lambda z: 1 / (overlap * z + 1 - semicircle(z + 1e-14j) / 4)


@pytest.mark.parametrize("overlap", [0.9, 0.99, 1.01, 1.1])
@pytest.mark.parametrize("name", ["G0_iw", "G0_w"])
def test_a_tail_other_than_one_over_z(name, overlap):
    solver = small_solver(n_w=1601)
    fill(getattr(solver, name), weiss_field(1), ["up"])
    fill(getattr(solver, name), weiss_field(overlap), ["down"])
    with pytest.raises(ValueError, match=rf"{name} in spin-orbital 1.*1/\({overlap} z\).*orthon"):
        solver.solve(2.0)


@needs_triqs
@pytest.mark.parametrize("overlap", [0.99, 1, 1.01])
def test_the_tail_on_a_dlr_mesh(overlap):
    solver = small_solver(iw_mesh=gf.MeshDLRImFreq(5.0, "Fermion", 10.0, 1e-10))
    fill(solver.G0_iw, weiss_field(overlap))
    if overlap == 1:
        assert solver.solve(2.0, **TINY) == 0
    else:
        with pytest.raises(ValueError, match=rf"1/\({overlap} z\)"):
            solver.solve(2.0)


@pytest.mark.parametrize("element", [0.05, -0.01, 0.05j])
def test_an_overlap_between_orbitals(element):
    solver = small_solver(gf_struct=TWO_ORBITALS)
    excess = np.array([[0, element], [np.conj(element), 0]])
    set_weiss_field(
        solver,
        lambda z: semicircle(z)[:, None, None] * np.diag([0.2, 0.3]) - z[:, None, None] * excess,
    )
    with pytest.raises(ValueError, match=f"0 and 1 overlap by {abs(element)},"):
        solver.solve(2.0, drop_unsupported=True)


@pytest.mark.parametrize(
    "delta",
    [
        lambda z: -0.3j * np.sign(z.imag),
        ded.FlatBand(0.3, 20),
        lambda z: semicircle(z) / 4 + 25 / (z - 50),
    ],
)
@pytest.mark.parametrize("name", ["G0_iw", "G0_w"])
@pytest.mark.filterwarnings("ignore::triqs_ded.InputWarning")
def test_a_bath_beyond_the_mesh_is_no_overlap(name, delta):
    solver = small_solver(20.0, n_w=401)
    fill(getattr(solver, name), lambda z: 1 / (z + 1 - delta(z + 1e-14j)))
    assert solver.solve(2.0, **TINY) == 0


def two_baths():
    solver = small_solver(gf_struct=TWO_ORBITALS)
    fill(solver.Delta_iw, lambda z: semicircle(z)[:, None, None] * [[0.3, 0.1], [0.1, 0.3]])
    return solver, points(solver.Delta_iw).imag, solver.Delta_iw["down"].data


@pytest.mark.parametrize(("sign", "side"), [(1, "positive"), (-1, "negative")])
def test_an_orbital_filled_on_one_side(sign, side):
    solver, wn, data = two_baths()
    data[:, 1, 1] *= 1e-4 * (sign * wn > 0)
    with pytest.raises(ValueError, match=rf"\['down'\].*{side} frequencies only, in orbital 1"):
        solver.solve(2.0, h_loc0=-1.0)


@pytest.mark.parametrize(("element", "factor"), [((1, 1), -1), ((1, 1), 0.8), ((0, 1), 0)])
def test_a_gross_asymmetry_is_not_averaged(element, factor):
    solver, wn, data = two_baths()
    data[wn < 0, element[0], element[1]] *= factor
    with pytest.raises(ValueError, match=r"violates.*fill both signs"):
        solver.solve(2.0, h_loc0=-1.0, drop_unsupported=True)


@pytest.mark.filterwarnings("ignore::triqs_ded.InputWarning")
def test_noise_on_both_sides_is_averaged():
    solver, rng = small_solver(20.0), np.random.default_rng(0)
    fill(solver.G0_iw, lambda z: weiss_field(1)(z) + 1e-3 * rng.normal(size=(len(z), 2)) @ [1, 1j])
    assert solver.solve(2.0, **TINY) == 0


@pytest.mark.parametrize(
    "bounds", [{"loc_n_max": 1}, {"loc_n_max": 3}, {"loc_n_min": 1}, {"loc_n_max": -1}]
)
def test_bounds_that_exclude_states(bounds):
    with pytest.raises(ValueError, match=r"loc_n_m.. = -?\d excludes states.*0 to 4"):
        small_solver(gf_struct=TWO_ORBITALS).solve(2.0, h_loc0=-1.0, **bounds)


@pytest.mark.filterwarnings("ignore:.*no effect on DED. loc_n_m")
@pytest.mark.parametrize(("low", "high"), [(0, 2**31 - 1), (-1, 2), (None, None), (0, np.inf)])
def test_bounds_that_exclude_nothing(low, high):
    assert small_solver().solve(2.0, h_loc0=-1.0, loc_n_min=low, loc_n_max=high) == 0
