"""A bath given as a table on real frequencies."""

from typing import Any

import numpy as np

from ..._base.numerics import Array, Tree, hermitian_part
from ..._base.warnings import InputWarning, warn
from .base import Bath, Levels
from .blocks import Split, Structure
from .density import Density
from .hermitian import absorptive_part, largest_term, positive_part
from .noise import RealAxisNoise
from .real_part import follow_real_part
from .tables import bath_table

_NOISE_LIMIT = 0.02
"""The share of Im Δ that may have the wrong sign."""
_MISMATCH_LIMIT = 0.05


class RealAxisBath(Bath):
    """The retarded Δ(ω) on any increasing grid, or Im Δ(ω) alone as a real array.

    Im Δ is interpolated linearly, and Re Δ follows from it. A given real part sets a constant
    shift and, where the table ends inside the band, the weight beyond its ends.

    `delta[frequency, a, b]` gives one bath for several orbitals. Im Δ is then (Δ − Δ†) / 2i.
    """

    def __init__(self, w: Any, delta: Any) -> None:
        self.w, self.delta = bath_table("w", w, delta, minimum_length=2)
        if self.delta.ndim == 3:
            self._read_matrix()
            return
        imaginary = self.delta.imag if np.iscomplexobj(self.delta) else self.delta
        _require_causal(self.w, imaginary)
        self.input_change = float(max(imaginary.max(), 0))
        self._complete(Density(0.0, self.w, np.maximum(-imaginary, 0) / np.pi), self.delta.real)

    @property
    def _retarded(self) -> Array:
        """The matrices, with no Hermitian part if none was given."""
        return (
            self.delta
            if np.iscomplexobj(self.delta)
            else 0.5j * (self.delta + self.delta.swapaxes(1, 2))
        )

    def _read_matrix(self) -> None:
        asymmetry = 0.0 if np.iscomplexobj(self.delta) else _require_symmetric(self.delta)
        structure = Structure(self._retarded, RealAxisNoise(self._retarded))

        def make(orbitals: list[int], part: Array) -> Bath:
            if structure.has_no_bath(orbitals):
                constant = float(structure.constant[orbitals[0], orbitals[0]].real)
                atom = RealAxisBath(self.w, np.full(len(self.w), constant, complex))
                atom._levels = Levels(constant, np.empty(0), np.empty(0))
                return atom
            if len(orbitals) == 1:
                return RealAxisBath(self.w, part[:, 0, 0])
            bath = RealAxisBath.__new__(RealAxisBath)
            bath.w, bath.delta = self.w, part
            bath._read_irreducible(is_real=structure.is_symmetric(orbitals))
            return bath

        if structure.is_irreducible:
            self._read_irreducible(is_real=structure.is_symmetric(structure.sets[0]))
        else:
            split, self.input_change = structure.split(make, self.delta)
            self._use(split)
        self.input_change = max(self.input_change, asymmetry)

    def _read_irreducible(self, *, is_real: bool) -> None:
        imaginary = absorptive_part(self._retarded)
        _require_causal_matrix(self.w, imaginary)
        values = positive_part(-(imaginary.real if is_real else imaginary))
        self.input_change = float(np.abs(values + imaginary).max())
        density = Density(np.zeros_like(values[0]), self.w, values / np.pi)
        self._complete(density, hermitian_part(self.delta))

    def _complete(self, density: Density, real_part: Array) -> None:
        if np.iscomplexobj(self.delta) and len(self.w) > 2:
            density, mismatch = follow_real_part(density, real_part)
            self.input_change = max(self.input_change, float(mismatch.max()))
            if np.median(mismatch) > _MISMATCH_LIMIT * np.abs(self.delta).max():
                warn(
                    f"Re delta differs by up to {mismatch.max():.3g} from the Kramers-Kronig "
                    "transform of Im delta, which is used in its place; check its sign",
                    InputWarning,
                )
        self._use(density.thinned())

    def _use(self, density: Density | Split) -> None:
        self._density, self._size, self._is_real = density, density.size, density.is_real
        self._split = density if isinstance(density, Split) else None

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
            "split" if self._split else "density": self._density.state(),
            **({"levels": self._levels.state()} if self._levels else {}),
        }

    @classmethod
    def _restore(cls, state: Tree) -> Bath:
        bath = cls.__new__(cls)
        bath.w, bath.delta, bath.input_change = state["w"], state["delta"], state["input_change"]
        if "split" in state:
            bath._use(Split.restore(state["split"], cls))
        else:
            bath._use(Density.restore(state["density"]))
        bath._levels = Levels.restore(state["levels"]) if "levels" in state else None
        return bath

    def __repr__(self) -> str:
        points = f"{len(self.w)} points from {self.w[0]:g} to {self.w[-1]:g}"
        return f"RealAxisBath({points}{self._orbitals_label})"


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


def _require_causal_matrix(w: Array, imaginary: Array) -> None:
    values, vectors = np.linalg.eigh(imaginary)
    k = int(np.argmax(values[:, -1]))
    if values[k, -1] > _NOISE_LIMIT * np.abs(values).max():
        direction = np.outer(vectors[k, :, -1].conj(), vectors[k, :, -1])
        term = largest_term((direction * imaginary[k]).real.clip(0))
        raise ValueError(
            f"delta is not causal: at w = {w[k]:g}, (delta - delta^+) / 2i has the eigenvalue "
            f"{values[k, -1]:+.3g}, mostly from {term}, and must have none above 0; check the "
            "signs, and that Re delta is Hermitian"
        )


def _require_symmetric(imaginary: Array) -> float:
    """Returns the asymmetry, if it is small enough to be noise."""
    asymmetry = np.abs(imaginary - hermitian_part(imaginary))
    if asymmetry.max() > _NOISE_LIMIT * np.abs(imaginary).max():
        raise ValueError(
            f"a real delta stands for Im delta and must be symmetric, but "
            f"{largest_term(asymmetry)} differs from its transpose by {2 * asymmetry.max():.3g}; "
            "give the complex delta"
        )
    return float(asymmetry.max())
