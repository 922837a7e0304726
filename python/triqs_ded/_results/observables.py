"""What follows from an average. Every quantity has the axes [replica, flavor]."""

import numpy as np

from .._base.numerics import Array, diagonal, single_threaded_blas
from .._ensemble.average import Average
from .._problem.problem import Problem
from .._sampling.plan import Plan
from .broadening import real_axis_green

_FROTA_HALF_WIDTH = float(np.sqrt(3 + np.sqrt(12)))


def friedel_occupations(problem: Problem, plan: Plan, mean: Average) -> Array:
    """The phase shift at the Fermi level, less the charge displaced in the bath. NaN with
    local hopping or a matrix bath, where an orbital has no phase shift of its own."""
    if problem.links:
        return np.full(mean.hartree.shape[:2], np.nan)
    step = 0.4
    y = plan.highest * np.exp(np.arange(-20, 12, step))
    above, below = (diagonal(problem.hybridization(1j * y * k)) for k in (1.001, 0.999))
    slope = (above - below) / (0.002j * y[:, None])
    green = diagonal(problem.green(1j * y, mean.sigma(1j * y)))
    displaced = step / np.pi * y @ (green * slope).real
    static = problem.levels + mean.low_energy(plan.finest, problem.first_matsubara)[0]
    at_zero = 1j * y[0] - above[0] - diagonal(static).real
    return np.asarray(1 - np.angle(at_zero) / np.pi + displaced)


def frota_half_width(w: Array, spectrum: Array) -> float:
    """Fits Frota's line shape to the upper half of the peak on which ω = 0 lies; NaN if none."""
    from scipy.optimize import least_squares

    zero = int(np.argmin(np.abs(w)))
    above = np.r_[False, spectrum[1:-1] > spectrum[zero] / 2, False]
    edges = np.flatnonzero(~above)
    if not above[zero]:
        return np.nan
    top = edges[edges < zero][-1] + np.argmax(
        spectrum[edges[edges < zero][-1] : edges[edges > zero][0]]
    )
    edges = np.flatnonzero(np.r_[True, spectrum[1:-1] <= spectrum[top] / 2, True])
    left, right = edges[edges < top].max(initial=0), edges[edges > top].min(initial=len(w) - 1)
    if spectrum[zero] < 0.1 * spectrum.max() or right - left < 5:
        return np.nan
    unit = (w[right] - w[left]) / 2
    x = np.linspace(w[left], w[right], 101)
    shape = np.interp(x, w, spectrum) / spectrum[top]

    def misfit(p: Array) -> Array:
        width = 1j * p[2] / _FROTA_HALF_WIDTH
        return np.asarray(p[0] * np.sqrt(width / ((x - w[top]) / unit - p[1] + width)).real - shape)

    with single_threaded_blas():
        fit = least_squares(misfit, [1, 0, 1], bounds=([0, -2, 1e-3], [10, 2, 10]))
    return float(unit * fit.x[2])


def frequency_grid(lowest: float, highest: float, n_points: int) -> Array:
    """Linear around zero and logarithmic further out."""
    return np.asarray(lowest * np.sinh(np.linspace(-1, 1, n_points) * np.arcsinh(highest / lowest)))


def kondo_half_widths(problem: Problem, plan: Plan, mean: Average) -> Array:
    w = frequency_grid(float(plan.lowest.min()), plan.highest, 401)
    spectra = -diagonal(real_axis_green(problem, plan, mean, w, None, None)).imag
    # Equal spins and orbitals are fitted once.
    distinct, which = np.unique(
        spectra.swapaxes(1, 2).reshape(-1, len(w)), axis=0, return_inverse=True
    )
    widths = np.array([frota_half_width(w, spectrum) for spectrum in distinct])
    return np.asarray(widths[which].reshape(len(spectra), -1))
