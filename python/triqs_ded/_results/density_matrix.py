"""The reduced density matrix of the impurity, joined from those of a run's parts."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array
from .._problem.substitution import Substitution
from .._run.measuring import MOST_DENSITY_ORBITALS, Measurer, kept_orbitals
from .._run.state import Run
from .joint import Replicas, estimate


class Elements(NamedTuple):
    rows: Array
    columns: Array
    values: Array
    """[replica, element]."""


def explicit_orbitals(run: Run) -> list[int]:
    """All but those that were folded into the bath."""
    return sorted(part.orbitals[a] for part in run.parts for a in kept_orbitals(part))


def require_few_orbitals(run: Run) -> None:
    if (n := len(explicit_orbitals(run))) > MOST_DENSITY_ORBITALS:
        raise ValueError(
            f"the density matrix of {n} orbitals has 4**{2 * n} elements; it is available for up "
            f"to {MOST_DENSITY_ORBITALS} orbitals"
        )


def density_elements(run: Run, measurer: Measurer, replicas: Replicas) -> Elements:
    """Over the Fock states of the `explicit_orbitals`."""
    places, values, flavors = np.zeros((1, 2), int), np.ones((1, 1)), list[int]()
    for part in run.parts:
        own = measurer.density(part, replicas.role_in(part))
        places = (places[:, None] + (own.elements.astype(int) << len(flavors))).reshape(-1, 2)
        values = values[:, :, None] * replicas.mean(own.sums, own.weight)[:, None]
        values = values.reshape(len(values), -1)
        flavors += run.problem.flavors_of([part.orbitals[a] for a in kept_orbitals(part)])
    ranks = np.argsort(np.argsort(flavors))
    states = Substitution.of(np.eye(len(ranks))[:, ranks]).states.tocsc()
    rows, columns = states.indices[places.T]
    values = values * states.data[places].prod(axis=1)
    return Elements(rows, columns, values.real if run.problem.is_real else values)


def density_matrix(run: Run, measurer: Measurer, kind: str | None) -> Array:
    """Over the Fock states of all the given flavors; or that kind of error of each element."""
    if folded := sorted({*range(run.problem.n_orbitals)} - {*explicit_orbitals(run)}):
        raise ValueError(
            f"the orbitals {folded} have no interaction and were folded into the bath, so their "
            "many-body density matrix is not known; atomic_states() describes the others"
        )
    require_few_orbitals(run)
    size = 1 << run.problem.n_flavors
    found = cache(partial(density_elements, run, measurer))
    is_main = kind is None or (kind == "statistical" and not run.careful)
    known = {role for p in run.parts for role, sums in p.ensembles.items() if sums.weight.any()}
    roles = {"main"} if is_main else known

    def places(replicas: Replicas) -> Array:
        return np.asarray(found(replicas).rows * size + found(replicas).columns)

    # The replicas of the whole matrix would be too large, and most of its elements are zero.
    used = np.unique(np.concatenate([places(Replicas(role)) for role in sorted(roles)]))

    def on_used(replicas: Replicas) -> Array:
        values = found(replicas).values
        spread_out = np.zeros((len(values), len(used)), values.dtype)
        spread_out[:, np.searchsorted(used, places(replicas))] = values
        return spread_out

    values = estimate(run, on_used, kind)
    matrix = np.zeros(size * size, values.dtype)
    matrix[used] = values
    return matrix.reshape(size, size)
