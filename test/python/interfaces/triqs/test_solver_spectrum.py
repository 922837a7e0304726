"""The real axis of a solver waits for its first use."""

import pickle

import numpy as np
import pytest

from triqs_ded._ensemble.engine import Engine
from triqs_helpers import FEW, distance, points, semicircle, set_weiss_field, small_solver


def solved(level=-0.7, solver=None, **options):
    solver = solver or small_solver()
    set_weiss_field(solver, lambda z: semicircle(z) / 4 + level)
    solver.solve(h_int=2.0, **FEW | options)
    return solver


@pytest.fixture(scope="module")
def eager():
    return solved(spectrum=True)


def test_solving_and_storing_draw_nothing_and_a_copy_draws_the_same(eager, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(Engine, "add_samples")
        late = solved()
        copy = pickle.loads(pickle.dumps(late))
        for name in ("G0_w", "Delta_w", "Sigma_iw", "G_tau"):
            assert distance(getattr(copy, name), getattr(eager, name)) < 1e-12
    for solver in (late, copy):
        assert distance(solver.Sigma_w, eager.Sigma_w) < 1e-10
        assert distance(solver.G_w, eager.G_w) < 1e-10
        assert solver.Sigma_w is solver.Sigma_w


def test_the_real_axis_follows_the_last_solve(eager):
    solver = solved(level=-1.2)
    first = solver.Sigma_w
    assert distance(solved(solver=solver).Sigma_w, eager.Sigma_w) < 1e-10
    assert distance(first, eager.Sigma_w) > 0.1


def test_the_bath_on_the_real_axis_obeys_dysons_equation(eager):
    near = np.abs(points(eager.G_w).real) < 0.8
    g, g0, sigma = (x["up"].data[near, 0, 0] for x in (eager.G_w, eager.G0_w, eager.Sigma_w))
    np.testing.assert_allclose(1 / g, 1 / g0 - sigma, atol=1e-6)


def test_a_solver_keeps_its_sizes():
    solver = solved(level=-0.7, n_sites=None)
    needed = solver.result.n_sites
    assert solved(level=20.0, n_sites=None).result.n_sites < needed
    assert solved(level=20.0, solver=solver, n_sites=None).result.n_sites == needed
