"""Takes a function of imaginary time to Matsubara frequencies."""

import numpy as np

from ...._base.numerics import Array
from ...._base.warnings import InputWarning, warn
from ...._problem.baths.frequencies import printed_rounding, significant_digits
from ..errors import CommandError

_FEWEST_TIMES = 9
"""They give the four frequencies that a bath needs."""
_MOST_FREQUENCIES = 1025
_MANY_STEPS = 50
"""So many whole numbers more likely count the rows than give the times."""


def beta_of_times(source: str, tau: Array, given: float | None) -> float:
    """The end of an even grid from 0 to β."""
    even = np.linspace(0, tau[-1], len(tau))
    step = even[1]
    if (
        abs(tau[0]) > 1e-3 * step
        or tau[1] <= 0
        or np.any(np.abs(tau - even)[1:] > 2 * printed_rounding(tau[1:]) + 1e-3 * step)
    ):
        raise CommandError(
            f"{source}: the imaginary times, from {tau[0]:g} to {tau[-1]:g}, must go in even "
            "steps from 0 to beta, with both ends; interpolate onto such a grid"
        )
    end, beyond = float(tau[-1]), float(f"{tau[-1] + step:.9g}")
    if given is None:
        if significant_digits(np.array([beyond])) < significant_digits(tau[-1:]):
            raise CommandError(
                f"{source} ends at tau = {end:g}, one step before {beyond:g}; add the row of "
                f"tau = {beyond:g} if that is beta, or else give --beta {end:.10g}"
            )
        if step == 1 and end >= _MANY_STEPS:
            warn(
                f"{source}: the times 0, 1, 2, ... give beta = {end:g}; if they only count the "
                f"steps, multiply them by beta / {end:g}. --beta {end:g} confirms it",
                InputWarning,
            )
    elif given < np.inf:
        if abs(given - end) > min(printed_rounding(tau[1:])[-1] + 1e-4 * end, step / 2):
            counts = f"multiply the times by {given / end:g} if they count the steps, " * bool(
                step == 1
            )
            raise CommandError(
                f"{source} ends at tau = {end:g}, but must end at beta = {given:g}; {counts}"
                f"complete the table, or give --beta {end:.10g}"
            )
        return given
    return end


def transformed(source: str, values: Array, beta: float) -> tuple[Array, Array]:
    """The frequencies that the grid resolves and F[frequency, ...], from F[τ, ...]."""
    from ...triqs.imaginary_time import to_matsubara

    if len(values) < _FEWEST_TIMES:
        raise CommandError(
            f"{source} has {len(values)} imaginary times; give at least {_FEWEST_TIMES}"
        )
    # The highest of the frequencies that the steps allow hold mostly the error of interpolation.
    n_steps = len(values) - 1
    count = min(n_steps // 2, max(n_steps // 10, 20), _MOST_FREQUENCIES)
    return (2 * np.arange(count) + 1) * np.pi / beta, to_matsubara(values, beta, count)
