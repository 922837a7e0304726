"""The Mott transition on the Bethe lattice, with spectra that need no analytic continuation.

The input is the hybridization function. Writes mott_transition.png.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from triqs_ded import Solver

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="a rough run of a few seconds")
quick = parser.parse_args().quick
accuracy = {"n_sites": 4, "n_samples": 32} if quick else {}
interactions = [1.0, 4.0] if quick else [1.0, 2.0, 2.3, 3.0, 4.0]

t, beta = 0.5, 40.0
S = Solver(beta, [("up", 1), ("down", 1)], n_iw=400, n_w=1001, w_min=-4, w_max=4)
w = np.array(list(S.G_w.mesh.values()))


def bethe(z):
    return 2 / (z + np.sqrt(z - 2 * t) * np.sqrt(z + 2 * t))


for _, g in S.G_iw:
    g.data[:, 0, 0] = bethe(np.array([complex(z) for z in g.mesh.values()]))

figure, panels = plt.subplots(len(interactions), sharex=True, sharey=True, layout="constrained")
# Each U starts from the solution before it, so the metal lasts as long as it is stable.
for U, panel in zip(interactions, panels, strict=True):
    for _ in range(2 if quick else 40):
        before = S.G_iw["up"].data.copy()
        S.Delta_iw << t**2 * S.G_iw
        S.solve(h_int=U, h_loc0=-U / 2, **accuracy)
        change = np.abs(S.G_iw["up"].data - before).max()
        if change < 1e-3:
            break
    print(
        f"U = {U:3g}: Z = {S.result.quasiparticle_weight:.3f}, double occupancy = "
        f"{S.result.double_occupancy:.4f}, last change of G = {change:.0e}"
    )
    # The lattice spectrum needs Σ(ω) alone.
    local = bethe(w + 1e-9j + U / 2 - S.Sigma_w["up"].data[:, 0, 0])
    panel.fill_between(w, -local.imag / np.pi)
    panel.text(0.02, 0.75, f"U = {U:g}", transform=panel.transAxes)

panels[-1].set(xlabel="ω", xlim=(w[0], w[-1]), ylim=(0, 0.7))
figure.supylabel("A(ω)")
figure.suptitle(f"Bethe lattice of half bandwidth {2 * t:g}, β = {beta:g}")
figure.savefig("mott_transition.png", dpi=150)
