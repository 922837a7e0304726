"""A Gf or BlockGf from a TRIQS archive, read with h5py alone."""

import re
import shlex
from typing import Any, NamedTuple

import h5py
import numpy as np

from ...._base.checks import ROUNDING
from ...._base.numerics import Array, adjoint, connected_sets, submatrix
from ..errors import CommandError
from .axis import mirror_mismatch
from .curves import OFF_DIAGONAL_NOISE, Curves, Hints, listing, named_quantity
from .functions import for_alternating_spins
from .imaginary_time import transformed

MOST_NUMBERS = 20_000_000
_AXES = {"MeshImFreq": "matsubara", "MeshImTime": "matsubara", "MeshReFreq": "real"}
_SPIN_PAIR = re.compile(r"(?:down|dn|do)(.*) up\1")
_BOTH_SPINS = re.compile(r"ud(_\d+)?")


class _Block(NamedTuple):
    place: str
    axis: str
    frequencies: Array
    beta: float | None
    data: Array
    """[frequency, a, b]."""
    below: Array | None
    """The same at the negative Matsubara frequencies."""
    n_times: int


def read_archive(path: str, hints: Hints) -> Curves:
    try:
        with h5py.File(path, "r") as file:
            function = _find_function(path, file, hints.path)
            place = f"{path}:{function.name.lstrip('/')}"
            blocks = _choose_blocks(place, function, hints.block)
            parts = [_read_block(path, block) for block in blocks]
            names = [block.name.rpartition("/")[2] for block in blocks]
            owner = function.parent if _format(function.parent) == "BlockGf" else function
            quantity = named_quantity(owner.name.rpartition("/")[2])
            if _format(function) == "BlockGf":
                place += f" (block {' and '.join(names)})"
    except (CommandError, PermissionError):
        raise
    except BlockingIOError as error:
        raise CommandError(f"{path} is locked by a program that writes it; read a copy") from error
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, AttributeError) as error:
        raise CommandError(
            f"{path} is truncated, damaged, or not an archive that this release reads ({error})"
        ) from error
    if hints.spin_orbitals and len(parts) > 1:
        raise CommandError(f"{place}: --spin-orbitals goes with one block; give --block one")
    size = parts[0].data.shape[1]
    is_single = len(hints.orbital or range(size)) == 1
    if _BOTH_SPINS.fullmatch(names[0]) and size % 2 == 0 and not (hints.spin_orbitals or is_single):
        raise CommandError(
            f"{place} is named like a block of both spins; give --spin-orbitals if all up spins "
            f"come first, or {for_alternating_spins(size)} if the spins alternate"
        )
    chosen = [_chosen_part(part, hints) for part in parts]
    first, last = chosen[0], chosen[-1]
    if first.shape != last.shape or not np.array_equal(parts[0].frequencies, parts[-1].frequencies):
        raise CommandError(f"{place}: the blocks differ in size or mesh; give --block one of them")
    is_matrix = any(np.triu(_links(matrices), 1).any() for matrices in chosen)
    return Curves(
        place,
        parts[0].axis,
        parts[0].frequencies,
        np.einsum("swaa->saw", np.array(chosen)),
        parts[0].beta,
        quantity,
        matrices=np.array(chosen) if is_matrix or hints.spin_orbitals else None,
        n_times=parts[0].n_times,
    )


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _format(node: Any) -> str:
    name = _text(node.attrs.get("Format", node.attrs.get("TRIQS_HDF5_data_scheme", "")))
    return "Gf" if re.match(r"Gf($|Im|Re)", name) else name


def _functions(file: h5py.File) -> list[str]:
    found: list[str] = []

    def note(name: str, node: Any) -> None:
        if _format(node) in ("Gf", "BlockGf") and _format(node.parent) != "BlockGf":
            found.append(name)

    file.visititems(note)
    return found


def _find_function(path: str, file: h5py.File, wanted: str | None) -> h5py.Group:
    if wanted and wanted in file and _format(file[wanted]) in ("Gf", "BlockGf"):
        return file[wanted]
    if _text(file.attrs.get("format", "")).startswith("triqs_ded"):
        raise CommandError(
            f"{path} is a result, not a bath; print it with triqs-ded show {shlex.quote(path)}"
        )
    found = _functions(file)
    if not found:
        raise CommandError(
            f"{path} holds no TRIQS Gf or BlockGf; give a TRIQS archive or a text table"
        )
    if wanted is None and len(found) == 1:
        return file[found[0]]
    cause = "holds several functions" if wanted is None else f"has no Gf or BlockGf at {wanted!r}"
    found.sort(key=lambda name: named_quantity(name.rpartition("/")[2]) not in ("delta", "g0"))
    raise CommandError(f"{path} {cause}; give --path one of {listing([*map(shlex.quote, found)])}")


def _choose_blocks(place: str, function: h5py.Group, wanted: list[str] | None) -> list[h5py.Group]:
    """One for both spins, or up and down."""
    if _format(function) == "Gf":
        if wanted:
            raise CommandError(f"{place} is a Gf, which has no blocks; omit --block")
        return [function]
    names = sorted(name for name, block in function.items() if _format(block) == "Gf")
    if wanted is None and (len(names) == 1 or _SPIN_PAIR.fullmatch(" ".join(names).lower())):
        wanted = names[::-1]
    if wanted is None or len(wanted) > 2 or not set(wanted) <= set(names):
        raise CommandError(
            f"{place} has the blocks {listing(names)}; give --block one of them for both spins, "
            "or two for up and down"
        )
    return [function[name] for name in wanted]


