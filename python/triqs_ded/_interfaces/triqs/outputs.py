"""A result on the solver's meshes, as matrices over the given spin-orbitals."""

import numpy as np

from ..._base.numerics import Array, adjoint, hermitian_part
from ..._results.broadening import above_axis
from .imaginary_time import PoleExpansion
from .impurity import Impurity
from .meshes import Axis
from .solution import INFINITY, Solution


class Outputs:
    def __init__(self, impurity: Impurity, solution: Solution) -> None:
        self._impurity, self._potential = impurity, impurity.potential
        self._solution, self._matrices = solution, solution.matrices
        self._identity = np.eye(len(impurity.potential))
        self._is_real = impurity.problem.is_real and not self._potential.imag.any()
        self._levels = self._hermitian(hermitian_part(impurity.one_body(INFINITY)[0]))

    def _hermitian(self, matrices: Array) -> Array:
        return matrices.real if self._is_real else hermitian_part(matrices)

    def local(self, *, by_sum_rule: bool) -> dict[str, Array]:
        """`by_sum_rule` takes Σ₁ from expectation values, as cthyb does, not from the tail of Σ."""
        moments = self._matrices("sigma_moments").astype(complex)
        moments[0] += self._potential
        if by_sum_rule:
            moments[1] += self._solution.hartree_variance()
        moments = hermitian_part(moments)
        return {
            "levels": self._levels,
            "Sigma_moments": moments,
            "G_moments": np.array([0 * moments[0], self._identity, self._levels + moments[0]]),
            # The basis is real, so ⟨d†_a d_b⟩ transforms like Σ.
            "orbital_occupations": self._matrices("occupations"),
        }

    def functions(self, axes: dict[str, Axis], idelta: float | None) -> dict[str, Array]:
        """All but Σ and G on the real axis, which need the rough samples."""
        functions = self._bath_on_real_axis(axes["w"].points.real, idelta)
        if "iw" in axes:
            poles = PoleExpansion(self._green_and_delta, self._solution.result.beta)
            in_time = self._hermitian(poles.in_time(axes["tau"].points.real))
            functions |= self._on_matsubara_axis(axes["iw"].points.imag)
            functions["G_tau"], functions["Delta_tau"] = in_time[:, 0], in_time[:, 1]
            functions["G_l"] = self._hermitian(poles.legendre(len(axes["l"].points))[:, 0])
        return functions

    def _green_and_delta(self, z: Array) -> Array:
        return np.stack([self._matrices("green", z), self._impurity.one_body(z) - self._levels], 1)

    def _bath_on_real_axis(self, w: Array, idelta: float | None) -> dict[str, Array]:
        plans = [part.design.plan for part in self._solution.result._run.parts]
        height = max(above_axis(plan, np.zeros(1), idelta)[0].imag for plan in plans)
        one_body = self._impurity.one_body(w + 1j * height)
        z = (w + 1j * height)[:, None, None] * self._identity
        return {"G0_w": np.linalg.inv(z - one_body), "Delta_w": one_body - self._levels}

    def on_real_axis(self, name: str, w: Array, idelta: float | None) -> Array:
        """ "Sigma_w" or "G_w"."""
        if name == "G_w":
            return self._matrices("green_real_axis", w, eta=idelta)
        return np.asarray(self._matrices("sigma_real_axis", w, eta=idelta) + self._potential)

    def _given_one_body(self, wn: Array) -> Array:
        """The input itself where it is known, not its fit, so that Dyson's equation is exact."""
        table = self._impurity.table
        if table is None:
            return self._impurity.one_body(1j * wn)
        rows = np.searchsorted(table.frequencies, wn * (1 - 1e-10)).clip(max=len(table.values) - 1)
        if not table.real_axis and np.allclose(table.frequencies[rows], wn, 1e-10, 0):
            return np.asarray(table.values[rows])
        return self._impurity.one_body(1j * wn)

    def _on_matsubara_axis(self, signed: Array) -> dict[str, Array]:
        wn, row = np.unique(np.abs(signed), return_inverse=True)
        sigma = self._matrices("sigma", 1j * wn) + self._potential
        one_body = self._given_one_body(wn)
        weiss_inverse = 1j * wn[:, None, None] * self._identity - one_body
        positive = {
            "Sigma_iw": sigma,
            "G_iw": np.linalg.inv(weiss_inverse - sigma),
            "G0_iw": np.linalg.inv(weiss_inverse),
            "Delta_iw": one_body - self._levels,
        }
        negative = (signed < 0)[:, None, None]
        return {name: np.where(negative, adjoint(x[row]), x[row]) for name, x in positive.items()}
