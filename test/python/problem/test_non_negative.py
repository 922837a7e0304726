"""The active-set fit, against SciPy's bounded least squares."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from triqs_ded._problem.baths.non_negative import regular_non_negative_fit


@pytest.mark.parametrize("stiffness", [1e-5, 1e-2, 10])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_smoothed_inverse_problem(stiffness, sign):
    kernel = 1 / (np.linspace(0.1, 3, 20)[:, None] + np.linspace(0, 4, 40))
    data = kernel[:, [5, 22]] @ [1, 2] + 1e-3 * np.random.default_rng(1).normal(size=20)
    matrix = np.r_[kernel, stiffness * np.diff(np.eye(40), axis=0)]
    target = sign * np.r_[data, np.zeros(39)]
    expected = lsq_linear(matrix, target, (0, np.inf), method="bvls", tol=1e-14).x
    np.testing.assert_allclose(regular_non_negative_fit(matrix, target), expected, atol=1e-7)
