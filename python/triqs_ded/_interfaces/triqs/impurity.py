"""The problem that a table and an interaction pose, and the way back from it. Plain arrays only."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.numerics import SPINS, Array
from ..._problem.arguments import checked_problem
from ..._problem.interaction import cleaned, conserves_spin, transformed
from ..._problem.problem import BathBlock, Problem
from .flavors import DUMMY, find_order
from .layout import Layout
from .one_body import split_one_body
from .operators import Terms
from .rotation import diagonalizing_rotation
from .table import Table, Yardstick
from .unsupported import DropRules, TermFilter

_EMPTY = 20.0
"""A dummy's level over the temperature. More empties it further, and stretches every grid."""


@dataclass(frozen=True, eq=False)
class Impurity:
    problem: Problem
    basis: Array
    """Real [spin-orbital of the layout, flavor of the problem]. A dummy's column is zero."""
    is_reordered: bool
    levels: Array
    """Those that go with the baths. Like the next two, they are over the layout's spin-orbitals."""
    potential: Array
    """The one-body terms of h_int. They count as part of Σ."""
    table: Table | None
    """The input, less what was dropped. An archive does not hold it."""

    def restored(self, matrices: Array) -> Array:
        """From [..., flavor, flavor] to the spin-orbitals of the layout."""
        return np.asarray(self.basis @ matrices @ self.basis.T)

    def one_body(self, z: Array) -> Array:
        """h_loc0 + Δ(z) of the baths."""
        return np.asarray(self.levels + self.restored(self.problem.hybridization(z)))

    @property
    def rotation(self) -> dict[str, Array]:
        """By spin, the problem's orbitals: over the given ones, or if reordered, over all modes."""
        n = self.problem.n_orbitals
        halves = zip(SPINS, (slice(n), slice(n, None)), strict=True)
        return {
            spin: self.basis[slice(None) if self.is_reordered else half, half].copy()
            for spin, half in halves
        }


def _without_tiny_terms(
    potential: Array, interaction: Array, term_filter: TermFilter
) -> tuple[Array, Array]:
    """Complex terms, and those that mix the spins, cost much time however small they are."""
    size = max(np.abs(potential.imag).max(), np.abs(interaction.imag).max())
    threshold = term_filter.rules.imag_threshold
    if size <= max(term_filter.yardstick.tiny, threshold):
        term_filter.drop_noise("h_int has complex coefficients", size, threshold)
        potential, interaction = potential.real, interaction.real
    n = len(potential) // 2
    conserving = potential * np.kron(np.eye(2), np.ones((n, n))), interaction * conserves_spin(n)
    size = max(np.abs(potential - conserving[0]).max(), np.abs(interaction - conserving[1]).max())
    if size > term_filter.yardstick.tiny:
        return potential, interaction
    term_filter.drop_noise("h_int has a term that mixes the spins", size)
    return conserving


def _with_equal_spins(values: Array, yardstick: Yardstick) -> Array:
    """Spins that agree to rounding then agree exactly."""
    n = values.shape[-1] // 2
    up, down = values[:, :n, :n], values[:, n:, n:]
    if yardstick.size(up - down) <= yardstick.rounding:
        values = values.copy()
        values[:, :n, :n] = values[:, n:, n:] = (up + down) / 2
    return values


def _order(layout: Layout, terms: Terms, term_filter: TermFilter) -> Array:
    if layout.spins == "named" or (layout.spins == "assumed" and not terms.is_operator):
        return np.arange(layout.n_modes)
    return find_order(
        term_filter.yardstick,
        terms.one_body,
        terms.two_body,
        term_filter.rules.off_diag_threshold,
        assumed=layout.spins == "assumed",
    )


def _places(layout: Layout, order: Array) -> list[str]:
    if layout.spins == "named":
        return [f"spin {spin}, orbital {a}" for spin in SPINS for a in range(len(order) // 2)]
    return ["" if a == DUMMY else "block {!r}, orbital {}".format(*layout.modes[a]) for a in order]


def make_impurity(
    table: Table, terms: Terms, layout: Layout, beta: float, rules: DropRules
) -> Impurity:
    yardstick = Yardstick(table, terms.scale)
    term_filter = TermFilter(yardstick, rules)
    term_filter.drop(
        "h_int has terms that change the particle number or act on three particles, such as "
        + terms.other.text,
        terms.other.size,
    )
    order = _order(layout, terms, term_filter)
    placing = np.equal.outer(np.arange(layout.n_modes), order).astype(float)
    potential, interaction = _without_tiny_terms(
        placing.T @ terms.one_body @ placing, transformed(terms.two_body, placing), term_filter
    )
    values = _with_equal_spins(placing.T @ table.values @ placing, yardstick)
    interacts = np.abs(interaction).max(axis=(1, 2, 3)) > yardstick.rounding
    rotation = diagonalizing_rotation(values, interacts, yardstick, rules.off_diag_threshold)
    one_body = split_one_body(rotation.T @ values @ rotation, term_filter, _places(layout, order))

    levels = one_body.levels + rotation.T @ potential @ rotation
    levels += np.diag(order == DUMMY) * max(yardstick.scale, _EMPTY / beta)
    blocks, between = [], np.zeros_like(levels)
    for flavors, bath in one_body.baths:
        between[np.ix_(flavors, flavors)] = bath._between_blocks
        blocks += [BathBlock(tuple(flavors[a] for a in own), part) for own, part in bath._blocks()]
    problem = checked_problem(
        blocks,
        levels + between,
        cleaned(transformed(interaction, rotation)),
        beta,
        orbital_axis=len(order) > 2,
    )
    basis = placing @ rotation
    return Impurity(
        replace(problem, flavor_axes=not problem.conserves_spin),
        basis,
        not np.array_equal(order, np.arange(layout.n_modes)),
        basis @ (one_body.levels + between) @ basis.T,
        placing @ potential @ placing.T,
        replace(table, values=basis @ one_body.values @ basis.T),
    )