def _read_block(path: str, block: h5py.Group) -> _Block:
    place = f"{path}:{block.name.lstrip('/')}"
    mesh, stored = block["mesh"], block["data"]
    axis = _AXES.get(_format(mesh))
    if axis is None:
        raise CommandError(
            f"{place} is on a {_format(mesh) or 'mesh of unknown kind'}; give --path a function "
            "on MeshImFreq, MeshImTime or MeshReFreq"
        )
    if stored.size > MOST_NUMBERS:
        raise CommandError(
            f"{place} is too large: it has {stored.size} numbers, and the limit is "
            f"{MOST_NUMBERS}; save it on a smaller mesh"
        )
    data = np.asarray(stored[()], complex)
    if "__complex__" in stored.attrs:
        data = data.real[..., 0] + 1j * data.real[..., 1]
    if data.ndim == 1:
        data = data[:, None, None]
    size = mesh["n_tau" if "n_tau" in mesh else "size"][()]
    if data.ndim != 3 or data.shape[1] != data.shape[2] or len(data) != size:
        raise ValueError(f"{block.name} has data of the shape {data.shape}")

    if not np.isfinite(data).all():
        raise CommandError(f"{place} holds NaN or infinite values; give finite ones")

    below, n_times = None, 0
    if axis == "real":
        frequencies, beta = np.linspace(mesh["min"][()], mesh["max"][()], len(data)), None
    else:
        # Before TRIQS 3.2, a mesh kept these in its domain.
        domain = mesh.get("domain", mesh)
        if not _text(domain["statistic"][()]).startswith("F"):
            raise CommandError(f"{place} is bosonic; give --path a fermionic function")
        beta = float(domain["beta"][()])
        if not 0 < beta < np.inf:
            raise ValueError(f"beta is {beta}")
        if _format(mesh) == "MeshImTime":
            n_times, data = len(data), transformed(place, data, beta)[1]
        elif not ("positive_freq_only" in mesh and mesh["positive_freq_only"][()]):
            below, data = data[: len(data) // 2][::-1], data[len(data) // 2 :]
        frequencies = (2 * np.arange(len(data)) + 1) * np.pi / beta
    return _Block(place, axis, frequencies, beta, data, below, n_times)


def _require_mirrored(place: str, below: Array, above: Array) -> None:
    """The positive frequencies alone are used, so the negative ones may be left empty. `below` is
    a row of the adjoint at those, and `above` the same row at the positive ones."""
    if np.abs(below).max(initial=0) <= ROUNDING:
        return
    if not above.any():
        raise CommandError(
            f"{place} is filled on the negative frequencies only; fill the positive ones too"
        )
    if mismatch := mirror_mismatch(below.T, above.T):
        raise CommandError(
            f"{place} violates F(-iw) = F(iw)^dagger by {mismatch:.3g}; fill both signs of the "
            "frequency with the same function"
        )


def _links(data: Array) -> Array:
    """[a, b]: whether an element stands out beside the smaller of its two diagonal ones."""
    sizes = np.abs(data).max(axis=0)
    diagonal = np.diag(sizes)
    least = OFF_DIAGONAL_NOISE * np.minimum.outer(diagonal, diagonal)
    return np.asarray(np.maximum(sizes, sizes.T) > least)


def _chosen_orbitals(block: _Block, hints: Hints) -> list[int]:
    n = block.data.shape[1]
    chosen = list(range(n)) if hints.orbital is None else hints.orbital
    is_whole = hints.spin_orbitals or len(connected_sets(n, np.argwhere(_links(block.data)))) == 1
    is_open = hints.orbital is None and not is_whole
    if is_open or max(chosen) >= n or len(set(chosen)) < len(chosen):
        raise CommandError(
            f"{block.place} has {n} orbital(s); give --orbital those to solve, each once, "
            f"among 0 to {n - 1}, as in --orbital {' '.join(map(str, range(n)))}"
        )
    if hints.spin_orbitals and len(chosen) % 2:
        raise CommandError(
            f"{block.place}: --spin-orbitals needs both spins of each orbital, not {len(chosen)} "
            "spin-orbital(s); check --orbital"
        )
    return chosen


def _chosen_part(block: _Block, hints: Hints) -> Array:
    chosen, sizes = _chosen_orbitals(block, hints), np.abs(block.data).max(axis=0)
    for a in chosen:
        others = np.maximum(sizes[a], sizes[:, a]) * ~np.isin(range(len(sizes)), chosen)
        if others.max() > OFF_DIAGONAL_NOISE * sizes[a, a]:
            raise CommandError(
                f"{block.place} has off-diagonal terms of up to {others.max():.3g} between "
                f"orbitals {a} and {others.argmax()}, beside {sizes[a, a]:.3g} on the diagonal; "
                "give --orbital both of them"
            )
        if block.below is not None:
            _require_mirrored(
                block.place, adjoint(block.below)[:, a, chosen], block.data[:, a, chosen]
            )
    return submatrix(block.data, chosen)
