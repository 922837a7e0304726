"""Turns the poles of an ensemble into a smooth density, for the real axis.

The weight diffuses over a width that follows the local spacing of a sample's poles. It does so
twice: the result of the first pass is the stationary state of the second, which then removes noise
and ripples and leaves peaks, slopes and gaps almost as they are. Each pass is a positive linear map
that conserves weight, so Σ stays causal, as a matrix too.
"""

from dataclasses import replace

import numpy as np

from .._base.numerics import Array, diagonal
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry
from .._sampling.plan import Plan
from .average import Average
from .low_energy import reach_of_form
from .sums import Ensemble, channel_elements

_NARROWEST = 0.01
"""Relative to the energy: the step of the grid."""
_LEAST_OF_SEVERAL = 0.025
"""Of the highest scale. The poles of several orbitals lie far denser than the few bath levels that
make them. More merges the multiplets."""
_CORE = 1.5
"""Below this many times the finest resolved energy, the width stays the same."""
_STEPS = 4
"""Implicit steps of the diffusion. More give lighter tails."""
_USUAL_STEP = 1.25
"""In e-folds."""
_THINNEST = 1.6
"""The most by which a thin ladder widens the poles."""
_USUAL_SAMPLES = 1024
"""With more, the widths shrink as the power that balances noise and bias."""


def _diffuse(x: Array, weights: Array, widths: Array, stationary: Array) -> Array:
    """Spreads weights[..., energy] with the given standard deviations."""
    from scipy.linalg import solve_banded

    density = np.sqrt(stationary / np.gradient(x))
    flow = (density * widths)[1:] * (density * widths)[:-1] / (2 * _STEPS * np.diff(x))
    after, before = np.r_[flow, 0], np.r_[0, flow]
    bands = np.array([-before, stationary + before + after, -after]) / stationary
    columns = weights.reshape(-1, len(x)).T
    for _ in range(_STEPS):
        columns = solve_banded((1, 1), bands, columns, check_finite=False)
    return np.asarray(columns.T.reshape(weights.shape))


def _broadest_line(problem: Problem, highest: float) -> float:
    """A line of the atom is about as wide as the baths make it, however far the next one lies."""
    line = np.outer([-1 + 0.05j, 1 + 0.05j], highest * np.geomspace(1e-3, 1, 100))
    return float(-2 * diagonal(problem.hybridization(line)).imag.sum(axis=-1).min())


def _thinness(plan: Plan) -> float:
    """A ladder with longer steps leaves broader ripples."""
    step = np.log(plan.highest / plan.lowest.min()) / max(plan.n_sites - 2, 1)
    return float(np.clip((step / _USUAL_STEP) ** 1.5, 1, _THINNEST))


def _bounds(problem: Problem, plan: Plan, scales: Array, broadest: float) -> tuple[Array, Array]:
    most, least = np.minimum(plan.broadening * scales, broadest), _NARROWEST * scales
    if problem.n_orbitals > 1:
        least = np.maximum(least, np.minimum(_THINNEST * most, _LEAST_OF_SEVERAL * plan.highest))
    return least, np.maximum(least, most)


def _widths(
    x: Array, sums: Array, scales: Array, factor: float, bounds: tuple[Array, Array]
) -> Array:
    """The spacing of the poles is their mean weight over their density. `sums` are those of the
    weights and of their squares."""
    even, widths = np.gradient(x) / scales, 10 * _NARROWEST * scales
    for _ in range(3):
        density, square = _diffuse(x, sums, widths, even) + 1e-100
        widths = np.clip(factor * square / density * np.gradient(x) / density, *bounds)
    return widths


def smoothed(
    mean: Average, whole: Average, ensemble: Ensemble, symmetry: Symmetry, plan: Plan, widen: float
) -> Average:
    """`whole` is the mean over all blocks, whose widths serve every replica of `mean`."""
    problem, x, residues = symmetry.problem, mean.energies, np.empty_like(mean.residues)
    factor = widen * min((_USUAL_SAMPLES / ensemble.n_samples) ** (1 / 9), 1.3)
    factor *= _thinness(plan) if problem.n_orbitals == 1 and not plan.gapped else 1.0
    broadest = _broadest_line(problem, plan.highest)
    squares = ensemble.residue_squares / ensemble.weight.sum()
    squares = (squares + squares[:, ::-1]) / 2 if symmetry.particle_hole else squares
    for flavor, elements, on_diagonal in channel_elements(symmetry.channels, problem.is_real):
        orbital = flavor % problem.n_orbitals
        core = _CORE * max(plan.lowest[orbital], reach_of_form(plan, orbital))
        scales = np.hypot(x, core)
        trace = whole.residues[0, elements][on_diagonal].sum(axis=0).clip(0)
        sums, bounds = (
            np.array([trace, squares[elements.start]]),
            _bounds(problem, plan, scales, broadest),
        )
        widths = factor * _widths(x, sums, scales, plan.smoothing, bounds)
        damping = (x * x + problem.first_matsubara**2 + (1e-6 * core) ** 2) / scales**2
        start = np.gradient(x) / scales * damping**plan.fermi_liquid
        own = mean.residues[:, elements]
        firsts = _diffuse(x, own[:, on_diagonal].sum(axis=1).clip(0), widths, start)
        for replica, first in enumerate(firsts):
            stationary = first + 1e-30 * (first.sum() or 1.0) * start
            residues[replica, elements] = _diffuse(x, own[replica], widths, stationary)
    return replace(mean, residues=residues)
