"""A d⁸ shell with the full Slater interaction in a charge-transfer gap, as in NiO.

The oxygen band lies below the gap. The parameters are typical of NiO, not fitted to it.
"""

import argparse

import numpy as np
from _slater import slater_tensor
from matplotlib.figure import Figure

import triqs_ded as ded

U, J, BETA = 7.0, 1.0, 40.0
CHARGE_TRANSFER, CRYSTAL_FIELD = 4.5, 0.5
BAND_CENTRE, BAND_WIDTH = -4.0, 4.0
COUPLINGS = {"t₂g": 1.0, "e_g": 2.0}


def oxygen_band(coupling: float) -> ded.RealAxisBath:
    x = -np.cos(np.linspace(0, np.pi, 101))
    damping = 4 * coupling**2 / BAND_WIDTH * np.sqrt(np.clip(1 - x * x, 0, None))
    return ded.RealAxisBath(BAND_CENTRE + BAND_WIDTH / 2 * x, -damping)


def solve(**size: int | None) -> ded.Result:
    t2g, eg = map(oxygen_band, COUPLINGS.values())
    # The ninth electron costs the charge-transfer energy when it comes from the band.
    level = BAND_CENTRE + CHARGE_TRANSFER - 8 * (U - 4 * J / 9)
    levels = level + CRYSTAL_FIELD * np.array([-0.4, -0.4, -0.4, 0.6, 0.6])
    return ded.solve([t2g] * 3 + [eg] * 2, levels, slater_tensor(U, J), beta=BETA, **size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compare", type=int, nargs="*", default=[], help="other n_sites to draw")
    parser.add_argument("--quick", action="store_true", help="a rough run of a few seconds")
    args = parser.parse_args()
    results = [solve(n_sites=2, n_samples=4) if args.quick else solve()]
    print(results[0])
    results += [solve(n_sites=n_sites) for n_sites in args.compare]

    w = np.linspace(-14, 8, 1101)
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    for axes, name, orbital in zip(figure.subplots(1, 2), COUPLINGS, (0, 3), strict=True):
        for result, style in zip(results, ("-", "--", ":", "-."), strict=False):
            spectrum = result.spectral_function(w, eta=0.1)[orbital]
            axes.plot(w, spectrum, style, lw=1.3, label=f"{result.n_sites} sites an orbital")
        axes.set(xlabel="ω, eV", ylabel="A(ω), 1/eV", title=name, xlim=w[[0, -1]], ylim=(0, None))
        axes.legend(frameon=False)
    figure.savefig("nickel_oxide.png", dpi=90)


if __name__ == "__main__":
    main()
