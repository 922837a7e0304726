"""Time for each drawn sample on one core, at n = 8 and T = 0, beside QuSpin.

Both get the same models. QuSpin finds the ground state with N₀ particles, tests it against the
sectors with one more and one fewer, and runs Lanczos for G until G has converged at the same
frequencies. Its bases and its operators are built beforehand and are not timed; nor does it have
to turn G into poles of Σ. The time of triqs_ded includes sampling and averaging.
"""

import argparse
import time
from functools import cache

import numpy as np
from _common import print_machine, print_table, timed
from quspin.basis import spinful_fermion_basis_general
from quspin.operators import quantum_operator
from threadpoolctl import threadpool_limits

import triqs_ded as ded
from triqs_ded._sampling.models import Sampler

SITES, U, GAMMA = 8, 3.0, 0.3


@cache
def sector(ups, downs):
    basis = spinful_fermion_basis_general(SITES, Nf=(ups, downs))
    terms = {"U": [["n|n", [[1.0, 0, 0]]]]}
    for k in range(SITES):
        terms[f"e{k}"] = [[op, [[1.0, k]]] for op in ("n|", "|n")]
    for k in range(1, SITES):
        terms[f"v{k}"] = [[op, [[1.0, 0, k], [1.0, k, 0]]] for op in ("+-|", "|+-")]
    checks = {"check_symm": False, "check_herm": False, "check_pcon": False}
    return basis, quantum_operator(terms, basis=basis, dtype=np.float64, **checks)


def resolvent(h, vector, z):
    """⟨v| (z − h)⁻¹ |v⟩ by Lanczos, until ten more steps change it by less than 1e-4."""
    norm = np.linalg.norm(vector)
    previous, current, beta = 0.0, vector / norm, 0.0
    alphas, betas, last = [], [], np.inf
    while True:
        for _ in range(10):
            following = h.dot(current) - beta * previous
            alphas.append(current @ following)
            following -= alphas[-1] * current
            beta = np.linalg.norm(following)
            betas.append(beta)
            previous, current = current, following / beta
        value = 0
        for a, b in zip(alphas[::-1], betas[::-1], strict=True):
            value = 1 / (z - a - b * b * value)
        if np.all(np.abs(value - last) < 1e-4 * np.abs(value)):
            return norm**2 * value
        last = value


def quspin_green(h, z):
    """G(z), or None if the constraint rejects the model."""
    values = {"U": U} | {f"e{k}": h[k, k] for k in range(SITES)}
    values |= {f"v{k}": h[0, k] for k in range(1, SITES)}
    n = int(np.sum(np.linalg.eigvalsh(h + np.diag(np.eye(SITES)[0] * U / 2)) < 0))
    if not 2 <= n <= SITES - 2:
        raise NotImplementedError
    basis, operator = sector(n, n)
    (energy,), ground = operator.tohamiltonian(values).eigsh(k=1, which="SA", tol=1e-7)
    neighbours = []
    for sign, name in ((1, "+|"), (-1, "-|")):
        target, operator = sector(n + sign, n)
        other = operator.tohamiltonian(values)
        if other.eigsh(k=1, which="SA", tol=1e-5, return_eigenvectors=False)[0] < energy:
            return None
        start = target.Op_shift_sector(basis, [[name, [0], 1.0]], ground[:, 0], dtype=np.float64)
        neighbours.append((sign, other, start))
    return sum(s * resolvent(other, start, energy + s * z) for s, other, start in neighbours)


def compare(n_models, **options):
    options |= {"n_sites": SITES, "n_samples": 16, "n_threads": 1}
    part = ded.solve(ded.FlatBand(GAMMA), eps_d=-U / 2, U=U, **options)._run.parts[0]
    plan = part.design.plan
    engine = part.engine(plan)
    sampler = Sampler(part.problem, part.symmetry, plan)
    ups = sampler.clusters[0]
    models = sampler.one_body(0, n_models)[:, ups][:, :, ups]
    z = np.array([1j * plan.lowest[0], *(plan.highest / 4 * (np.array([-1, 1]) + 0.3j))])

    theirs, deviation, disagreements, used = 0.0, 0.0, 0, 0
    for index, h in enumerate(models):
        try:
            seconds, green = timed(lambda h=h: quspin_green(h, z), time.process_time)
        except NotImplementedError:
            continue
        theirs, used = theirs + seconds, used + 1
        solutions, weights = engine.solve(index, index + 1, 1)
        disagreements += (green is None) != (weights[0] == 0)
        if green is not None and weights[0]:
            channel = solutions["channels"][0]
            _, energies, amplitudes = channel["self_energy"]
            sigma = (
                channel["hartree"].item() + (1 / (z[:, None] - energies)) @ amplitudes[:, 0] ** 2
            )
            free = np.linalg.inv(z[:, None, None] * np.eye(SITES) - h)[:, 0, 0]
            deviation = max(deviation, np.abs(1 / (1 / free - sigma) / green - 1).max())

    ensemble = part.ensembles["main"].cleared()
    ours, _ = timed(lambda: engine.add_samples(ensemble, 0, n_models, 1), time.process_time)
    # The few nearly empty or full models, too small for ARPACK, count as free for QuSpin.
    times = f"{1e3 * theirs / n_models:.0f}", f"{1e3 * ours / n_models:.2f}"
    return (
        plan.sampling,
        *times,
        f"{theirs / ours:.0f}",
        f"{disagreements} of {used}",
        f"{deviation:.0e}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=192)
    n_models = parser.parse_args().models
    print_machine()
    for n in range(2, SITES - 1):
        for ups in (n - 1, n, n + 1):
            sector(ups, n)
    with threadpool_limits(1):
        rows = [
            compare(n_models, sampling="independent", pole_window=(-8, 8)),
            compare(n_models // 3),
        ]
    header = (
        "Sampling",
        "QuSpin, ms",
        "triqs_ded, ms",
        "Ratio",
        "Constraint differs",
        "G differs by",
    )
    print_table(header, rows)


if __name__ == "__main__":
    main()
