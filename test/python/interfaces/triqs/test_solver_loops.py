"""What a DMFT loop asks of one solver object: steady sizes, a cold gap, and a last spectrum."""

import pickle

import numpy as np
import pytest

from triqs_helpers import FEW, fill, points, semicircle, small_solver

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
RESULTS = ("Sigma_iw", "Sigma_w", "G_iw", "G_w", "G_tau", "G_l")


def solved(**options):
    solver = small_solver()
    fill(solver.Delta_iw, lambda z: semicircle(z) / 4)
    solver.solve(2.0, h_loc0=-0.8, **FEW | options)
    return solver


@pytest.mark.parametrize("way", ["method", "assignment", "stored"])
def test_the_containers_follow_an_extended_result(way):
    solver, whole = solved(), solved(n_samples=80)
    before = solver.G_w["up"].data.copy()
    if way == "assignment":
        solver.result = solver.result.extend(48)
    else:
        solver = pickle.loads(pickle.dumps(solver)) if way == "stored" else solver
        solver.extend(48)
    assert solver.result.n_samples == 80
    assert np.abs(solver.G_w["up"].data - before).max() > 1e-3
    # An archive holds the fit of the input, and not its table.
    tolerance = 1e-4 if way == "stored" else 1e-9
    for name in RESULTS:
        found, expected = (getattr(each, name)["up"].data for each in (solver, whole))
        np.testing.assert_allclose(found, expected, atol=tolerance)


def test_there_is_nothing_to_extend_before_a_solve():
    with pytest.raises(ValueError, match="call solve first"):
        small_solver().extend(16)


def test_a_cold_mott_loop_converges_and_keeps_its_gap_empty():
    solver = small_solver(500.0, n_iw=600, n_tau=1201, n_l=4)
    z = points(solver.G_iw["up"])
    green = z / (z * z - 4)
    for _ in range(6):
        fill(solver.Delta_iw, lambda _, green=green: green / 4)
        solver.solve(4.0, h_loc0=-2.0, n_sites=5, n_samples=32)
        last, green = green, 1j * solver.G_iw["up"].data[:, 0, 0].imag
    assert np.abs(green - last).max() < 5e-5
    in_gap = np.abs(points(solver.G_w["up"]).real) < 0.5
    damping = -solver.G_w["up"].data.imag
    assert damping[in_gap].max() < 1e-3 * damping.max()
