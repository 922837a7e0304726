"""The impurity problem, checked and in one standard form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.checks import ROUNDING, positive_number, real_array
from .._base.numerics import SPINS, Array, connected_sets
from .._base.warnings import InputWarning, warn
from .baths import Bath, DiscreteBath, MatsubaraBath
from .interaction import interaction_tensors

_ENERGY_RANGE = (1e-20, 1e20)


@dataclass(frozen=True, eq=False)
class Problem:
    baths: tuple[tuple[Bath, ...], ...]
    """By spin, then by orbital."""
    levels: Array
    """The one-body matrix of the impurity, [spin, a, b]."""
    interaction: Array
    beta: float
    orbital_axis: bool
    """Whether the user gave lists, and so gets results with a leading orbital axis."""

    @property
    def n_orbitals(self) -> int:
        return int(self.levels.shape[-1])

    @property
    def first_matsubara(self) -> float:
        return math.pi / self.beta

    @property
    def links(self) -> list[tuple[int, int]]:
        """The pairs a < b of orbitals that local hopping joins."""
        return [(int(a), int(b)) for a, b in np.argwhere(np.triu(self.levels.any(axis=0), 1))]

    @cached_property
    def scale(self) -> float:
        """The largest energy in the problem."""
        local = np.abs(self.levels).max(), self.interaction_scale
        return float(max(self.bath_scale, *local, self.first_matsubara)) or 1.0

    @cached_property
    def bath_scale(self) -> float:
        return max(bath._scale for by_spin in self.baths for bath in by_spin)

    @property
    def interaction_scale(self) -> float:
        return float(np.abs(self.interaction).max())

    def hybridization(self, z: Array) -> Array:
        """Δ[spin, orbital, *z.shape]."""
        values = {bath: bath(z) for bath in dict.fromkeys(self.baths[0] + self.baths[1])}
        return np.array([[values[bath] for bath in by_spin] for by_spin in self.baths])

    def green(self, z: Array, sigma: Array) -> Array:
        """G by Dyson's equation. Like Σ, it has the axes [replica, spin, z, a, b]."""
        n_spins, identity = sigma.shape[1], np.eye(self.n_orbitals)
        free = np.moveaxis(z - self.hybridization(z)[:n_spins], 1, -1)[..., None] * identity
        inverse = free - self.levels[:n_spins, None] - sigma
        return np.asarray(1 / inverse if self.n_orbitals == 1 else np.linalg.inv(inverse))

    def clusters(self) -> list[list[int]]:
        """The sets of orbitals that neither hopping nor the interaction joins to one another."""
        terms = [*np.argwhere(self.levels.any(axis=0)), *np.argwhere(self.interaction.any(axis=0))]
        return connected_sets(self.n_orbitals, terms)

    def restricted(self, orbitals: list[int]) -> "Problem":
        return Problem(
            tuple(tuple(by_spin[a] for a in orbitals) for by_spin in self.baths),
            self.levels[np.ix_([0, 1], orbitals, orbitals)],
            self.interaction[np.ix_([0, 1, 2], *[orbitals] * 4)],
            self.beta,
            self.orbital_axis,
        )


def by_spin(name: str, value: Any) -> list[Any]:
    if not isinstance(value, Mapping):
        return [value, value]
    spins = {"down" if key == "dn" else key: item for key, item in value.items()}
    if set(spins) != set(SPINS) or len(value) != 2:
        raise ValueError(
            f"{name} has the keys {list(value)}; give one entry each for 'up' and 'down'"
        )
    return [spins[spin] for spin in SPINS]


def _bath_list(value: Any, n: int) -> tuple[Bath, ...]:
    baths = value if isinstance(value, Sequence) else [value] * n
    for bath in baths:
        if not (bath is None or isinstance(bath, Bath)):
            raise TypeError(
                f"bath must be a FlatBand, Semicircle, DiscreteBath, RealAxisBath or "
                f"MatsubaraBath, or a list with one for each orbital, not {type(bath).__name__}"
            )
    if len(baths) != n:
        raise ValueError(f"bath has {len(baths)} entries for {n} orbitals; give one for each")
    atom = DiscreteBath([], [])
    return tuple(atom if bath is None else bath for bath in baths)


def _level_matrix(levels: Array, n: int) -> Array:
    if levels.shape in ((), (n,)):
        return np.diag(np.broadcast_to(levels, n))
    if levels.shape != (n, n):
        raise ValueError(
            f"eps_d has the shape {levels.shape} for {n} orbital(s); give a number, one level "
            "for each bath, or a square matrix"
        )
    noise = ROUNDING * np.abs(levels).max()
    if np.abs(levels - levels.T).max() > noise:
        raise ValueError(f"eps_d is not symmetric, by {np.abs(levels - levels.T).max():.3g}")
    return np.where(np.abs(levels + levels.T) > 2 * noise, (levels + levels.T) / 2, 0.0)


def make_problem(bath: Any, eps_d: Any, u: Any, j: Any, beta: Any) -> Problem:
    baths = by_spin("bath", bath)
    levels = [real_array("eps_d", value) for value in by_spin("eps_d", eps_d)]
    lengths = [len(x) for x in baths if isinstance(x, list | tuple)] + [
        len(x) for x in levels if x.ndim
    ]
    n = lengths[0] if lengths else 1
    if n == 0:
        raise ValueError("bath and eps_d must describe at least one orbital")
    problem = Problem(
        tuple(_bath_list(value, n) for value in baths),
        np.array([_level_matrix(value, n) for value in levels]),
        interaction_tensors(n, u, j),
        positive_number("beta", beta, allow_infinity=True),
        bool(lengths),
    )
    if not _ENERGY_RANGE[0] <= problem.scale <= _ENERGY_RANGE[1]:
        raise ValueError(
            f"the largest of U, eps_d, the bath and pi / beta is {problem.scale:.3g}; choose a "
            f"unit of energy in which it lies between {_ENERGY_RANGE[0]:g} and {_ENERGY_RANGE[1]:g}"
        )
    for item in problem.baths[0] + problem.baths[1]:
        if isinstance(item, MatsubaraBath):
            item._check_beta(problem.beta)
    return problem


def warn_of_forgotten_beta(problem: Problem) -> None:
    for bath in problem.baths[0] + problem.baths[1]:
        if problem.beta == math.inf and isinstance(bath, MatsubaraBath) and bath._has_temperature:
            warn(
                "solving at T = 0 with a bath that is known on Matsubara frequencies; pass "
                f"beta={np.pi / bath.wn[0]:.6g} if their temperature is meant",
                InputWarning,
            )
            return
