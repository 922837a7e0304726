"""The choice of the next sizes, and the checks that judge them."""

from dataclasses import replace

import pytest

import triqs_ded as ded
from triqs_ded._planning.careful import checks
from triqs_ded._planning.growth import Goal, Sizes, Standing

STANDING = Standing(
    sizes=Sizes(4, 3, 1.5e-4),
    errors={"n_sites": 0.04, "twists": 0.001, "cut": 0.001},
    largest_green=1.0,
    seconds=10.0,
    growth={"n_sites": 2.5, "twists": 1.7, "cut": 3.0},
)
PAIR = {"bath": [ded.Semicircle()] * 2, "eps_d": -1.6, "U": 2.0, "J": 0.3, "n_threads": 1}


@pytest.mark.parametrize(
    ("error", "budget", "cut"), [(0.001, 200, 1.5e-4), (0.01, 200, 5e-5), (0.01, 70, 1.5e-4)]
)
def test_a_cut_that_misses_the_goal_grows_with_the_sites_if_the_budget_allows(error, budget, cut):
    goal = Goal(None, budget)
    standing = replace(STANDING, errors=STANDING.errors | {"cut": error})
    assert goal.first_sizes(standing, goal.steps(standing)) == pytest.approx((5, 3, cut))


def design_at(cut, beta):
    sizes = {(0, 1): Sizes(5, 3, cut)}
    return ded.solve(**PAIR, beta=beta, tolerance=10, _last_sizes=sizes)._run.parts[0].design


def test_a_finer_cut_misses_less_energy_and_leaves_the_checks_as_they_were():
    first, finer = design_at(1.5e-4, 40), design_at(5e-5, 40)
    assert 0 < finer.missing_energy < first.missing_energy / 2
    for role, factor in {"main": 3, "coarser": 3, "smaller": 1, "sparser": 1}.items():
        assert first.plans[role].cut == pytest.approx(factor * finer.plans[role].cut)
    unresolved = replace(first, missing_energy=0.7 / 40)
    assert [checks(each)[-1].share for each in (first, unresolved)] == pytest.approx([0.25, 0.7])
