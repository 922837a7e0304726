"""The bath, the levels and the temperature that the flags of `solve` describe."""

import math
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from ..._base.numerics import SPINS, Array
from ..._problem.baths import Bath, DiscreteBath, FlatBand, Semicircle
from .errors import CommandError, flag
from .readers import Hints, read_baths

_BELONGS_WITH = {
    "half_bandwidth": ("gamma", "semicircle"),
    "coupling": ("semicircle",),
    "couplings": ("energies",),
    **dict.fromkeys(Hints._fields, ("delta",)),
}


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
        baths, n_baths, own_levels, own_beta = [[bath], [bath]], 1, None, None
        description = repr(bath)
    else:
        hints = Hints(*(getattr(args, name) for name in Hints._fields))
        baths, n_baths, own_levels, own_beta, description = read_baths(args.delta, hints)

    levels = _levels(args, own_levels, n_baths) + args.field * np.array([[-1], [1]])
    if args.J and levels.shape[1] == 1:
        raise CommandError("--J needs several orbitals; give --eps-d a level for each")
    beta = args.beta or own_beta or math.inf
    if args.spin_orbitals:
        if levels.shape[1] != n_baths:
            raise CommandError(f"--eps-d has {levels.shape[1]} levels for one orbital; give one")
        return SolveInputs(baths[0][0], dict(zip(SPINS, levels, strict=True)), beta, description)
    return SolveInputs(
        {spin: row if len(row) > 1 else row[0] for spin, row in zip(SPINS, baths, strict=True)},
        {spin: row if len(row) > 1 else row[0] for spin, row in zip(SPINS, levels, strict=True)},
        beta,
        description,
    )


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
    if from_file is not None:
        if args.eps_d is not None:
            raise CommandError(f"{args.delta} holds G0, which has the level in it; omit --eps-d")
        return from_file
    if args.eps_d is None:
        raise CommandError("--eps-d is missing; give the level, which is -U / 2 at half filling")
    n = max(n_baths, len(args.eps_d))
    if n_baths > 1 and len(args.eps_d) not in (1, n_baths):
        raise CommandError(
            f"--eps-d has {len(args.eps_d)} levels for the {n_baths} orbitals of --orbital; "
            "give one for each"
        )
    return np.broadcast_to(args.eps_d, (2, n))
