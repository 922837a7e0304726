"""Redraws the figures of Motahari, Requist and Jacob, Phys. Rev. B 94, 235133 (2016), with the
published method: the constraint on and off, and the series in n, in Γ and in ε_d."""

import argparse
import warnings

import numpy as np
from matplotlib.figure import Figure

import triqs_ded as ded

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="few sites and samples")
quick = parser.parse_args().quick
# The series in n starts from ensembles that are too small on purpose.
warnings.simplefilter("ignore", ded.AccuracyWarning)


def solve(gamma=0.3, eps_d=-1.5, n_sites=8, constraint=True):
    return ded.solve(
        ded.FlatBand(gamma),
        eps_d=eps_d,
        U=3.0,
        sampling="independent",
        pole_window=(-8, 8),
        constraint=constraint,
        n_sites=min(n_sites, 4) if quick else n_sites,
        n_samples=300 if quick else 6000 if n_sites > 4 else 60_000,
    )


figure = Figure(figsize=(10, 7), layout="constrained")
(by_constraint, by_sites), (by_gamma, by_level) = figure.subplots(2, 2)
w = 1e-2 * np.sinh(np.linspace(-6.7, 6.7, 801))

for constraint in (True, False):
    r = solve(n_sites=4, constraint=constraint)
    by_constraint.plot(
        w, r.spectral_function(w), label=f"constraint {'on' if constraint else 'off'}"
    )

positive = np.geomspace(1e-4, 8, 400)
for n_sites in (2, 4, 8):
    r = solve(n_sites=n_sites)
    label = f"n = {r.n_sites}, half-width {r.kondo_half_width:.3f}"
    by_sites.semilogx(positive, r.spectral_function(positive), label=label)

for gamma, n_sites in ((0.9, 6), (0.5, 6), (0.3, 8), (0.2, 8)):
    r = solve(gamma, n_sites=n_sites)
    by_gamma.plot(w, r.spectral_function(w), label=f"Γ = {gamma}, accepted {r.acceptance:.0%}")

for eps_d in (-2.0, -2.5, -3.0):
    r = solve(eps_d=eps_d)
    by_level.plot(w, r.spectral_function(w), label=f"$ε_d$ = {eps_d}, $n_d$ = {r.density:.3f}")

for axes in figure.axes:
    axes.set(xlabel="ω", ylabel="A(ω)", ylim=(0, None))
    axes.legend(frameon=False, fontsize="small")
figure.savefig("paper_figures.png", dpi=90)
