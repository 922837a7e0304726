"""The second pass finds the same in every basis, and with drawn states."""

from dataclasses import replace

import numpy as np
import pytest

import triqs_ded as ded

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")

Z = np.array([0, 0.3j, 1 + 1j])
HOPPING = np.array([[0, 1], [1, 0]])


def with_plan(result, **changes):
    """The same samples, which its second pass then solves in another way."""
    [part] = result._run.parts
    design = replace(part.design, plans={"main": replace(part.design.plan, **changes)})
    return ded.Result(replace(result._run, parts=[replace(part, design=design)]))


def two_orbitals(beta, n_samples):
    sizes = {"n_sites": 3, "n_samples": n_samples, "n_threads": 1, "constraint": False}
    return ded.Result(
        ded.solve([ded.Semicircle()] * 2, -1.4, 2, J=0.3, beta=beta, **sizes)._rough()
    )


@pytest.mark.parametrize("beta", [np.inf, 30])
def test_selected_determinants_agree_with_the_full_basis(beta):
    r = two_orbitals(beta, 3)
    full, selected = (with_plan(r, cut=cut, drawn_states=0) for cut in (0, 2e-4))
    np.testing.assert_allclose(selected._density_matrix(), full._density_matrix(), atol=1e-3)
    for operator in ("spin", "charge", HOPPING):
        found, expected = (x.susceptibility(Z, operator) for x in (selected, full))
        np.testing.assert_allclose(found, expected, rtol=1e-2)


def test_drawn_states_stand_for_all():
    r = two_orbitals(15, 16)
    every, drawn = (with_plan(r, cut=0, drawn_states=n) for n in (0, 4))
    for read in (
        lambda x, error=None: x._density_matrix(error),
        lambda x, error=None: x.susceptibility(Z, "spin", error=error),
        lambda x, error=None: x.susceptibility(Z, HOPPING, error=error),
    ):
        difference = np.abs(read(drawn) - read(every))
        assert difference.any()
        assert np.all(difference <= 4 * read(drawn, "statistical") + 1e-4)
