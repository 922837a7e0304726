"""The form of a problem that the finite models solve, and the way back from it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from .._base.numerics import Array, adjoint, hermitian_part
from .baths import Bath
from .baths.base import Levels
from .channels import aligning_phases
from .derived_baths import DerivedBath, matrix_levels
from .folding import folded
from .interaction import cleaned, transformed
from .partner import mirror, most_repulsive_mirror, partner, vacuum_potential
from .phases import find_phases
from .problem import BathBlock, Problem, as_matrices
from .rotation import has_full_continuum, rotated, symmetric_flavors
from .symmetry import Symmetry


def _bath_with_phases(bath: Bath, phases: Array) -> Bath:
    factors = np.outer(phases.conj(), phases)
    if np.all(factors == 1) or bath._size is None:
        return bath
    if (levels := matrix_levels(bath)) is not None:
        levels = Levels(
            levels.constant * factors, levels.energies, levels.couplings * phases.conj()
        )
    values = bath(1j * bath._scale * np.array([0.1, 1, 10])) * factors
    is_real = np.allclose(values, values.swapaxes(1, 2), 0, 1e-7 * np.abs(values).max())

    def function(z: Array) -> Array:
        values = as_matrices(bath, z) * factors
        return np.asarray((values + values.swapaxes(-1, -2)) / 2 if is_real else values)

    return DerivedBath(function, len(phases), bath._scale, is_real, levels)


def _nearly_real(values: Array) -> Array:
    """Phases that are found from the problem leave more than rounding in the imaginary parts."""
    small = np.abs(values.imag).max() <= 1e-7 * np.abs(values).max()
    return values.real if small else values


def _with_phases(problem: Problem, phases: Array) -> Problem:
    if np.all(phases == 1):
        return problem
    blocks = (BathBlock(x, _bath_with_phases(bath, phases[list(x)])) for x, bath in problem.baths)
    levels = hermitian_part(problem.levels * np.outer(phases.conj(), phases))
    return replace(
        problem,
        baths=tuple(blocks),
        levels=_nearly_real(levels),
        interaction=cleaned(_nearly_real(transformed(problem.interaction, np.diag(phases)))),
    )


def _simplest_phases(problem: Problem) -> Array:
    """They make the problem real if phases can, which saves three quarters of the work; and they
    let channels that are equal up to phases, as time reversal makes them, be computed once."""
    phases = np.ones(problem.n_flavors, complex)
    if not problem.is_real:
        symmetry = Symmetry(problem, tolerant=False)
        conjugate = symmetry.terms.moved(np.arange(problem.n_flavors), conjugate=True)
        doubled = find_phases(symmetry.terms, conjugate, symmetry.rounding)
        phases = phases if doubled is None else np.sqrt(doubled + 0j)
    turned = _with_phases(problem, phases)
    if turned.links:
        generic = Symmetry(turned, tolerant=False).generic()
        phases = phases * aligning_phases(generic.real if turned.is_real else generic)
    return np.asarray(phases)


@dataclass(frozen=True, eq=False)
class Frame:
    """Four steps lead from the given problem to the solved one."""

    given: Problem
    orbitals: list[int]
    """Those that are kept; the others have no interaction, and are folded into the bath."""
    mirrored: Array
    """The flavors of these in which particles and holes change places."""
    rotation: Array
    """Its columns are the flavors that then replace them."""
    phases: Array
    """By which each of those is multiplied."""

    @property
    def rotates(self) -> bool:
        return not np.array_equal(self.rotation, np.eye(len(self.rotation)))

    @cached_property
    def kept(self) -> Problem:
        return folded(self.given, self.orbitals)

    @cached_property
    def solved(self) -> Problem:
        problem = partner(self.kept, self.mirrored)
        return _with_phases(
            rotated(problem, self.rotation) if self.rotates else problem, self.phases
        )

    @cached_property
    def potential(self) -> Array:
        return vacuum_potential(self.kept, self.mirrored)

    def solved_sigma0(self, diagonal: Array) -> Array:
        """The value in the solved problem of a static Σ on the given flavors."""
        own = np.diag(diagonal[self.given.flavors_of(self.orbitals)])
        flavors = self.rotation * self.phases
        matrix = adjoint(flavors) @ mirror(own - self.potential, self.mirrored) @ flavors
        return matrix.real if self.solved.is_real else np.asarray(matrix)

    def __getstate__(self) -> dict[str, object]:
        # The derived problems hold functions, and are quickly made anew.
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _effort(problem: Problem) -> int:
    """In proportion to the products with H that G takes."""
    channels = Symmetry(problem, tolerant=False).channels
    return sum(len(equal[0]) ** 2 for equal in channels) * (1 if problem.is_real else 4)


def choose_frame(
    problem: Problem, orbitals: list[int], *, sampled: bool, independent: bool = False
) -> Frame:
    """Independent sampling needs a diagonal bath, which a rotation could spoil."""
    kept = folded(problem, orbitals)
    mirrored = most_repulsive_mirror(kept) if sampled else np.zeros(kept.n_flavors, bool)
    repulsive = partner(kept, mirrored)
    frame = Frame(problem, orbitals, mirrored, np.eye(kept.n_flavors), _simplest_phases(repulsive))
    plain = frame.solved.has_product_basis
    diagonal = all(len(flavors) == 1 for flavors, _ in kept.baths)
    if not sampled or (diagonal and (plain or independent)) or not has_full_continuum(repulsive):
        return frame
    flavors = symmetric_flavors(repulsive)
    turned = replace(frame, rotation=flavors, phases=_simplest_phases(rotated(repulsive, flavors)))
    # A rotation loses the double occupancies, which mean most where the spins are apart.
    return turned if (2 if plain else 1) * _effort(turned.solved) < _effort(frame.solved) else frame
