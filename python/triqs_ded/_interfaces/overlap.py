"""Refuses a G₀ = 1 / (S z − h − Δ) whose overlap S is not the unit matrix. Plain arrays only."""

from itertools import combinations

import numpy as np

from .._base.checks import ROUNDING
from .._base.numerics import Array
from .._problem.baths.density import Density
from .._problem.baths.matsubara import LARGE_SLOPE, SMALLEST_SLOPE, matsubara_slope

_SEGMENTS, _POINTS_PER_SEGMENT = 12, 15
"""The median of each segment hides noise and band edges; more segments show a bend better."""
_BEND, _BEND_OF_LARGE_SLOPE = 0.003, 0.05
"""Relative to the line's rise. More catches coarser meshes, but takes far levels for an overlap."""
_REMEDY = "as in a basis that is not orthonormal; orthonormalize the orbitals, or normalize G0"


def require_unit_overlap(name: str, real_axis: bool, frequencies: Array, values: Array) -> None:
    """`values` is z − G₀⁻¹, as [frequency, a, b] on real or on positive Matsubara frequencies."""
    slope_of = _real_axis_slope if real_axis else matsubara_slope
    n = values.shape[-1]
    for a in range(n):
        if slope := slope_of(frequencies, values[:, a, a]):
            place = f" in spin-orbital {a}" if n > 1 else ""
            raise ValueError(
                f"the tail of {name}{place} is not 1/z but 1/({1 + slope:.3g} z), {_REMEDY}"
            )
    rounding = ROUNDING * np.abs(frequencies).max()
    for a, b in combinations(range(n), 2):
        mean = (values[:, a, a] + values[:, b, b]) / 2
        # In the orbitals (a + phase b) / √2, an overlap of a with b lies on the diagonal.
        for phase in (1, -1, 1j, -1j):
            mixed = (phase * values[:, a, b] + np.conj(phase) * values[:, b, a]) / 2
            if np.abs(mixed).max() > rounding and (slope := slope_of(frequencies, mean + mixed)):
                raise ValueError(
                    f"the tail of {name} is not 1/z: spin-orbitals {a} and {b} overlap by "
                    f"{abs(slope):.2g}, {_REMEDY}"
                )


def _real_axis_slope(w: Array, delta: Array) -> float:
    """The s of a term −s ω that Re Δ has beyond the Kramers-Kronig transform of Im Δ, or zero."""
    if len(w) < 2 * _SEGMENTS:
        return 0.0
    span = w[-1] - w[0]
    probes = np.linspace(w[0] + span / 10, w[-1] - span / 10, _SEGMENTS * _POINTS_PER_SEGMENT)
    rows = np.searchsorted(w, probes).clip(1, len(w) - 2)
    density, far = -delta.imag / np.pi, 1e4 * span
    continued = Density(0.0, np.r_[w[0] - far, w, w[-1] + far], np.pad(density, 1, "edge"))
    rest = delta.real[rows] - continued(w[rows] + 1e-13j * span).real
    x, y = (np.median(v.reshape(_SEGMENTS, -1), axis=1) for v in (w[rows], rest))
    if x[0] == x[-1]:
        return 0.0
    line = np.polyfit(x, y, 1)
    slope = -float(line[0])
    # A band that the mesh cuts off may end there, or grow, instead of staying flat.
    from_outside = 2 * np.abs(density[[0, -1]]).sum() / span
    bend = _BEND_OF_LARGE_SLOPE if abs(slope) > LARGE_SLOPE else _BEND
    is_straight = np.median(np.abs(y - np.polyval(line, x))) < bend * abs(slope) * span / 2
    return slope if is_straight and abs(slope) > SMALLEST_SLOPE + from_outside else 0.0
