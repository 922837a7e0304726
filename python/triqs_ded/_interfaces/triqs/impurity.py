"""A matrix impurity problem, brought into the form that `solve` takes. Plain arrays only."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.numerics import SPINS, Array
from ..._problem.interaction import conserves_spin
from .layout import join_spins, split_spins
from .operators import Terms
from .rotated_baths import RotatedBaths, rotate_baths
from .table import Table, Yardstick
from .unsupported import DropRules, TermFilter


@dataclass(frozen=True, eq=False)
class Impurity:
    one_body: RotatedBaths
    potential: Array
    """The one-body terms of h_int, over the given spin-orbitals. They count as part of Σ."""
    interaction: Array
    """Over the rotated spin-orbitals."""

    def arguments(self) -> dict[str, Any]:
        """Those of `solve`. One orbital is given without lists, so that its scalars are floats."""
        levels = self.one_body.levels + self.one_body.rotated(self.potential)
        single = levels.shape[-1] == 1
        baths = [by_spin[0] if single else by_spin for by_spin in self.one_body.baths]
        return {
            "bath": dict(zip(SPINS, baths, strict=True)),
            "eps_d": dict(zip(SPINS, levels[:, 0, 0] if single else levels, strict=True)),
            "U": self.interaction,
        }


def _supported(terms: Terms, term_filter: TermFilter) -> tuple[Array, Array]:
    one_body, two_body, other = terms
    term_filter.drop(
        "h_int has terms that change the particle number or act on three particles", other
    )
    term_filter.drop(
        "h_int has complex coefficients",
        max(np.abs(one_body.imag).max(), 2 * np.abs(two_body.imag).max()),
        term_filter.rules.imag_threshold,
    )
    potential = join_spins(split_spins(one_body.real))
    conserving = two_body.real * conserves_spin(len(one_body) // 2)
    term_filter.drop(
        "h_int does not conserve N_up and N_down: it has a term that mixes the spins",
        max(np.abs(one_body.real - potential).max(), 2 * np.abs(two_body.real - conserving).max()),
    )
    return potential, conserving


def make_impurity(table: Table, terms: Terms, rules: DropRules) -> Impurity:
    term_filter = TermFilter(Yardstick(table, terms.scale), rules)
    potential, interaction = _supported(terms, term_filter)
    one_body = rotate_baths(term_filter)
    for _ in range(4):
        interaction = np.tensordot(interaction, join_spins(one_body.rotation), (0, 0))
    return Impurity(one_body, potential, interaction)
