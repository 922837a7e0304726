"""The DMFT loop of the TRIQS tutorial: the half-filled Hubbard model on the Bethe lattice.

Writes bethe_loop.h5 and bethe_loop.png. Runs under mpiexec as it is.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from triqs_ded import Solver

try:
    from h5 import HDFArchive
    from triqs.gf import SemiCircular, inverse, iOmega_n
    from triqs.utility import mpi
except ImportError:
    from dcorelib.triqs_compat.gf import SemiCircular, inverse, iOmega_n
    from dcorelib.triqs_compat.h5 import HDFArchive
    from dcorelib.triqs_compat.mpi import mpi

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="a rough run of a few seconds")
quick = parser.parse_args().quick
accuracy = {"n_sites": 4, "n_samples": 32} if quick else {}

U, t, beta = 2.0, 0.5, 20.0
S = Solver(beta=beta, gf_struct=[("up", 1), ("down", 1)], n_w=1001, w_min=-4, w_max=4)
S.G_iw << SemiCircular(2 * t)

for iteration in range(1, 3 if quick else 31):
    g = (S.G_iw["up"] + S.G_iw["down"]) / 2
    for _, g0 in S.G0_iw:
        g0 << inverse(iOmega_n + U / 2 - t**2 * g)

    # With TRIQS, h_int may as well be U * n("up", 0) * n("down", 0).
    S.solve(h_int=U, **accuracy)

    change = np.abs(S.G_iw["up"].data - g.data).max()
    mpi.report(f"iteration {iteration:2}: G changed by {change:.1e}")
    if change < 1e-4:
        break

if mpi.is_master_node():
    print(S.result)
    with HDFArchive("bethe_loop.h5", "w") as archive:
        archive["solver"] = S

    w = np.array(list(S.G_w.mesh.values()))
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    left.plot(w, -S.G_w["up"].data[:, 0, 0].imag / np.pi)
    left.set(xlabel="ω", ylabel="A(ω)", ylim=(0, None))
    right.plot(w, S.Sigma_w["up"].data[:, 0, 0].real - U / 2, label="Re Σ(ω) − U/2")
    right.plot(w, S.Sigma_w["up"].data[:, 0, 0].imag, label="Im Σ(ω)")
    right.set(xlabel="ω")
    right.legend()
    figure.suptitle(f"Bethe lattice, U = {U:g}, β = {beta:g}")
    figure.savefig("bethe_loop.png", dpi=150)
