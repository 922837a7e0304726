"""The multiplets of the isolated atom, and how likely the impurity is to be in each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array, adjoint, submatrix
from .._problem import fock
from .._run.measuring import Measurer
from .._run.state import Run
from .density_matrix import density_elements, explicit_orbitals, require_few_orbitals
from .joint import Replicas, estimate

_DEGENERATE = 1e-6
"""Relative to the largest element of H; above the rounding of a Wannier file."""
_SHOWN = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class AtomicStates:
    """Each attribute has one entry for each multiplet, the likeliest first."""

    particles: Array
    spin: Array
    """The total spin S; NaN if the atom does not conserve it."""
    energy: Array
    """Above the lowest state of the atom."""
    degeneracy: Array
    probability: Array
    """Of all the states of the multiplet together."""
    error: Array

    def __len__(self) -> int:
        return len(self.energy)

    def __repr__(self) -> str:
        shown, has_spin = self.probability >= _SHOWN, np.isfinite(self.spin).all()
        columns = {
            "particles": [str(n) for n in self.particles],
            **({"spin": [_fraction(s) for s in self.spin]} if has_spin else {}),
            "energy": [f"{x:.5g}" for x in self.energy],
            "degeneracy": [str(n) for n in self.degeneracy],
            "probability": [f"{x:.5f}" for x in self.probability],
            "error": [f"{x:.1e}" for x in self.error],
        }
        rows = [list(columns), *np.transpose(list(columns.values()))[shown]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        if not shown.all():
            rest = max(self.probability[~shown].sum(), 0.0)
            lines.append(f"and {np.count_nonzero(~shown)} more, with {rest:.1e} together")
        return "\n".join(lines)


def _fraction(spin: float) -> str:
    return f"{spin:g}" if spin % 1 == 0 else f"{2 * spin:g}/2"


class _Multiplet(NamedTuple):
    particles: int
    spin: float
    energy: float
    states: Array
    """Columns over the Fock states with that many particles."""


def _eigenspaces(matrix: Array, tolerance: float) -> Iterator[tuple[float, Array]]:
    values, vectors = np.linalg.eigh(matrix)
    for level in np.split(np.arange(len(values)), 1 + np.flatnonzero(np.diff(values) > tolerance)):
        yield float(values[level].mean()), vectors[:, level]


def _multiplets(levels: Array, interaction: Array) -> Iterator[_Multiplet]:
    h = fock.one_body_operator(levels) + fock.interaction_operator(interaction)
    square, numbers = fock.spin_squared(len(levels) // 2), fock.particle_numbers(len(levels))
    tolerance = _DEGENERATE * abs(h).max()
    has_spin = abs(h @ square - square @ h).max() <= tolerance
    for n in range(len(levels) + 1):
        own, own_square = (x[numbers == n][:, numbers == n].toarray() for x in (h, square))
        for value, basis in _eigenspaces(own_square * has_spin, 0.1):
            spin = round(np.sqrt(1 + 4 * value) - 1) / 2 if has_spin else np.nan
            for energy, states in _eigenspaces(adjoint(basis) @ own @ basis, tolerance):
                yield _Multiplet(n, spin, energy, basis @ states)


def atomic_states(run: Run, measurer: Measurer, kind: str) -> AtomicStates:
    from scipy import sparse

    require_few_orbitals(run)
    problem = run.problem
    flavors = problem.flavors_of(explicit_orbitals(run))
    interaction = problem.interaction[np.ix_(*[flavors] * 4)]
    multiplets = list(_multiplets(submatrix(problem.levels, flavors), interaction))
    numbers = fock.particle_numbers(len(flavors))

    def of_matrix(density: fock.Sparse) -> list[float]:
        blocks = [density[numbers == n][:, numbers == n] for n in range(len(flavors) + 1)]
        return [np.vdot(x.states, blocks[x.particles] @ x.states).real for x in multiplets]

    def probabilities(replicas: Replicas) -> Array:
        *places, values = density_elements(run, measurer, replicas)
        shape = (len(numbers),) * 2
        return np.array([of_matrix(sparse.csr_matrix((x, places), shape)) for x in values])

    probability, error = (estimate(run, probabilities, each) for each in (None, kind))
    particles, spin, energy = (np.array([x[k] for x in multiplets]) for k in range(3))
    degeneracy = np.array([x.states.shape[1] for x in multiplets])
    above = energy - energy.min()
    above[above < 1e-12 * above.max()] = 0
    order = np.lexsort((above, -probability.round(12)))
    columns = particles, spin, above, degeneracy, np.maximum(probability, 0), error
    return AtomicStates(*(column[order] for column in columns))
