"""A bath given on Matsubara frequencies."""

import math
from typing import Any

import numpy as np

from ..._base.numerics import Array, Tree, single_threaded_blas
from .base import Bath, Levels
from .blocks import Split, Structure
from .density import Density
from .density_fit import fit_density
from .frequencies import exact_frequencies, implied_beta, leading_count
from .hermitian import trace
from .level_fit import find_levels, find_matrix_levels
from .matrix_fit import fit_matrix_density
from .matsubara_checks import informative_length, judge_fit, require_bath, require_matrix_bath
from .noise import MatsubaraNoise
from .slope import LARGE_SLOPE, SMALLEST_SLOPE, matsubara_slope
from .tables import bath_table

__all__ = [
    "LARGE_SLOPE",
    "SMALLEST_SLOPE",
    "MatsubaraBath",
    "informative_length",
    "matsubara_slope",
]


class MatsubaraBath(Bath):
    """Δ(iωₙ) at positive frequencies `wn`, given as real numbers. The data may be noisy.

    They are fitted by a constant plus the smoothest non-negative density within their noise, which
    also supplies the high-frequency tail. Exact data from a few bath levels are recognized as such.

    `delta[frequency, a, b]` gives one bath for several orbitals. Its constant is Hermitian, its
    density positive semidefinite, and both keep every symmetry of the data.
    """

    def __init__(self, wn: Any, delta: Any) -> None:
        if np.iscomplexobj(wn) and np.any(np.imag(wn)):
            raise ValueError("wn must hold the frequencies as real numbers; pass wn.imag")
        self.wn, values = bath_table("wn", wn, delta, minimum_length=4)
        self.delta = values.astype(complex)
        if self.wn[0] <= 0:
            raise ValueError(f"wn starts at {self.wn[0]:g}; give the positive frequencies alone")
        with single_threaded_blas():
            if self.delta.ndim == 1:
                self._fit_scalar()
            else:
                self._fit_matrix()

    def _fit_scalar(self) -> None:
        length = informative_length(self.wn, self.delta)
        wn, values = self.wn[:length], self.delta[:length]
        levels = find_levels(wn, values)
        require_bath(self.wn, self.delta, length, is_exact=levels is not None)
        self._accept(levels or fit_density(wn, values), length)

    def _fit_matrix(self) -> None:
        length = informative_length(self.wn, trace(self.delta))
        values = self.delta[:length]
        structure = Structure(values, MatsubaraNoise(self.wn[:length], values))
        if structure.is_irreducible:
            self._fit_irreducible(is_real=structure.is_symmetric(structure.sets[0]))
            return

        def make(orbitals: list[int], part: Array) -> Bath:
            if structure.has_no_bath(orbitals):
                constant = structure.constant[orbitals[0], orbitals[0]].real
                return MatsubaraBath(self.wn, np.full(len(self.wn), constant))
            if len(orbitals) == 1:
                return MatsubaraBath(self.wn, part[:, 0, 0])
            bath = MatsubaraBath.__new__(MatsubaraBath)
            bath.wn, bath.delta = self.wn, part
            bath._fit_irreducible(is_real=structure.is_symmetric(orbitals))
            return bath

        split, self.input_change = structure.split(make, self.delta)
        self._use(split)

    def _fit_irreducible(self, *, is_real: bool) -> None:
        length = informative_length(self.wn, trace(self.delta))
        wn, values = self.wn[:length], self.delta[:length]
        levels = find_matrix_levels(wn, values, is_real=is_real)
        require_matrix_bath(self.wn, self.delta, length, is_exact=levels is not None)
        self._accept(levels or fit_matrix_density(wn, values, is_real=is_real), length)

    def _accept(self, fit: Levels | Density, length: int) -> None:
        self._use(fit)
        values, fitted = self.delta[:length], fit(1j * self.wn[:length])
        self.input_change = float(np.abs(fitted - values).max())
        if self._levels is None:
            judge_fit(values, fitted)

    def _use(self, fit: Levels | Density | Split) -> None:
        self._fit, self._size, self._is_real = fit, fit.size, fit.is_real
        self._levels = fit if isinstance(fit, Levels) else None
        self._split = fit if isinstance(fit, Split) else None

    def _evaluate(self, z: Array) -> Array:
        return self._fit(z)

    @property
    def _scale(self) -> float:
        return self._fit.scale

    @property
    def _has_temperature(self) -> bool:
        """Whether the data leave Δ unknown below a first Matsubara frequency."""
        is_exact = all(bath._levels is not None for _, bath in self._blocks())
        return not is_exact and leading_count(self.wn) >= 3 and implied_beta(self.wn) is not None

    def _check_beta(self, beta: float) -> None:
        if beta == math.inf:
            return
        if exact_frequencies(self.wn, beta) is None:
            implied = implied_beta(self.wn)
            raise ValueError(
                "the bath's frequencies wn are not (2n + 1) pi / beta at this temperature; "
                + (
                    f"the lowest, {self.wn[0]:.6g}, suggests beta = {implied:.6g}"
                    if implied
                    else "give those, or beta = inf"
                )
            )
        if self.wn[0] * beta > 2 * np.pi and leading_count(self.wn) >= 3:
            implied = implied_beta(self.wn) or np.pi / self.wn[0]
            raise ValueError(
                f"the bath's frequencies wn are those of beta = {implied:.6g}, not {beta:g}"
            )

    def _state(self) -> Tree:
        kind = "split" if self._split else "levels" if self._levels else "density"
        return {
            "wn": self.wn,
            "delta": self.delta,
            "input_change": self.input_change,
            kind: self._fit.state(),
        }

    @classmethod
    def _restore(cls, state: Tree) -> Bath:
        bath = cls.__new__(cls)
        bath.wn, bath.delta, bath.input_change = state["wn"], state["delta"], state["input_change"]
        if "split" in state:
            bath._use(Split.restore(state["split"], cls))
        elif "levels" in state:
            bath._use(Levels.restore(state["levels"]))
        else:
            bath._use(Density.restore(state["density"]))
        return bath

    def __repr__(self) -> str:
        levels = "" if self._levels is None else f", {len(self._levels.energies)} levels"
        frequencies = f"{len(self.wn)} frequencies from {self.wn[0]:.4g}"
        return f"MatsubaraBath({frequencies}{self._orbitals_label}{levels})"
