"""The interaction energy ⟨H_int⟩.

Written in the deviations from half filling, as U (n↑ − ½)(n↓ − ½), the interaction has the same
mean in every frame and every symmetry image. The rest of it follows from the density.
"""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Array
from .._ensemble.average import Average
from .._problem.fock import interaction_operator
from .._problem.interaction import hartree_fock
from .._problem.problem import Problem
from .._run.measuring import Measurer, kept_orbitals
from .._run.state import Part
from .joint import Replicas

Averages = Callable[[Part, str, bool, float], Average]


def is_summed(part: Part) -> bool:
    """Files before format version 3 do not hold it."""
    return bool(np.isfinite(part.ensembles["main"].interaction_energy).all())


def _one_body_share(problem: Problem, density: Array) -> Array:
    unit = np.eye(problem.n_flavors)
    potential = hartree_fock(problem.interaction, unit / 2)
    return np.asarray(np.tensordot(density - unit / 4, potential, 2).real)


def _from_density_matrix(part: Part, replicas: Replicas, measurer: Measurer) -> Array:
    kept = part.problem.flavors_of(kept_orbitals(part))
    operator = interaction_operator(part.problem.interaction[np.ix_(*[kept] * 4)])
    density = measurer.density(part, replicas.role_in(part))
    rows, columns = density.elements.T
    return replicas.mean((density.sums @ operator.toarray()[columns, rows]).real, density.weight)


def mean_density(part: Part, replicas: Replicas, average: Averages) -> Array:
    """⟨d†_a d_b⟩ [replica, a, b] of the given flavors."""
    role = replicas.role_in(part)
    weight = part.ensembles[role].weight
    known = replicas.mean(weight, weight)
    if not np.isfinite(known).all():
        return np.full((len(known), *part.problem.levels.shape), np.nan)
    density = np.repeat(average(part, role, False, 0.0).density, len(known), axis=0)
    if len(known) > 1:
        density[weight > 0] = average(part, role, True, 0.0).density
    return density


def interaction_energy(
    part: Part, replicas: Replicas, average: Averages, measurer: Measurer
) -> Array:
    """[replica]."""
    if not is_summed(part):
        return _from_density_matrix(part, replicas, measurer)
    sums = part.ensembles[replicas.role_in(part)]
    energy, solved = (
        replicas.mean(x, sums.weight) for x in (sums.interaction_energy, sums.density)
    )
    given = mean_density(part, replicas, average)
    return np.asarray(
        energy - _one_body_share(part.frame.solved, solved) + _one_body_share(part.problem, given)
    )
