"""Settles the sign of the data, and whether they are Δ or G₀."""

import numpy as np

from ...._base.numerics import Array, adjoint
from ...overlap import require_unit_overlap
from ..errors import CommandError
from .curves import Curves

_WRONG_SIGN_SHARE = 0.02
_JUDGED_FREQUENCIES = 20


def imaginary_part(values: Array) -> Array:
    return values.imag if np.iscomplexobj(values) else values


def retarded(curves: Curves, sign: str | None) -> Array:
    """The values, with a negative imaginary part."""
    values = curves.values
    if sign == "conjugate" and curves.n_times:
        raise CommandError(f"{curves.source} is a real function of tau; give --sign negate or none")
    if sign is not None:
        values = values.conj() if sign == "conjugate" and np.iscomplexobj(values) else -values
    judged = imaginary_part(values)
    if curves.axis == "matsubara":
        judged = judged[..., :_JUDGED_FREQUENCIES].mean(axis=-1)
    highest, lowest = judged.max(), judged.min()
    # The rounding errors of an isolated atom's Δ have either sign.
    if highest <= max(_WRONG_SIGN_SHARE * -lowest, 1e-11 * np.abs(curves.frequencies).min()):
        return values

    cause = f"{curves.source}: the imaginary part reaches {highest:+.3g}, but must be negative"
    swapped = f"{curves.columns_flag(re='im', im='re')} if the imaginary part comes first"
    if -lowest > _WRONG_SIGN_SHARE * highest:
        remedy = "it has both signs, so the data are not causal"
        remedy += f"; give {swapped}" if curves.order_assumed and np.iscomplexobj(values) else ""
    elif sign is not None:
        remedy = "omit --sign"
    elif curves.n_times:
        cause = f"{curves.source}: the function of tau is positive, but must be negative"
        remedy = "give --sign negate if it is defined with the other sign"
    elif {"gamma", "rho"} & set(curves.columns.split(",")):
        remedy = f"give {curves.columns_flag(gamma='im', rho='im')} if the column is Im Delta"
    elif not np.iscomplexobj(values):
        remedy = (
            f"give {curves.columns_flag(im='gamma')} if it is -Im Delta, or "
            f"{curves.columns_flag(im='rho')} if it is -Im Delta / pi"
        )
    else:
        remedy = (
            "give --sign conjugate if that sign alone is reversed, or --sign negate if both are"
        )
        remedy += f", or {swapped}" if curves.order_assumed else ""
    raise CommandError(f"{cause}; {remedy}")


def retarded_matrices(matrices: Array, sign: str | None) -> Array:
    return matrices if sign is None else adjoint(matrices) if sign == "conjugate" else -matrices


def _has_unit_weight(axis: str, frequencies: Array, values: Array) -> bool:
    """Whether the function falls off as 1 / z, as every G₀ does."""
    rise = 0.0
    ends = [len(values) // 2 if axis == "matsubara" else 0, -1]
    if (np.iscomplexobj(values) or axis == "matsubara") and values[ends].all():
        inverse = 1 / (values[ends] if np.iscomplexobj(values) else 1j * values[ends])
        change = inverse[1] - inverse[0]
        rise = change.imag if axis == "matsubara" else change.real
    run = np.ptp(frequencies[ends])
    if axis == "matsubara":
        return bool(abs(rise - run) < 0.1 * run)
    density = -imaginary_part(values) / np.pi
    weight = np.diff(frequencies) @ (density[1:] + density[:-1]) / 2
    return bool(weight < 1.05 and (weight > 0.9 or abs(rise - run) < 0.1 * run))


def holds_g0(curves: Curves, values: Array, given: str | None) -> bool:
    quantity = given or curves.quantity
    choices = "give --quantity delta, or --quantity g0 and no --eps-d"
    if curves.axis == "real" and not np.iscomplexobj(values):
        choices = "give --quantity delta, or add the real part that a G0 needs"
    if quantity == "interacting":
        raise CommandError(
            f"{curves.source} is named like an interacting G or Sigma, not like Delta or G0; "
            f"choose another function or, if the name misleads, {choices}"
        )
    rows = values.reshape(-1, values.shape[-1])
    if quantity is None and any(_has_unit_weight(curves.axis, curves.frequencies, v) for v in rows):
        raise CommandError(
            f"{curves.source} has a total weight near 1, so it may be G0 and not Delta; {choices}"
        )
    return quantity == "g0"


def split_g0(curves: Curves, g0: Array) -> tuple[Array, Array]:
    """The levels and Δ. A bath fits a constant, so an inexact level changes no result."""
    if curves.axis == "matsubara" and not np.iscomplexobj(g0):
        g0 = 1j * g0
    if not np.iscomplexobj(g0) or not g0.all():
        raise CommandError(
            f"{curves.source}: G0 needs its real part, and must nowhere be zero; check --quantity"
        )
    levels, delta = zip(*(split_matrix_g0(curves, x[..., None, None]) for x in g0), strict=True)
    return np.array(levels)[..., 0], np.array(delta)[..., 0, 0]


def split_matrix_g0(curves: Curves, g0: Array) -> tuple[Array, Array]:
    """The same for matrices [set, frequency, a, b]. Their local hopping stays in Δ."""
    matsubara, unit = curves.axis == "matsubara", np.eye(g0.shape[-1])
    z = curves.frequencies[:, None, None] * (1j if matsubara else 1)
    if not np.linalg.slogdet(g0)[0].all():
        raise CommandError(f"{curves.source}: G0 cannot be inverted; check --quantity")
    shifted = z * unit - np.linalg.inv(g0)
    try:
        for matrices in shifted:
            require_unit_overlap("G0", not matsubara, curves.frequencies, matrices)
    except ValueError as error:
        raise CommandError(f"{curves.source}: {error}") from error
    levels = np.einsum("swaa->saw", shifted).real[..., [-1] if matsubara else [0, -1]].mean(axis=-1)
    return levels, shifted - levels[:, None, None] * unit
