"""Matrix and complex baths at default settings. Prints a table of doc/accuracy.md."""

import argparse
import time

import numpy as np
from _common import print_machine, print_table
from references import in_basis, matrix_case, random_unitary

import triqs_ded as ded
from mode_reference import kanamori

BETA, U, J, N_IW = 10.0, 1.5, 0.2, 200


def complex_basis():
    (inputs, wn, green), unitary = matrix_case(), random_unitary(4, 0)
    return in_basis(inputs, unitary), wn, unitary.conj().T @ np.kron(np.eye(2), green) @ unitary


def cthyb_green(wn, levels, delta, seconds):
    """G(iωₙ) of one block of spin-orbitals, from a complex build of cthyb, and its noise."""
    from triqs.operators import c, c_dag
    from triqs_cthyb import Solver

    tensor = np.einsum("abcd,su,tv->satbucvd", kanamori(2, U, J), *[np.eye(2)] * 2)
    h_int = sum(
        u / 2 * c_dag("ud", a) * c_dag("ud", b) * c("ud", e) * c("ud", d)
        for (a, b, d, e), u in np.ndenumerate(tensor.reshape((4,) * 4))
        if u
    )
    g0 = np.linalg.inv(1j * wn[:, None, None] * np.eye(4) - levels - delta)
    runs = []
    for seed in range(4):
        solver = Solver(BETA, [("ud", 4)], n_iw=N_IW, n_l=16)
        solver.G0_iw["ud"].data[:] = np.r_[g0[::-1].conj().swapaxes(1, 2), g0]
        solver.solve(
            h_int=h_int,
            n_cycles=10**9,
            max_time=seconds // 4,
            length_cycle=50,
            n_warmup_cycles=1000,
            measure_G_l=True,
            random_seed=seed + 1,
            verbosity=0,
        )
        solver.G_iw["ud"].set_from_legendre(solver.G_l["ud"])
        runs.append(solver.G_iw["ud"].data[N_IW:].copy())
    noise = np.std(runs, axis=0, ddof=1).max() / 2
    print(f"cthyb: sign {abs(solver.average_sign):.2f}, largest standard error {noise:.1e}")
    return np.mean(runs, axis=0)


def spin_orbit_bands(seconds=160):
    """Two orbitals whose hopping and two bands have no symmetry but time reversal."""
    rng = np.random.default_rng(0)
    quaternions = np.array([np.eye(2), [[0, 1j], [1j, 0]], [[0, 1], [-1, 0]], [[1j, 0], [0, -1j]]])

    def reversible(size):
        return sum(np.kron(q, size * rng.normal(size=(2, 2))) for q in quaternions)

    wn = np.pi / BETA * (2 * np.arange(N_IW) + 1)
    hopping = reversible(0.05)
    levels = hopping + hopping.conj().T - 1.2 * np.eye(4)
    delta = 0
    for centre, width in ((-0.4, 1.0), (0.5, 1.5)):
        v = 0.35 * np.eye(4) + reversible(0.06)
        delta += ded.Semicircle(width, 1.0)(1j * wn - centre)[:, None, None] * (v @ v.conj().T)
    inputs = {"bath": ded.MatsubaraBath(wn, delta), "eps_d": levels, "U": U, "J": J, "beta": BETA}
    return inputs | {"spin_orbitals": True}, wn, cthyb_green(wn, levels, delta, seconds)


CASES = {
    "matrix2_b20": matrix_case,
    "noisy": lambda: matrix_case(1e-4),
    "complex_basis": complex_basis,
    "spin_orbit_bands": spin_orbit_bands,
}


def row(name, seed):
    inputs, wn, expected = CASES[name]()
    cpu = time.process_time()
    result = ded.solve(**inputs, random_seed=seed)
    cpu = time.process_time() - cpu
    deviation = np.abs(result.green(1j * wn, matrix=True) - np.moveaxis(expected, 0, -1))
    errors = deviation, result.green(1j * wn, matrix=True, error="total")
    size = result._size
    return name, size, f"{cpu:.0f}", *(f"{x.max():.1e}" for x in errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES)[:-1])
    parser.add_argument("--random-seed", type=int, default=0)
    arguments = parser.parse_args()
    print_machine()
    print_table(
        ("Case", "Sizes", "CPU, s", "ΔG", "Reported"),
        (row(name, arguments.random_seed) for name in arguments.only),
    )


if __name__ == "__main__":
    main()
