"""Which container holds the input, and the table that follows from it."""

import hashlib
from typing import Any

import numpy as np

from ..._base.checks import ROUNDING, finite_array, integer
from ..._base.numerics import Array
from ..._base.warnings import InputWarning, warn
from ..overlap import require_unit_overlap
from .imaginary_time import to_matsubara
from .layout import Layout
from .meshes import Axis, MeshParameters, describe
from .table import Table, Yardstick

INPUTS = ("G0_iw", "G0_w", "Delta_iw", "Delta_tau", "Delta_w")

Blocks = dict[str, Array]

_GROSS_ASYMMETRY = 0.05
"""Relative to Δ. Less would refuse the smooth errors of a filter, which the mean reduces."""
_WEAKEST_BATH = 1e-2
"""Relative to the energy scale. A weaker Δ counts as this large, so that an atom has a margin."""
_LOW_FREQUENCIES = 20
_FEWEST_TIMES = 9
"""They give the four frequencies that the fit of a bath needs."""


def read_blocks(name: str, container: Any, layout: Layout, axis: Axis) -> Blocks:
    """Views of the data of a BlockGf, which must have the solver's structure and mesh."""
    if type(container).__name__ != "BlockGf":
        raise TypeError(
            f"{name} must be a BlockGf, not {type(container).__name__}; fill it with <<"
        )
    blocks = {block: g.data for block, g in container}
    shapes = {block: data.shape[1:] for block, data in blocks.items()}
    if shapes != {block: (size, size) for block, size in layout.sizes.items()}:
        raise ValueError(f"{name} has the blocks {shapes}, but gf_struct is {layout.gf_struct}")
    for block, g in container:
        if not axis.matches(g.mesh):
            raise ValueError(
                f"the meshes do not match: {name}[{block!r}] lies on a {describe(g.mesh)}, and the "
                f"solver on a {describe(axis.mesh)}; construct the solver for the mesh of the input"
            )
    return {block: blocks[block] for block in layout.sizes}


def fingerprint(blocks: Blocks) -> str:
    digest = hashlib.sha256()
    for data in blocks.values():
        # Adding zero turns −0 into 0.
        digest.update(np.asarray(data + 0j, complex).tobytes())
    return digest.hexdigest()


def choose_input(
    changed: dict[str, Blocks], previous: str | None, has_levels: bool, delta_interface: bool
) -> str | None:
    """The container that the user wrote to since the last solve. None stands for Δ = 0."""
    names = [name for name, blocks in changed.items() if any(x.any() for x in blocks.values())]
    names = names or list(changed)
    # A script may well build G₀ from a Δ that it keeps in the solver, or the reverse.
    names = [name for name in names if name.startswith("Delta") == has_levels] or names
    if len(names) > 1:
        raise ValueError(
            f"{' and '.join(names)} were set, but only one can be the input; zero() the rest"
        )
    name = names[0] if names else previous
    is_g0 = name is not None and name.startswith("G0")
    if delta_interface and is_g0:
        raise ValueError(
            f"{name} was set, but delta_interface=True asks for Delta_tau, Delta_iw or Delta_w"
        )
    if not has_levels and not is_g0:
        if name is None and not delta_interface:
            raise ValueError(
                "G0_iw was never set; fill it (S.G0_iw << ...) or G0_w, or fill Delta_tau, "
                "Delta_iw or Delta_w and pass h_loc0"
            )
        raise ValueError(f"{name or 'delta_interface=True'} needs the levels too; pass h_loc0")
    if has_levels and is_g0:
        warn(f"h_loc0 has no effect, since {name} holds the levels already", InputWarning)
    return name


def _inverse(name: str, block: str, data: Array) -> Array:
    if not data.any():
        raise ValueError(f"{name}[{block!r}] was never set: it is zero")
    singular = np.flatnonzero(np.linalg.slogdet(data)[0] == 0)
    if len(singular):
        raise ValueError(
            f"{name}[{block!r}] cannot be inverted at {len(singular)} of its {len(data)} "
            "frequencies; fill every orbital at every frequency, the negative ones too"
        )
    return np.linalg.inv(data)


def _require_both_signs(name: str, wn: Array, blocks: Blocks) -> None:
    if wn.min() > 0:
        return
    for block, data in blocks.items():
        diagonal = np.abs(np.diagonal(data, axis1=1, axis2=2))
        for sign, filled in (("positive", wn > 0), ("negative", wn < 0)):
            is_used = diagonal[filled].max(axis=0) > ROUNDING * np.abs(wn).min()
            for orbital in np.flatnonzero(is_used & ~diagonal[~filled].any(axis=0)):
                raise ValueError(
                    f"{name}[{block!r}] is filled on the {sign} frequencies only, in orbital "
                    f"{orbital}; fill the others too, by F(-iw) = F(iw)^dagger"
                )


