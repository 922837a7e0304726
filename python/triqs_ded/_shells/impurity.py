"""A matrix impurity problem, brought into the form that `solve` takes. Plain arrays only."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import SPINS, Array
from .layout import join_spins, split_spins
from .operators import Terms
from .star import Star, make_star
from .table import Gauge, Table
from .unsupported import DropRules, Screen


@dataclass(frozen=True, eq=False)
class Impurity:
    star: Star
    potential: Array
    """The one-body terms of h_int, over the given spin-orbitals. They count as part of Σ."""
    interaction: Array
    """Over the rotated spin-orbitals."""

    def arguments(self) -> dict[str, Any]:
        """Those of `solve`. One orbital is given without lists, so that its scalars are floats."""
        levels = self.star.levels + self.star.rotated(self.potential)
        single = levels.shape[-1] == 1
        baths = [by_spin[0] if single else by_spin for by_spin in self.star.baths]
        return {
            "bath": dict(zip(SPINS, baths, strict=True)),
            "eps_d": dict(zip(SPINS, levels[:, 0, 0] if single else levels, strict=True)),
            "U": self.interaction,
        }


def _supported(terms: Terms, screen: Screen) -> tuple[Array, Array]:
    one_body, two_body, other = terms
    screen.drop("h_int has terms that change the particle number or act on three particles", other)
    screen.drop(
        "h_int has complex coefficients",
        max(np.abs(one_body.imag).max(), 2 * np.abs(two_body.imag).max()),
        screen.rules.imag_threshold,
    )
    potential = join_spins(split_spins(one_body.real))
    spin = np.arange(len(one_body)) // (len(one_body) // 2)
    pair = np.add.outer(spin, spin)
    conserving = two_body.real * np.equal.outer(pair, pair)
    screen.drop(
        "h_int does not conserve N_up and N_down: it has a term that mixes the spins",
        max(np.abs(one_body.real - potential).max(), 2 * np.abs(two_body.real - conserving).max()),
    )
    return potential, conserving


def make_impurity(table: Table, terms: Terms, rules: DropRules) -> Impurity:
    screen = Screen(Gauge(table, terms.scale), rules)
    potential, interaction = _supported(terms, screen)
    star = make_star(screen)
    for _ in range(4):
        interaction = np.tensordot(interaction, join_spins(star.rotation), (0, 0))
    return Impurity(star, potential, interaction)
