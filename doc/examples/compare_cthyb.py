"""DED against CTHYB, for the converged Weiss fields of a metal and of a Mott insulator.

CTHYB runs if it is installed, unless --stored or --quick is given. Otherwise its stored results
are read from the test data. Writes compare_cthyb.png.
"""

import argparse
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import triqs_ded

DATA = Path(__file__).resolve().parents[2] / "test" / "data" / "cthyb"
GF_STRUCT = [("up", 1), ("down", 1)]
N_SHOWN = 20

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="a rough run of a few seconds")
parser.add_argument("--stored", action="store_true", help="do not run CTHYB")
arguments = parser.parse_args()
live = find_spec("triqs_cthyb") is not None and not (arguments.stored or arguments.quick)
accuracy = {"n_sites": 4, "n_samples": 32} if arguments.quick else {}


def green(solver_class, problem, **options):
    """G on the lowest frequencies, and the solver. The same lines serve both solvers."""
    weiss = problem["G0_iw"][0]
    S = solver_class(beta=float(problem["beta"]), gf_struct=GF_STRUCT, n_iw=len(weiss))
    for _, g0 in S.G0_iw:
        g0.data[:, 0, 0] = np.r_[weiss[::-1].conj(), weiss]
    S.solve(**options)
    both_signs = (S.G_iw["up"].data + S.G_iw["down"].data)[:, 0, 0] / 2
    return both_signs[len(weiss) :][:N_SHOWN], S


figure, panels = plt.subplots(2, 2, figsize=(9, 6), layout="constrained")
for name, (left, right) in zip(("bethe_U2_b20", "bethe_U4_b20"), panels, strict=True):
    problem = np.load(DATA / f"{name}.npz")
    U, wn = float(problem["U"]), problem["wn"][:N_SHOWN]
    ours, S = green(triqs_ded.Solver, problem, h_int=U, **accuracy)
    theirs = problem["G_iw"][0, :N_SHOWN]
    if live:
        import triqs_cthyb
        from triqs.operators import n

        h_int = U * n("up", 0) * n("down", 0)
        theirs, _ = green(triqs_cthyb.Solver, problem, h_int=h_int, n_cycles=200_000, verbosity=0)
    print(f"U = {U:g}: the largest difference in G(iωₙ) is {np.abs(ours - theirs).max():.1e}")

    left.plot(wn, theirs.imag, "o", fillstyle="none", label="CTHYB" if live else "CTHYB (stored)")
    left.errorbar(wn, ours.imag, S.result.green(1j * wn, error="total"), fmt=".-", label="DED")
    left.set(xlabel="ωₙ", ylabel="Im G(iωₙ)", title=f"U = {U:g}, β = {S.beta:g}")
    left.legend()
    w = np.array(list(S.G_w.mesh.values()))
    right.plot(w, -S.G_w["up"].data[:, 0, 0].imag / np.pi, color="C1")
    right.set(xlabel="ω", ylabel="A(ω)", xlim=(-4, 4), ylim=(0, None), title="DED on the real axis")
figure.savefig("compare_cthyb.png", dpi=150)
