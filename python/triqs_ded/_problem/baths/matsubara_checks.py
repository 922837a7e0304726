"""Refuses Matsubara data that no causal bath explains."""

import numpy as np

from ..._base.numerics import Array, hermitian_part
from ..._base.warnings import InputWarning, warn
from .hermitian import absorptive_part, largest_norm, largest_term, positive_part, trace
from .slope import matsubara_slope

_JUDGED_FREQUENCIES = 20
"""The solution depends on the lowest frequencies; noise often grows at the high ones."""
_HARMLESS = 1e-4
_NOTICEABLE = 5e-3
_UNUSABLE = 0.03
_SLOPE_OF_AN_INVERSE = 0.3
"""Above this, the message blames a 1/G₀ given in place of Δ rather than an overlap."""


def informative_length(wn: Array, delta: Array) -> int:
    """The number of frequencies below those at which the noise has grown tenfold. It grows as ω²
    where Δ comes from a noisy G₀, and would then drown the frequencies that matter."""
    steps, first = np.diff(wn), _JUDGED_FREQUENCIES
    if len(steps) < first or not np.allclose(steps, steps[0], rtol=1e-2, atol=0):
        return len(wn)
    # The sixth difference removes any causal function, and multiplies white noise by 30.
    scatter = np.abs(np.diff(delta, 6)) / 30
    limit = max(_HARMLESS * np.abs(delta[:first].imag).max(), 10 * np.median(scatter[:10]))
    drowned = np.flatnonzero(scatter[first:] > limit)
    return first + int(drowned[0]) if len(drowned) else len(wn)


def require_bath(wn: Array, delta: Array, length: int, *, is_exact: bool) -> None:
    slope = matsubara_slope(wn, delta)
    if not is_exact and not 0 < abs(slope) < _SLOPE_OF_AN_INVERSE:
        _require_plausible(wn[:length], delta[:length])
    _require_no_slope(slope)


def require_matrix_bath(wn: Array, delta: Array, length: int, *, is_exact: bool) -> None:
    """v† Δ v is a scalar bath for every vector v. The most suspect ones are tried."""
    absorptive = absorptive_part(delta[:length])
    size = largest_norm(delta[:length] - hermitian_part(delta[length - 1]))
    tail = absorptive[min(np.searchsorted(wn, wn[length - 1] / 2), length - 2) :]
    for vector in np.linalg.eigh(tail.mean(axis=0))[1].T[[0, -1]]:
        projected = vector.conj() @ delta @ vector
        if matsubara_slope(wn, projected):
            try:
                require_bath(wn, projected, length, is_exact=is_exact)
            except ValueError as error:
                raise ValueError(f"along the orbital {_label(vector)}, {error}") from None
    values, vectors = np.linalg.eigh(absorptive[:_JUDGED_FREQUENCIES].mean(axis=0))
    if values[-1] > _UNUSABLE * size:
        raise ValueError(
            f"delta is not causal: along the orbital {_label(vectors[:, -1])}, Im delta is "
            f"{values[-1]:+.3g} at the lowest frequencies, and must be negative; check the signs, "
            "and the size of the off-diagonal elements"
        )
    if not is_exact:
        _require_hermitian_tail(tail, size)
        _require_plausible(wn[:length], trace(delta[:length]) / len(values))


def _require_hermitian_tail(absorptive: Array, size: float) -> None:
    mean = absorptive.mean(axis=0)
    excess = np.linalg.eigvalsh(mean)[-1]
    scatter = np.linalg.norm(absorptive - mean, axis=(1, 2)).mean()
    if excess > max(_NOTICEABLE * size, 2 * scatter):
        raise ValueError(
            "delta is not causal: it must tend to a Hermitian matrix, but at high frequency "
            f"(delta - delta^+) / 2i has the eigenvalue {excess:+.3g}, mostly from "
            f"{largest_term(positive_part(mean) * mean)}"
        )


def _label(vector: Array) -> str:
    phase = np.exp(-1j * np.angle(vector[np.argmax(np.abs(vector))]))
    return str(np.real_if_close((phase * vector).round(2) + 0).tolist())


def _require_plausible(wn: Array, delta: Array) -> None:
    low = delta.imag[:_JUDGED_FREQUENCIES]
    if low.sum() >= 0:
        k = int(np.argmax(low))
        raise ValueError(
            f"delta is not causal: Im delta = {low[k]:+.3g} at wn = {wn[k]:.4g}, and must be "
            "negative; if the sign convention is reversed, change the sign"
        )
    half = len(wn) // 2
    growth = np.median(-delta.imag[half:] / wn[half:])
    if growth > _SLOPE_OF_AN_INVERSE and delta.imag[-1] < delta.imag[half] * np.sqrt(
        wn[-1] / wn[half]
    ):
        raise ValueError(
            "delta grows in proportion to the frequency, as 1/G0 does; give the hybridization "
            "i wn - eps_d - 1/G0, which tends to a constant"
        )


def _require_no_slope(slope: float) -> None:
    if slope:
        raise ValueError(
            f"delta has a term {-slope:+.2g} i wn, so the tail of G0 is not 1/(i wn) but "
            f"1/({1 + slope:.3g} i wn), as in a basis that is not orthonormal; orthonormalize the "
            "orbitals, or normalize G0"
        )


def judge_fit(delta: Array, fitted: Array) -> None:
    """Noise is absorbed. A misfit that varies smoothly with the frequency is no noise."""
    size = np.abs(delta - (delta[-1].real if delta.ndim == 1 else hermitian_part(delta[-1]))).max()
    residual = (delta - fitted)[:_JUDGED_FREQUENCIES] / size
    misfit = np.abs(residual).max()
    term = "it" if delta.ndim == 1 else largest_term(residual)
    if delta.ndim > 1:
        columns = residual.reshape(len(residual), -1)
        residual = columns[:, np.argmax(np.abs(columns).max(axis=0))]
    scatter = np.median(np.abs(np.diff(residual, 2)))
    if misfit > max(_UNUSABLE, min(3 * scatter, 10 * _UNUSABLE)):
        raise ValueError(
            f"delta is not causal beyond its noise: the nearest causal function misses {term} by "
            f"{misfit * size:.3g} ({misfit:.0%} of its size); check the sign of its real part, and "
            "that it tends to a constant at high frequency"
        )
    if misfit > _NOTICEABLE:
        warn(
            f"to be causal, delta was changed by {misfit * size:.3g} ({misfit:.1%} of its size)",
            InputWarning,
        )
