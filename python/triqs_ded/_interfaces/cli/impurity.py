"""The bath, the levels and the temperature that the flags of `solve` describe."""

import math
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from ..._base.numerics import SPINS, Array
from ..._base.warnings import InputWarning, warn
from ..._problem.baths import Bath, DiscreteBath, FlatBand, Semicircle
from .errors import CommandError, flag
from .readers import FileBaths, Hints, read_baths

_BELONGS_WITH = {
    "half_bandwidth": ("gamma", "semicircle"),
    "coupling": ("semicircle",),
    "couplings": ("energies",),
    **dict.fromkeys(
        [*(name for name in Hints._fields if name != "beta"), "hartree_shift"], ("delta",)
    ),
}
_AT_THE_FERMI_LEVEL = 0.02
"""Relative to the Hartree term. A G₀ whose level is closer to zero most likely holds that term."""


class SolveInputs(NamedTuple):
    bath: Any
    eps_d: Any
    beta: float
    description: str


def impurity_from_flags(args: Namespace) -> SolveInputs:
    for name, owners in _BELONGS_WITH.items():
        if getattr(args, name) is not None and all(
            getattr(args, o) in (None, False) for o in owners
        ):
            raise CommandError(f"{flag(name)} goes with {' or '.join(map(flag, owners))} alone")
    if args.delta is None:
        bath = _model_bath(args)
        found = FileBaths([[bath], [bath]], 1, None, None, repr(bath), "real")
    else:
        found = read_baths(args.delta, Hints(*(getattr(args, name) for name in Hints._fields)))

    levels = _levels(args, found.levels, found.n_orbitals) + args.field * np.array([[-1], [1]])
    if args.J and levels.shape[1] == 1:
        fixed = found.levels is not None or found.mixes_spins
        remedy = f"{args.delta} gives one, so omit it" if fixed else "give --eps-d a level for each"
        raise CommandError(f"--J needs several orbitals; {remedy}")
    if found.axis == "matsubara" and not (args.beta or found.beta):
        warn(
            f"solving at T = 0, since the frequencies in {args.delta} are not (2n + 1) pi / beta "
            "for any temperature; --beta inf confirms it",
            InputWarning,
        )
    if found.mixes_spins:
        if levels.shape[1] != found.n_orbitals:
            raise CommandError(f"--eps-d has {levels.shape[1]} levels for one orbital; give one")
        baths, eps_d = found.baths[0][0], dict(zip(SPINS, levels, strict=True))
    else:
        baths, eps_d = _by_spin(found.baths), _by_spin(levels)
    beta = args.beta or found.beta or math.inf
    return SolveInputs(baths, eps_d, beta, found.description)


def _by_spin(rows: Any) -> Any:
    return {spin: row if len(row) > 1 else row[0] for spin, row in zip(SPINS, rows, strict=True)}


def _model_bath(args: Namespace) -> Bath:
    names = "half_bandwidth", "coupling"
    shape = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    if args.gamma is not None:
        return FlatBand(args.gamma, **shape)
    if args.semicircle:
        return Semicircle(**shape)
    energies, couplings = args.energies or [], args.couplings or []
    if len(energies) != len(couplings):
        raise CommandError(
            f"--energies has {len(energies)} value(s) and --couplings {len(couplings)}; "
            "give one coupling for each level"
        )
    return DiscreteBath(energies, couplings)


def _levels(args: Namespace, from_file: Array | None, n_baths: int) -> Array:
    """[spin, orbital]. One bath serves any number of levels, and one level any number of baths."""
    # The Hartree term of a half-filled Kanamori shell.
    half_filling = (args.U + (n_baths - 1) * (2 * args.U - 5 * args.J)) / 2
    if from_file is not None:
        return _levels_of_g0(args, from_file, half_filling)
    if args.hartree_shift is not None:
        raise CommandError(
            f"--hartree-shift goes with a G0, but {args.delta} is read as Delta; omit it"
        )
    if args.eps_d is None:
        raise CommandError(
            f"--eps-d is missing; give the level, such as --eps-d {0 - half_filling:g} for half "
            "filling"
        )
    n = max(n_baths, len(args.eps_d))
    if n_baths > 1 and len(args.eps_d) not in (1, n_baths):
        raise CommandError(
            f"--eps-d has {len(args.eps_d)} levels for {n_baths} orbitals; give one for each"
        )
    return np.broadcast_to(args.eps_d, (2, n))


def _levels_of_g0(args: Namespace, levels: Array, half_filling: float) -> Array:
    shifted = f"--hartree-shift {half_filling:g} if G0 holds the Hartree term of half filling"
    if args.eps_d is not None:
        raise CommandError(
            f"{args.delta} holds G0, which has the level in it; omit --eps-d, and give {shifted}"
        )
    if args.hartree_shift is None:
        if np.abs(levels).max() < _AT_THE_FERMI_LEVEL * abs(half_filling):
            warn(
                f"G0 puts the level at the chemical potential, far from half filling; give "
                f"{shifted}, or --hartree-shift 0 to confirm the level",
                InputWarning,
            )
        return levels
    if len(args.hartree_shift) == levels.size:
        return np.asarray(levels - np.reshape(args.hartree_shift, levels.shape))
    if len(args.hartree_shift) not in (1, levels.shape[1]):
        raise CommandError(
            f"--hartree-shift has {len(args.hartree_shift)} values for {levels.shape[1]} "
            "orbital(s); give one for each, or those of the up spins and then of the down spins"
        )
    return np.asarray(levels - args.hartree_shift)
