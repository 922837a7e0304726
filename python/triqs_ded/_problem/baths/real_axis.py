"""A bath given as a table on real frequencies."""

from typing import Any

import numpy as np

from ..._base.checks import table
from ..._base.numerics import Array, Tree
from ..._base.warnings import InputWarning, warn
from .base import Bath
from .density import Density, hat_transforms
from .density_fit import non_negative_fit

_NOISE_LIMIT = 0.02
"""The share of Im Δ that may have the wrong sign."""
_MISMATCH_LIMIT = 0.05
_CHECKED_POINTS = 200


class RealAxisBath(Bath):
    """The retarded Δ(ω) on any increasing grid, or Im Δ(ω) alone as a real array.

    Im Δ is interpolated linearly, and Re Δ follows from it. A given real part sets a constant
    shift and, where the table ends inside the band, the weight beyond its ends.
    """

    def __init__(self, w: Any, delta: Any) -> None:
        self.w, self.delta = table("w", w, delta, minimum_length=2)
        has_real_part = np.iscomplexobj(self.delta)
        imaginary = self.delta.imag if has_real_part else self.delta
        _require_causal(self.w, imaginary)
        self._density = Density(0.0, self.w, np.maximum(-imaginary, 0) / np.pi)
        self.input_change = float(max(imaginary.max(), 0))
        if has_real_part and len(self.w) > 2:
            self._density, mismatch = _follow_real_part(self._density, self.delta.real)
            self.input_change = max(self.input_change, float(mismatch.max()))
            if np.median(mismatch) > _MISMATCH_LIMIT * np.abs(self.delta).max():
                warn(
                    f"Re delta differs by up to {mismatch.max():.3g} from the Kramers-Kronig "
                    "transform of Im delta, which is used in its place; check its sign",
                    InputWarning,
                )
        self._density = self._density.thinned()

    def _evaluate(self, z: Array) -> Array:
        return self._density(z)

    @property
    def _scale(self) -> float:
        return self._density.scale

    def _state(self) -> Tree:
        return {
            "w": self.w,
            "delta": self.delta,
            "input_change": self.input_change,
            "density": self._density.state(),
        }

    @classmethod
    def _restore(cls, state: Tree) -> Bath:
        bath = cls.__new__(cls)
        bath.w, bath.delta, bath.input_change = state["w"], state["delta"], state["input_change"]
        bath._density = Density.restore(state["density"])
        return bath

    def __repr__(self) -> str:
        return f"RealAxisBath({len(self.w)} points from {self.w[0]:g} to {self.w[-1]:g})"


def _require_causal(w: Array, imaginary: Array) -> None:
    k = int(np.argmax(imaginary))
    if imaginary[k] > _NOISE_LIMIT * np.abs(imaginary).max():
        reversed_sign = -imaginary.min() <= _NOISE_LIMIT * imaginary[k]
        raise ValueError(
            f"delta is not causal: Im delta = {imaginary[k]:+.3g} at w = {w[k]:g} must be <= 0; "
            + (
                "the sign convention is reversed, so change the sign"
                if reversed_sign
                else "check the table"
            )
        )


def _follow_real_part(density: Density, real_part: Array) -> tuple[Density, Array]:
    """Adds the constant and the outer weight that best explain Re Δ; also returns what is left."""
    w = density.knots
    span = w[-1] - w[0]
    inner = np.unique(np.linspace(1, len(w) - 2, _CHECKED_POINTS).astype(int))
    z = w[inner] + 1e-13j * span
    distances = span * np.geomspace(1e-2, 1e4, 13)
    knots = np.r_[w[0] - distances[::-1], w, w[-1] + distances]
    outer = np.r_[: len(distances), len(knots) - len(distances) : len(knots)]
    cut_off = np.repeat(density.values[[0, -1]], len(distances)) > 1e-3 * density.values.max()
    if not cut_off.any():
        rest = real_part[inner] - density(z).real
        return density._replace(constant=float(np.median(rest))), np.abs(rest - np.median(rest))

    values = np.pad(density.values, len(distances))
    rest = real_part[inner] - Density(0.0, knots, values)(z).real
    left = hat_transforms(z, knots[: len(distances) + 1])[:, :-1]
    right = hat_transforms(z, knots[-len(distances) - 1 :])[:, 1:]
    columns = np.c_[left, right].real[:, cut_off]
    # A weak pull towards the edge values picks the flat continuation among equally good ones.
    pull = 1e-3 * np.eye(columns.shape[1])
    flat = np.repeat(density.values[[0, -1]], len(distances))[cut_off]
    weights = non_negative_fit(
        np.r_[columns - columns.mean(axis=0), pull], np.r_[rest - rest.mean(), pull @ flat]
    )
    values[outer[cut_off]] = weights
    rest -= columns @ weights
    return Density(float(rest.mean()), knots, values), np.abs(rest - rest.mean())
