"""A result as a picture."""

import math
import os
from typing import Any

import numpy as np

from .._base.files import replacing
from .._base.numerics import SPINS, Array, diagonal
from .values import Values

_POLE = 8.0
"""A peak of Im Σ so many times as high as the rest counts as a pole, and is cut off."""


def _title(result: Values) -> str:
    problem = result._run.problem

    def distinct(values: Array) -> str:
        listed = dict.fromkeys(f"{x:.4g}" for x in values.real)
        return ", ".join(listed) if len(listed) <= 3 else f"{values.real.min():.4g} and above"

    own = [problem.flavors_of([a]) for a in range(problem.n_orbitals)]
    repulsions = np.array([problem.interaction[(*each, *each)] for each in own])
    baths = list(dict.fromkeys(repr(bath) for _, bath in problem.baths))
    size = Values(result._rough())._size
    return ";  ".join(
        [
            rf"$U$ = {distinct(repulsions)}",
            rf"$\epsilon_d$ = {distinct(diagonal(problem.levels))}",
            "$T$ = 0" if result.beta == math.inf else rf"$\beta$ = {result.beta:.4g}",
            baths[0] if len(baths) == 1 else f"{len(baths)} baths",
            "exact" if result.sampling == "exact" else size,
        ]
    )


def _ceiling(w: Array, damping: Array, share: float) -> float | None:
    """Above all but the narrow poles, such as a Mott insulator's, which may fill this share of the
    axis; None if there is none."""
    cells = np.gradient(w)
    order = np.argsort(-damping)
    usual = damping[order[np.searchsorted(np.cumsum(cells[order]), share * cells.sum())]]
    return 2 * float(usual) if damping.max() > _POLE * usual > 0 else None


def _matsubara_frequencies(beta: float, reach: float) -> Array:
    y = np.linspace(0, reach, 200)[1:]
    if beta < math.inf and 4 * np.pi / beta > y[0]:
        return np.pi / beta * np.arange(1, max(12, reach * beta / np.pi), 2)
    return y


def _new_figure(bare: bool) -> Any:
    layout: dict[str, Any] = {"figsize": (10, 7), "layout": "constrained"}
    if bare:
        # A bare figure needs no display, and leaves the user's pyplot state alone.
        from matplotlib.figure import Figure

        return Figure(**layout)
    from matplotlib import pyplot

    return pyplot.figure(**layout)


def plot_result(result: Values, path: str | os.PathLike[str] | None, **smoothing: Any) -> Any:
    figure = _new_figure(bare=path is not None)
    # The first three axes are those of release 1.0, in their order.
    spectrum, real_axis, matsubara, peak = (figure.add_subplot(2, 2, k) for k in (1, 3, 4, 2))
    w = result.frequencies()
    reach = w[-1] / 2.2
    w = w[np.abs(w) <= reach]
    y = _matsubara_frequencies(result.beta, reach)
    dampings, imaginaries = [], []
    for spin in [None] if result._run.equal_spins else SPINS:
        curves = (
            result.spectral_function(w, spin=spin, **smoothing),
            np.nan_to_num(result.spectral_function(w, spin=spin, error="total", **smoothing)),
            -result.sigma_real_axis(w, spin=spin, **smoothing).imag,
            result.sigma(1j * y, spin=spin).imag,
        )
        rows = list(zip(*map(np.atleast_2d, curves), strict=True))
        for a, (density, error, damping, imaginary) in enumerate(rows):
            label = " ".join(filter(None, [f"orbital {a}" if len(rows) > 1 else "", spin]))
            (line,) = spectrum.plot(w, density, label=label or None)
            color, band = line.get_color(), (density - error, density + error)
            spectrum.fill_between(w, *band, color=color, alpha=0.3, lw=0)
            for side, style in ((w > 0, "-"), (w < 0, "--")):
                peak.plot(np.abs(w[side]), density[side], style, color=color)
                peak.fill_between(np.abs(w), *band, where=side, color=color, alpha=0.3, lw=0)
            real_axis.plot(w, damping)
            matsubara.plot(y, imaginary, "." if len(y) < 100 else "-")
            dampings.append(damping)
            imaginaries.append(imaginary)

    if result.sampling != "exact":
        spectrum.fill_between([], [], color="gray", alpha=0.3, lw=0, label="total error")
    if spectrum.get_legend_handles_labels()[0]:
        spectrum.legend(frameon=False)
    for style, label in (("-", r"$\omega > 0$"), ("--", r"$\omega < 0$")):
        peak.plot([], [], style, color="gray", label=label)
    peak.legend(frameon=False)
    spectrum.set(xlabel=r"$\omega$", ylabel=r"$A(\omega)$", xlim=(-reach, reach), ylim=(0, None))
    finest = w[w > 1e-12 * reach][3]
    peak.set(xlabel=r"$|\omega|$", ylabel=r"$A(\omega)$", xscale="log", xlim=(finest, reach))
    peak.set_ylim(spectrum.get_ylim())
    real_axis.set(xlabel=r"$\omega$", ylabel=r"$-\mathrm{Im}\,\Sigma(\omega)$")
    ceiling = None if result.sampling == "exact" else _ceiling(w, np.max(dampings, axis=0), 0.04)
    real_axis.set(xlim=(-reach, reach), ylim=(0, ceiling))
    matsubara.set(xlabel=r"$\omega_n$", ylabel=r"$\mathrm{Im}\,\Sigma(i\omega_n)$", xlim=(0, None))
    floor = _ceiling(y, -np.min(imaginaries, axis=0), 0.1) if len(y) >= 100 else None
    matsubara.set_ylim(floor and -floor, 0)
    for axes, is_cut in ((real_axis, ceiling), (matsubara, floor)):
        axes.set_title("cut off at a pole" if is_cut else "", fontsize="small", loc="right")
    figure.suptitle(_title(result), fontsize="medium")
    if path is not None:
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=110, format=temporary.suffix[1:] or "png")
    return figure
