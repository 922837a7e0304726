"""A Hermitian constant and a positive semidefinite density that fit a matrix Δ(iωₙ)."""

import numpy as np

from ..._base.numerics import Array, adjoint, hermitian_part
from .density import Density, hat_transforms
from .density_fit import fit_density
from .entropy import positive_fit
from .hermitian import absorptive_part, trace
from .noise import MatsubaraNoise

_PRIOR_FLOOR = 1e-5
"""Relative to the broadened density. More lets the fit reach sooner beyond the support that the
trace suggests, and leaves more weight in a gap."""


def fit_matrix_density(wn: Array, delta: Array, *, is_real: bool) -> Density:
    """The fit of the trace says where the weight lies; the matrices say how it is shared."""
    noise = MatsubaraNoise(wn, delta)
    parts = np.array([hermitian_part(delta), absorptive_part(delta)])
    parts = parts.real if is_real else parts
    directions = noise.coupled_directions(parts)
    parts = parts[:, noise.rows]

    _, knots, summed = fit_density(wn, trace(delta), edges=False)
    broadened = -Density(0.0, knots, summed)(1j * np.hypot(knots, wn[0])).imag / np.pi
    prior = (summed + _PRIOR_FLOOR * np.maximum(broadened, noise.rounding)) / directions.shape[1]

    kernel = hat_transforms(1j * wn[noise.rows], knots)
    # In these units a knot counts in the entropy as much as it does in Δ.
    units = np.abs(kernel[0])
    shares = noise.amplitude**-2.0 / np.sum(noise.amplitude**-2.0)
    mean_kernel, mean = shares @ kernel.real, np.tensordot(shares, parts[0], 1)
    weights = np.tile(1 / noise.amplitude, 2)
    target = adjoint(directions) @ np.r_[parts[0] - mean, parts[1]] @ directions
    fitted = positive_fit(
        np.r_[kernel.real - mean_kernel, kernel.imag] * weights[:, None] / units,
        target * weights[:, None, None],
        prior * units,
    )
    values = hermitian_part(directions @ (fitted / units[:, None, None]) @ adjoint(directions))
    return Density(hermitian_part(mean - np.tensordot(mean_kernel, values, 1)), knots, values)
