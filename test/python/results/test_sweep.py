"""A slice of the sweep that benchmark/sweep.py runs in full."""

import pytest
from random_problems import check_problem


@pytest.mark.parametrize("seed", [*range(60), 550])
def test_random_problem(seed):
    check_problem(seed)
