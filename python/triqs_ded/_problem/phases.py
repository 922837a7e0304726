"""Finds phases for the flavors that turn one Hamiltonian into another."""

from typing import NamedTuple

import numpy as np

from .._base.numerics import Array


class Terms(NamedTuple):
    """What a symmetry must leave unchanged."""

    one_body: Array
    """Hermitian matrices [k, a, b]: the levels and both parts of Δ at some frequencies."""
    interaction: Array

    def moved(self, order: Array, conjugate: bool = False) -> "Terms":
        """Flavor a takes the place of flavor order[a]."""
        moved = self.one_body[:, order][:, :, order], self.interaction[np.ix_(*[order] * 4)]
        return Terms(*(x.conj() if conjugate else x for x in moved))

    def with_phases(self, phases: Array) -> "Terms":
        """In the flavors that are these multiples of the present ones."""
        pairs = np.outer(phases, phases)
        return Terms(
            self.one_body * np.outer(phases.conj(), phases),
            self.interaction * np.multiply.outer(pairs.conj(), pairs),
        )

    def close_to(self, other: "Terms", tolerance: "Terms") -> bool:
        return all(
            np.all(np.abs(a - b) <= t) for a, b, t in zip(self, other, tolerance, strict=True)
        )


def _solve_modulo_turns(rows: Array, angles: Array) -> Array:
    """Angles x with rows @ x = angles, up to whole turns, if there are any: Euclid's algorithm
    brings the integer rows to echelon form. Earlier rows are preferred, and free angles are 0."""
    echelon: dict[int, Array] = {}
    for row in np.c_[rows, angles]:
        while row[:-1].any():
            pivot = int(np.flatnonzero(row[:-1])[-1])
            if pivot not in echelon:
                echelon[pivot] = row
                break
            row = row - np.trunc(row[pivot] / echelon[pivot][pivot]) * echelon[pivot]
            if row[pivot]:
                row, echelon[pivot] = echelon[pivot], row
    x = np.zeros(rows.shape[1])
    for pivot, row in sorted(echelon.items()):
        x[pivot] = (row[-1] - row[:-1] @ x) / row[pivot]
    return x


def find_phases(source: Terms, target: Terms, tolerance: Terms) -> Array | None:
    """Phases with which the source equals the target, or None."""
    n = len(source.interaction)
    if source.close_to(target, tolerance):
        return np.ones(n)
    if not Terms(*map(np.abs, source)).close_to(Terms(*map(np.abs, target)), tolerance):
        return None
    rows, angles, sizes = [], [], []
    for given, wanted, noise, signs in zip(
        source, target, tolerance, ([-1, 1], [-1, -1, 1, 1]), strict=True
    ):
        present = np.abs(given) > 3 * noise
        flavors = np.argwhere(present)[:, -len(signs) :]
        rows.append(np.tensordot(np.eye(n)[flavors], signs, (1, 0)))
        angles.append(np.angle(wanted[present] / given[present]))
        sizes.append((np.abs(given) / noise)[present])
    # The largest elements have the most accurate phases.
    order = np.argsort(-np.concatenate(sizes), kind="stable")
    distinct = order[np.sort(np.unique(np.concatenate(rows)[order], axis=0, return_index=True)[1])]
    x = _solve_modulo_turns(np.concatenate(rows)[distinct], np.concatenate(angles)[distinct])
    phases = np.exp(1j * x)
    return phases if source.with_phases(phases).close_to(target, tolerance) else None
