"""The published method against the table of Motahari, Requist and Jacob (2016)."""

import warnings

import numpy as np
from _common import print_table

import triqs_ded as ded

# ε_d, Γ, n, then the published acceptance in %, n_d and Σ₀
PUBLISHED = [
    (-1.5, 0.2, 8, 31.2, None, None),
    (-1.5, 0.3, 2, 28.8, None, None),
    (-1.5, 0.3, 4, 35.9, None, None),
    (-1.5, 0.3, 8, 42.8, 0.9992, 1.496),
    (-1.5, 0.5, 6, 55.1, None, None),
    (-1.5, 0.9, 6, 70.3, None, None),
    (-1.65, 0.3, 8, 44.0, 1.0234, 1.630),
    (-1.8, 0.3, 8, 45.3, 1.0495, 1.769),
    (-2.0, 0.3, 8, 47.5, 1.0862, 1.937),
    (-2.5, 0.3, 8, 60.4, 1.2366, 2.341),
    (-3.0, 0.3, 8, 80.7, 1.5364, 2.667),
]


def row(eps_d, gamma, n_sites, acceptance, density, sigma0):
    # The paper's own number of draws for its main case.
    n_samples = 38_594 if (eps_d, gamma, n_sites) == (-1.5, 0.3, 8) else 12_000
    options = {"sampling": "independent", "pole_window": (-8, 8), "n_samples": n_samples}
    r = ded.solve(ded.FlatBand(gamma), eps_d, 3.0, n_sites=n_sites, **options)
    return (
        eps_d,
        gamma,
        n_sites,
        f"{100 * r.acceptance:.1f} ({acceptance})",
        f"{r.density:.4f} ({density})" if density else "",
        f"{r.sigma0:.3f} ({sigma0:.3f})" if sigma0 else "",
        f"{np.pi * gamma * r.spectral_function(0.0):.4f}" if eps_d == -1.5 else "",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ded.AccuracyWarning)
    header = "ε_d", "Γ", "n", "Accepted, %", "n_d", "Σ₀", "πΓA(0)"
    print_table(header, (row(*entry) for entry in PUBLISHED))
