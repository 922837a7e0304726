"""A result as a picture."""

import math
import os
from typing import Any

import numpy as np

from .._base.files import replacing
from .._base.numerics import SPINS
from .values import Values


def plot_result(result: Values, path: str | os.PathLike[str] | None, **smoothing: Any) -> Any:
    layout: dict[str, Any] = {"figsize": (12, 3.8), "layout": "constrained"}
    if path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(**layout)
    else:
        # A bare figure needs no display, and leaves the user's pyplot state alone.
        from matplotlib.figure import Figure

        figure = Figure(**layout)
    spectrum, real_axis, matsubara = figure.subplots(1, 3)

    w = result.frequencies()
    reach = w[-1] / 2.2
    w = w[np.abs(w) <= reach]
    y = np.linspace(0, reach, 200)[1:]
    if result.beta < math.inf and 4 * np.pi / result.beta > y[0]:
        y = np.pi / result.beta * np.arange(1, max(12, reach * result.beta / np.pi), 2)
    equal_spins = result._run.equal_spins
    for spin in [None] if equal_spins else SPINS:
        curves = (
            result.spectral_function(w, spin=spin, **smoothing),
            result.spectral_function(w, spin=spin, error="statistical", **smoothing),
            -result.sigma_real_axis(w, spin=spin, **smoothing).imag,
            result.sigma(1j * y, spin=spin).imag,
        )
        rows = list(zip(*map(np.atleast_2d, curves), strict=True))
        for a, (density, error, damping, imaginary) in enumerate(rows):
            label = " ".join(filter(None, [f"orbital {a}" if len(rows) > 1 else "", spin]))
            (line,) = spectrum.plot(w, density, label=label or None)
            spectrum.fill_between(
                w, density - error, density + error, color=line.get_color(), alpha=0.3, lw=0
            )
            real_axis.plot(w, damping)
            matsubara.plot(y, imaginary, "." if len(y) < 100 else "-")
    spectrum.set(xlabel=r"$\omega$", ylabel=r"$A(\omega)$", xlim=(-reach, reach), ylim=(0, None))
    real_axis.set(
        xlabel=r"$\omega$", ylabel=r"$-\mathrm{Im}\,\Sigma(\omega)$", xlim=(-reach, reach)
    )
    matsubara.set(xlabel=r"$\omega_n$", ylabel=r"$\mathrm{Im}\,\Sigma(i\omega_n)$", xlim=(0, None))
    if spectrum.get_legend_handles_labels()[0]:
        spectrum.legend(frameon=False)
    if path is not None:
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=130, format=temporary.suffix[1:] or "png")
    return figure