def _is_gross(asymmetry: Array, yardstick: Yardstick) -> bool:
    """Whether some element is large beside the Δ of its own orbitals, and beside its scatter."""
    diagonal = np.diagonal(yardstick.table.values, axis1=1, axis2=2)
    baths = [yardstick.size(x - yardstick.mean(x).real) for x in diagonal.T]
    roots = np.sqrt(np.maximum(baths, _WEAKEST_BATH * yardstick.scale))
    low = (yardstick.weights[:, None, None] * asymmetry)[:_LOW_FREQUENCIES]
    scatter = np.median(np.abs(np.diff(low, 2, axis=0)), axis=0) if len(low) > 2 else 0.0
    limit = np.maximum(_GROSS_ASYMMETRY * np.outer(roots, roots), 5 * scatter)
    return bool(np.any(np.abs(low) > limit))


def _folded(name: str, wn: Array, values: Array, layout: Layout) -> Table:
    """On positive frequencies, by F(−iω) = F(iω)†. A DLR mesh need not hold both signs."""
    mirrored = np.where((wn < 0)[:, None, None], values.conj().swapaxes(1, 2), values)
    multiples = np.round(np.abs(wn) / np.abs(wn).min(), 6)
    _, first, row = np.unique(multiples, return_index=True, return_inverse=True)
    mean = np.zeros((len(first), *values.shape[1:]), complex)
    np.add.at(mean, row, mirrored / np.bincount(row)[row, None, None])
    table = Table(name, False, np.abs(wn[first]), mean)
    yardstick = Yardstick(table, 0.0)
    asymmetry = 2 * (mirrored[first] - mean)
    size = yardstick.size(asymmetry)
    sizes = np.max(yardstick.weights[:, None, None] * np.abs(asymmetry), axis=0)
    a, b = np.argwhere(sizes == sizes.max())[0]
    (block, row_index), (_, column_index) = layout.modes[a], layout.modes[b]
    found = (
        f"{name}[{block!r}][{row_index}, {column_index}] violates F(-iw) = F(iw)^dagger, by "
        f"{size:.3g} in the hybridization"
    )
    if _is_gross(asymmetry, yardstick):
        remedy = "" if name == "Delta_tau" else "fill both signs of the frequency, and "
        raise ValueError(f"{found}; {remedy}make it Hermitian, in every element")
    if size > yardstick.tiny:
        warn(f"{found}; the mean of the two was used", InputWarning)
    return table


def tabulate(
    name: str, blocks: Blocks, levels: Array, layout: Layout, axis: Axis, meshes: MeshParameters
) -> Table:
    """`levels` is h_loc0, which G₀ has no need of."""
    blocks = {block: finite_array(f"{name}[{block!r}]", data) for block, data in blocks.items()}
    z = axis.points
    if name == "Delta_tau":
        integer("n_tau, with Delta_tau as the input,", meshes.n_tau, _FEWEST_TIMES)
        count = min(max(meshes.n_iw, meshes.n_tau // 10), (meshes.n_tau - 1) // 2)
        wn = np.pi / meshes.beta * (2 * np.arange(count) + 1)
        z, in_time = 1j * np.r_[wn, -wn], blocks
        blocks = {
            block: np.r_[
                to_matsubara(data, meshes.beta, count),
                to_matsubara(data.conj(), meshes.beta, count).conj(),
            ]
            for block, data in in_time.items()
        }
    if name == "Delta_iw":
        _require_both_signs(name, z.imag, blocks)
    real_axis = name.endswith("_w")
    if name.startswith("G0"):
        shifted = z + 1j * (meshes.idelta or 0.0) if real_axis else z
        inverse = layout.join({block: _inverse(name, block, g) for block, g in blocks.items()})
        values = shifted[:, None, None] * np.eye(layout.n_modes) - inverse
    else:
        values = levels + layout.join(blocks)
    table = (
        Table(name, True, z.real, values) if real_axis else _folded(name, z.imag, values, layout)
    )
    if name in ("G0_iw", "G0_w", "Delta_iw"):
        subject = name if name.startswith("G0") else f"the G0 of {name}"
        require_unit_overlap(subject, real_axis, table.frequencies, table.values)
    return table
