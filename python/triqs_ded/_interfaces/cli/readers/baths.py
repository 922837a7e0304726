"""From a file to the baths that it describes."""

import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...._base.checks import ROUNDING
from ...._base.numerics import Array
from ...._problem.baths import Bath, MatsubaraBath, RealAxisBath
from ..errors import CommandError, flag
from .conventions import holds_g0, retarded, retarded_matrices, split_g0, split_matrix_g0
from .curves import Curves, Hints
from .table import read_table

MOST_REAL_FREQUENCIES = 100_001
"""Each evaluation of Δ sums over all of them."""


class FileBaths(NamedTuple):
    baths: list[list[Bath]]
    """By spin: one for each orbital, or one matrix bath. One over spin-orbitals stands alone."""
    n_orbitals: int
    levels: Array | None
    """[spin, orbital], if the file holds G₀."""
    beta: float | None
    description: str
    axis: str
    mixes_spins: bool = False
    """Whether the one bath is over spin-orbitals."""


def read_baths(path: str, hints: Hints) -> FileBaths:
    curves = _read_curves(path, hints)
    if curves.axis == "real" and len(curves.frequencies) > MOST_REAL_FREQUENCIES:
        raise CommandError(
            f"{curves.source} has {len(curves.frequencies)} real frequencies, and the limit is "
            f"{MOST_REAL_FREQUENCIES}; thin them out where Delta is smooth"
        )
    values = retarded(curves, hints.sign)
    if curves.order_assumed and np.iscomplexobj(values):
        _require_evident_order(curves, values[0, 0])
    is_g0, n_orbitals = holds_g0(curves, values, hints.quantity), values.shape[1]
    if curves.matrices is not None:
        values = retarded_matrices(curves.matrices, hints.sign)
    if np.abs(values[0] - values[-1]).max() <= ROUNDING * np.abs(values).max():
        values = values[:1]
    levels = None
    if is_g0:
        levels, values = (split_g0 if curves.matrices is None else split_matrix_g0)(curves, values)
    tables = values if curves.matrices is None else values[:, None]
    try:
        baths = [[_bath(curves, delta) for delta in by_spin] for by_spin in tables]
    except ValueError as error:
        raise CommandError(f"{curves.source}: {error}") from error
    description = _describe(curves, "G0" if is_g0 else "Delta", len(baths) == 2)
    if hints.spin_orbitals and curves.matrices is not None:
        levels = None if levels is None else levels.reshape(2, -1)
        return FileBaths(
            baths, n_orbitals // 2, levels, curves.beta, description, curves.axis, True
        )
    levels = None if levels is None else levels[[0, -1]]
    return FileBaths(
        [baths[0], baths[-1]], n_orbitals, levels, curves.beta, description, curves.axis
    )


def _read_curves(path: str, hints: Hints) -> Curves:
    import h5py

    from .archive import read_archive

    file = Path(path)
    if not file.exists() or file.is_dir():
        raise CommandError(f"--delta: there is no file {path}")
    is_archive = file.is_file() and (file.suffix.lower() in (".h5", ".hdf5") or h5py.is_hdf5(path))
    for name in ("columns", "axis") if is_archive else ("path", "block"):
        if getattr(hints, name) is not None:
            kind = "an archive" if is_archive else "a text table"
            raise CommandError(f"{flag(name)} does not apply to {path}, which is {kind}; omit it")
    return read_archive(path, hints) if is_archive else read_table(path, hints)


def _bath(curves: Curves, delta: Array) -> Bath:
    if curves.axis == "real":
        return RealAxisBath(curves.frequencies, delta)
    return MatsubaraBath(curves.frequencies, delta if np.iscomplexobj(delta) else 1j * delta)


def _require_evident_order(curves: Curves, values: Array) -> None:
    """Two negative columns without names are in order only if that order is the more causal."""

    def misfit(delta: Array) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return _bath(curves, delta).input_change
            except ValueError:
                return math.inf

    size = np.abs(values).max()
    if -values.real.min() <= 1e-3 * size or values.real.max() > -0.02 * values.real.min():
        return
    swapped = misfit(values.imag + 1j * values.real)
    if swapped < math.inf and swapped < max(misfit(values), 1e-5 * size):
        raise CommandError(
            f"{curves.source}: either column may be the imaginary part; "
            f"give {curves.columns_flag()} or {curves.columns_flag(re='im', im='re')}"
        )


def _describe(curves: Curves, quantity: str, spins_differ: bool) -> str:
    w, n_orbitals = curves.frequencies, curves.values.shape[1]
    kind = "real" if curves.axis == "real" else "Matsubara"
    points = f"{len(w)} {kind} frequencies from {w[0]:g} to {w[-1]:g}"
    if curves.n_times:
        points = f"{curves.n_times} imaginary times from 0 to beta = {curves.beta:g}"
    elif curves.beta:
        points += f", those of beta = {curves.beta:g}"
    facts = [points]
    if curves.matrices is not None:
        facts.append(f"a {n_orbitals} x {n_orbitals} matrix")
    elif n_orbitals > 1:
        facts.append(f"{n_orbitals} orbitals")
    if spins_differ:
        facts.append("the spins differ")
    part = "" if np.iscomplexobj(curves.values) else "Im "
    return f"read {part}{quantity} from {curves.source}: {'; '.join(facts)}"
