"""Imposes a problem's symmetries on an average, and takes it back to the given flavors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.numerics import Array, adjoint, diagonal
from .._problem.folding import density_from_green
from .._problem.frame import Frame
from .._problem.partner import mirror
from .._problem.symmetry import Symmetry
from .average import Average


def _mapped(mean: Average, change: Callable[[Array], Array]) -> Average:
    """`change` acts on matrices that transform like Σ, as the transposed density does."""
    return replace(
        mean,
        basis=change(mean.basis),
        hartree=change(mean.hartree),
        density=change(mean.density.swapaxes(1, 2)).swapaxes(1, 2),
        hartree_variance=change(mean.hartree_variance),
    )


def _projected(mean: Average, project: Callable[[Array], Array]) -> Average:
    scatter = mean.hartree - project(mean.hartree)
    return _mapped(
        replace(mean, hartree_variance=mean.hartree_variance + scatter @ scatter), project
    )


def symmetrized(mean: Average, symmetry: Symmetry) -> Average:
    problem, operations = symmetry.problem, np.array(symmetry.operations)

    def over_operations(matrices: Array) -> Array:
        images = np.mean(operations @ matrices[:, None] @ adjoint(operations), axis=1)
        return np.asarray(images.real if problem.is_real else images)

    if len(operations) > 1:
        mean = _projected(mean, over_operations)
        mixing = (
            np.abs(operations).mean(axis=0).reshape((2, problem.n_orbitals) * 2).sum(axis=(0, 2))
        )
        mean = replace(mean, double_occupancy=mean.double_occupancy @ mixing / 2)
    if (reversal := symmetry.time_reversal) is not None:
        mean = _projected(mean, lambda x: (x + reversal @ x.swapaxes(1, 2) @ adjoint(reversal)) / 2)
    if symmetry.particle_hole:
        fillings = diagonal(mean.density).real.reshape(-1, 2, problem.n_orbitals).mean(axis=1)
        scatter = mean.hartree - symmetry.half_filled
        mean = replace(
            mean,
            residues=(mean.residues + mean.residues[..., ::-1]) / 2,
            hartree=np.broadcast_to(symmetry.half_filled, scatter.shape),
            density=np.broadcast_to(np.eye(problem.n_flavors) / 2, scatter.shape),
            double_occupancy=mean.double_occupancy + 0.5 - fillings,
            hartree_variance=mean.hartree_variance + scatter @ scatter,
        )
    return mean


def _unmirrored(mean: Average, frame: Frame) -> Average:
    """The grid is its own mirror image, so the poles of holes are those of the reversed grid."""
    holes = frame.mirrored
    up, down = np.split(diagonal(mean.density).real, 2, axis=1)
    (hole_up, hole_down), (sign_up, sign_down) = np.split(holes, 2), np.split(1 - 2 * holes, 2)
    pairs = sign_up * sign_down * mean.double_occupancy + hole_up * hole_down
    return Average(
        mean.energies,
        np.r_[mean.basis * ~holes, -mirror(mean.basis * holes, holes)],
        np.concatenate([mean.residues, mean.residues[..., ::-1]], axis=1),
        frame.potential + mirror(mean.hartree, holes),
        np.diag(holes) + mirror(mean.density, holes),
        pairs + hole_down * sign_up * up + hole_up * sign_down * down,
        np.where(holes, mean.hartree_variance.swapaxes(1, 2), mean.hartree_variance),
    )


def _unfolded(mean: Average, frame: Frame) -> Average:
    """Σ is zero on the folded orbitals. Their density follows from G, and their double occupancy
    is not known."""
    given = frame.given
    kept = np.eye(given.n_flavors)[given.flavors_of(frame.orbitals)]
    pairs = np.full((len(mean.hartree), given.n_orbitals), np.nan)
    pairs[:, frame.orbitals] = mean.double_occupancy
    whole = replace(_mapped(mean, lambda x: kept.T @ x @ kept), double_occupancy=pairs)
    density = density_from_green(given, whole.sigma)
    known = np.outer(kept.any(axis=0), kept.any(axis=0))
    return replace(
        whole, density=np.where(known, whole.density, density.real if given.is_real else density)
    )


def in_given_flavors(mean: Average, frame: Frame, symmetry: Symmetry) -> Average:
    """`symmetry` is that of the frame's kept problem."""
    if frame.rotates or np.any(frame.phases != 1):
        flavors = frame.rotation * frame.phases
        mean = _mapped(mean, lambda x: flavors @ x @ adjoint(flavors))
        mean = _mapped(mean, np.real) if frame.kept.is_real else mean
    # No rotation changes the double occupancy of a single orbital.
    if frame.rotates and frame.kept.n_orbitals > 1:
        mean = replace(mean, double_occupancy=np.full_like(mean.double_occupancy, np.nan))
    if frame.mirrored.any():
        mean = symmetrized(_unmirrored(mean, frame), symmetry)
    mean = mean.pruned()
    return mean if frame.kept is frame.given else _unfolded(mean, frame)
