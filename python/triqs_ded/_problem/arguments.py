"""From the arguments of `solve` to a checked problem."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.checks import ROUNDING, finite_array, positive_number
from .._base.numerics import SPINS, Array, adjoint, hermitian_part
from .._base.warnings import InputWarning, warn
from .baths import Bath, DiscreteBath, MatsubaraBath
from .baths.frequencies import implied_beta
from .interaction import checked_interaction, without_rounding
from .problem import BathBlock, Problem

_ENERGY_RANGE = (1e-20, 1e20)


def by_spin(name: str, value: Any) -> list[Any]:
    if not isinstance(value, Mapping):
        return [value, value]
    spins = {"down" if key == "dn" else key: item for key, item in value.items()}
    if set(spins) != set(SPINS) or len(value) != 2:
        raise ValueError(
            f"{name} has the keys {list(value)}; give one entry each for 'up' and 'down'"
        )
    return [spins[spin] for spin in SPINS]


def _matrix_size(bath: Any) -> int | None:
    return bath._size if isinstance(bath, Bath) else None


def _count_orbitals(bath: Any, eps_d: Any, u: Any, spin_orbitals: bool) -> int | None:
    """A matrix is over flavors if it is twice as large as another argument. None without lists."""
    baths = by_spin("bath", bath)
    lists = [len(x) for x in baths if isinstance(x, list | tuple)]
    levels = [finite_array("eps_d", value) for value in by_spin("eps_d", eps_d)]
    sizes = lists + [size for x in baths if (size := _matrix_size(x))]
    sizes += [len(x) for x in levels if x.ndim]
    if spin_orbitals:
        if not sizes or sizes[0] % 2 or isinstance(bath, Mapping) or isinstance(eps_d, Mapping):
            raise ValueError(
                "spin_orbitals=True needs a bath or an eps_d over an even number of spin-orbitals, "
                "and neither as a dict by spin"
            )
        return sizes[0] // 2
    if not sizes:
        return None
    if lists or isinstance(bath, Mapping) or sizes[0] % 2:
        return sizes[0]
    of_interaction = finite_array("U", u).shape[:1] if np.ndim(u) == 4 else ()
    return sizes[0] // 2 if sizes[0] // 2 in (*sizes, *of_interaction) else sizes[0]


def _bath_blocks(value: Any, first: int, n: int, levels: Array) -> list[BathBlock]:
    """For n flavors from `first` on. A constant between blocks is hopping, and joins `levels`."""
    if size := _matrix_size(value):
        if size != n:
            raise ValueError(f"bath is a {size} x {size} matrix, but there are {n} orbital(s)")
        levels[first : first + n, first : first + n] += value._between_blocks
        return [BathBlock(tuple(first + a for a in own), bath) for own, bath in value._blocks()]
    baths = value if isinstance(value, Sequence) else [value] * n
    for bath in baths:
        if not (bath is None or isinstance(bath, Bath)):
            raise TypeError(
                f"bath must be a FlatBand, Semicircle, DiscreteBath, RealAxisBath or "
                f"MatsubaraBath, or a list with one for each orbital, not {type(bath).__name__}"
            )
        if (_matrix_size(bath) or 1) > 1:
            raise ValueError("a matrix bath serves all orbitals; give it alone, not in a list")
    if len(baths) != n:
        raise ValueError(f"bath has {len(baths)} entries for {n} orbitals; give one for each")
    atom = DiscreteBath([], [])
    scalars = [atom if bath is None else bath._blocks()[0][1] for bath in baths]
    return [BathBlock((first + a,), bath) for a, bath in enumerate(scalars)]


def _level_matrix(levels: Array, n: int) -> Array:
    if levels.shape in ((), (n,)):
        levels = np.diag(np.broadcast_to(levels, n))
    if levels.shape != (n, n):
        raise ValueError(
            f"eps_d has the shape {levels.shape} for {n} orbital(s); give a number, one level "
            "for each bath, or a square matrix"
        )
    if (asymmetry := np.abs(levels - adjoint(levels)).max()) > ROUNDING * np.abs(levels).max():
        kind = "Hermitian" if np.iscomplexobj(levels) else "symmetric"
        raise ValueError(f"eps_d is not {kind}, by {asymmetry:.3g}")
    return hermitian_part(levels)


def make_problem(
    bath: Any, eps_d: Any, u: Any, j: Any, beta: Any, spin_orbitals: bool = False
) -> Problem:
    listed = _count_orbitals(bath, eps_d, u, spin_orbitals)
    n = 1 if listed is None else listed
    if n == 0:
        raise ValueError("bath and eps_d must describe at least one orbital")
    levels = np.zeros((2 * n, 2 * n), complex)
    joint_levels = spin_orbitals or (
        not isinstance(eps_d, Mapping) and np.shape(eps_d) == levels.shape
    )
    if joint_levels:
        levels += _level_matrix(finite_array("eps_d", eps_d), 2 * n)
    else:
        for first, value in zip((0, n), by_spin("eps_d", eps_d), strict=True):
            own = slice(first, first + n)
            levels[own, own] = _level_matrix(finite_array("eps_d", value), n)
    joint_bath = spin_orbitals or _matrix_size(bath) == 2 * n
    if joint_bath:
        blocks = _bath_blocks(bath, 0, 2 * n, levels)
    else:
        up, down = by_spin("bath", bath)
        blocks = _bath_blocks(up, 0, n, levels) + _bath_blocks(down, n, n, levels)
    return checked_problem(
        blocks,
        levels,
        checked_interaction(n, u, j),
        beta,
        orbital_axis=listed is not None,
        flavor_axes=joint_levels or joint_bath,
    )


def checked_problem(
    blocks: list[BathBlock], levels: Array, interaction: Array, beta: Any, **axes: bool
) -> Problem:
    hopping = without_rounding(hermitian_part(levels))
    np.fill_diagonal(hopping, np.diagonal(levels).real)
    problem = Problem(
        tuple(sorted(blocks, key=lambda block: block.flavors)),
        hopping,
        interaction,
        positive_number("beta", beta, allow_infinity=True),
        **axes,
    )
    if not _ENERGY_RANGE[0] <= problem.scale <= _ENERGY_RANGE[1]:
        raise ValueError(
            f"the largest of U, eps_d, the bath and pi / beta is {problem.scale:.3g}; choose a "
            f"unit of energy in which it lies between {_ENERGY_RANGE[0]:g} and {_ENERGY_RANGE[1]:g}"
        )
    for _, bath in problem.baths:
        if isinstance(bath, MatsubaraBath):
            bath._check_beta(problem.beta)
    return problem


def warn_of_forgotten_beta(problem: Problem) -> None:
    for _, bath in problem.baths:
        if problem.beta == math.inf and isinstance(bath, MatsubaraBath) and bath._has_temperature:
            warn(
                "solving at T = 0 with a bath that is known on Matsubara frequencies; pass "
                f"beta={implied_beta(bath.wn):.6g} if their temperature is meant",
                InputWarning,
            )
            return
