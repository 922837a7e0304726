"""Finds the flavors in which a problem shows its conserved numbers.

The work grows steeply with the number of flavors that G joins. A spin that is conserved along a
tilted axis, J_z under spin-orbit coupling, or the momentum of a cluster splits them, once the
flavors are its eigenstates.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .._base.checks import ROUNDING
from .._base.numerics import (
    Array,
    adjoint,
    connected_sets,
    hermitian_part,
    real_if_exact,
    submatrix,
)
from .derived_baths import DerivedBath
from .interaction import cleaned, transformed
from .problem import BathBlock, Problem
from .symmetry import Symmetry

_NULL = 100 * ROUNDING


def _null_combinations(images: Array) -> Array:
    """Rows of coefficients that combine the rows of `images` to zero."""
    left, singular, _ = np.linalg.svd(images, full_matrices=False)
    return np.asarray(left[:, singular < _NULL].T.conj())


def _commutator_with_interaction(q: Array, v: Array) -> Array:
    created, destroyed = np.tensordot(q, v, 1), v @ q
    return np.asarray(
        created - created.swapaxes(0, 1) - destroyed + destroyed.swapaxes(2, 3)
    ).ravel()


def _conserved_operator(symmetry: Symmetry) -> Array:
    """An arbitrary Hermitian one-body operator that commutes with the Hamiltonian."""
    problem, n = symmetry.problem, symmetry.problem.n_flavors
    if problem.has_product_basis:
        return np.diag(np.repeat([-1.0, 1.0], n // 2))
    generics = np.array([symmetry.generic(seed) for seed in range(3)])
    units = np.eye(n * n).reshape(-1, 1, n, n)
    commutators = (units @ generics - generics @ units).reshape(n * n, -1)
    commuting = _null_combinations(commutators).reshape(-1, n, n)
    v = problem.interaction / (problem.interaction_scale or 1.0)
    kept = _null_combinations(np.array([_commutator_with_interaction(q, v) for q in commuting]))
    conserved = np.tensordot(kept, commuting, 1)
    # Projecting a fixed matrix makes the choice independent of how the SVD spans the space.
    arbitrary = hermitian_part(np.random.default_rng(0).normal(size=(n, n, 2)) @ [1, 1j])
    return hermitian_part(np.tensordot(np.tensordot(conserved.conj(), arbitrary, 2), conserved, 1))


def symmetric_flavors(problem: Problem) -> Array:
    """As columns: the common eigenvectors of a conserved operator, of reflections, and of a matrix
    like G. The lower half of that operator's levels stands for the up spins."""
    n, symmetry = problem.n_flavors, Symmetry(problem, tolerant=False)
    conserved, reflections = _conserved_operator(symmetry), [np.eye(n)]
    for x in symmetry.operations:
        commutes = all(np.allclose(x @ y, y @ x) for y in (conserved, *reflections))
        if commutes and np.allclose(x, adjoint(x)):
            reflections.append(x)
    weights = np.random.default_rng(0).uniform(size=len(reflections))
    rest = symmetry.generic() + np.tensordot(weights, reflections, 1) / 10
    total = conserved + rest
    states = np.linalg.eigh(total.real if problem.has_product_basis else total)[1]
    numbers, energies = (np.diagonal(adjoint(states) @ x @ states).real for x in (conserved, rest))
    is_down = np.argsort(np.argsort(numbers)) >= n // 2
    # Equal spins get equal signs.
    overlaps = np.tile(np.sqrt(2.0 + np.arange(n // 2)), 2) @ states
    return np.asarray(
        (states * np.where(overlaps.real < 0, -1, 1))[:, np.lexsort((energies, is_down))]
    )


def _bath_in(problem: Problem, columns: Array, z: Array) -> Array:
    return np.asarray(adjoint(columns) @ problem.hybridization(z) @ columns)


def rotated(problem: Problem, flavors: Array) -> Problem:
    """In the flavors that are the columns of a unitary matrix. The baths must be continua."""
    symmetry = Symmetry(problem, tolerant=False)
    terms = np.abs(adjoint(flavors) @ symmetry.terms.one_body @ flavors)
    joined = (terms > symmetry.rounding.one_body.max(axis=(1, 2), keepdims=True)).any(axis=0)
    whole, blocks = hermitian_part(adjoint(flavors) @ problem.levels @ flavors), []
    levels, is_real = np.zeros_like(whole), problem.is_real and np.isrealobj(flavors)
    for own in connected_sets(problem.n_flavors, np.argwhere(joined)):
        function = partial(_bath_in, problem, flavors[:, own])
        bath = DerivedBath(function, len(own), problem.bath_scale, is_real, None)
        blocks.append(BathBlock(tuple(own), bath))
        levels[np.ix_(own, own)] = submatrix(whole, own)
    levels, interaction = real_if_exact(levels), transformed(problem.interaction, flavors)
    interaction[np.abs(interaction) < _NULL * problem.interaction_scale] = 0
    return replace(problem, baths=tuple(blocks), levels=levels, interaction=cleaned(interaction))


def has_full_continuum(problem: Problem) -> bool:
    """Whether every combination of the flavors has a continuous bath."""
    damping = np.linalg.eigvalsh(
        hermitian_part(1j * problem.hybridization(np.array(1j * problem.scale)))
    )
    continua = all(bath._levels is None for _, bath in problem.baths)
    return continua and bool(damping[0] > 1e-6 * damping[-1])
