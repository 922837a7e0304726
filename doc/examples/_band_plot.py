"""The figure of the Wannier tutorial: A(k, ω), the local spectrum and the scattering rate."""

from pathlib import Path

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure


def plot_spectra(
    path: Path,
    *,
    w: np.ndarray,
    a_kw: np.ndarray,
    bands: np.ndarray,
    labels: list[str],
    a_local: np.ndarray,
    sigma: np.ndarray,
    masses: np.ndarray,
) -> None:
    figure = Figure(figsize=(9, 4), layout="constrained")
    resolved, local, rate = figure.subplots(1, 3, sharey=True, width_ratios=(3, 1.2, 1.2))

    k = np.arange(len(bands))
    scale = PowerNorm(0.6, vmin=0, vmax=np.quantile(a_kw, 0.99))
    image = resolved.pcolormesh(k, w, a_kw.T, cmap="magma", norm=scale)
    resolved.plot(k, bands, color="white", linewidth=0.6, linestyle="--")
    resolved.set_xticks(np.linspace(0, k[-1], len(labels)), labels)
    resolved.set(ylim=(w[0], w[-1]), ylabel="ω (eV)", title="A(k, ω); dashed: U = 0")
    figure.colorbar(image, ax=resolved, pad=0.01, extend="max")

    for orbital, mass in enumerate(masses):
        local.plot(a_local[:, orbital], w, label=f"{orbital + 1}: m*/m = {mass:.2f}")
        rate.plot(-sigma[:, orbital, orbital].imag, w)
    local.set(xlim=(0, None), xlabel="A(ω) (1/eV)")
    rate.set(xlim=(0, None), xlabel="−Im Σ(ω) (eV)")
    local.legend(fontsize="x-small", loc="lower right")
    for axes in (resolved, local, rate):
        axes.axhline(0, color="gray", linewidth=0.5)
    figure.savefig(path, dpi=100)
