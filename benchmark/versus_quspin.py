"""Time for each drawn sample on one core, at n = 8 and T = 0, beside QuSpin at equal accuracy in G.

Both get the same models. Off the clock, QuSpin builds its bases, every term of H and the ladder
operators, and its two tolerances are tuned: it runs with the loosest pair whose error in G is no
larger than ours. On the clock, one sparse product fills in the elements of H. Lanczos finds the
ground state among the states that are even or odd under an exchange of the spins, and then G,
whose runs double as the test of the constraint. QuSpin does not have to turn G into poles of Σ. The
time of triqs_ded includes that, the sampling and the averaging.
"""

import argparse
import time
from functools import cache

import numpy as np
from _common import print_machine, print_table, timed
from quspin.basis import spinful_fermion_basis_general
from quspin.operators import hamiltonian
from quspin.tools.matvec import get_matvec_function
from scipy import sparse
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.blas import daxpy, ddot
from threadpoolctl import threadpool_limits

import triqs_ded as ded
from triqs_ded._ensemble.tolerances import thermal_window
from triqs_ded._sampling.models import Sampler

SITES, U, GAMMA = 8, 3.0, 0.3
SPINS = (0, SITES)
TERMS = [
    [["nn", [[1.0, *SPINS]]]],
    *([["n", [[1.0, s + k] for s in SPINS]]] for k in range(SITES)),
    *(
        [["+-", [[1.0, *ends] for s in SPINS for ends in ((s, s + k), (s + k, s))]]]
        for k in range(1, SITES)
    ),
]
STATE_TOLERANCES = (*np.logspace(-0.5, -4, 8), 1e-5)
"""Of the residual, over the lowest node."""
GREEN_TOLERANCES = np.logspace(-1.5, -6, 10).tolist()
"""Of a generous bound on the relative error."""
REFERENCE = (1e-5, 1e-8)
MOST_STEPS, CHECK_EVERY = 5000, 16


class Sector:
    """H = Σ values[k] TERMS[k], as one matrix whose elements are overwritten for each model."""

    def __init__(self, ups, downs, parity=None):
        exchange = {"exchange": (np.roll(np.arange(2 * SITES), SITES), parity)}
        self.basis = spinful_fermion_basis_general(
            SITES, Nf=(ups, downs), simple_symm=False, **({} if parity is None else exchange)
        )
        checks = {"check_symm": False, "check_herm": False, "check_pcon": False}
        terms = [
            hamiltonian(term, [], basis=self.basis, dtype=np.float64, **checks).tocsr()
            for term in TERMS
        ]
        self.matrix = sum(abs(term) for term in terms).tocsr()
        places = self.matrix.tocoo().coords
        self._elements = sparse.csr_array(
            np.column_stack([sparse.csr_array(t)[places] for t in terms])
        )
        self._product = get_matvec_function(self.matrix)
        self.start = np.random.default_rng(0).normal(size=self.basis.Ns)

    def lanczos(self, values, vector):
        """Yields each normalized vector, with its diagonal element and the link to the next."""
        self.matrix.data = self._elements @ values
        previous, current, beta = np.zeros_like(vector), vector / np.linalg.norm(vector), 0.0
        for _ in range(MOST_STEPS):
            following = previous * -beta
            self._product(self.matrix, current, out=following, overwrite_out=False)
            alpha = ddot(current, following)
            daxpy(current, following, a=-alpha)
            beta = ddot(following, following) ** 0.5
            yield current, alpha, beta
            following *= 1 / beta
            previous, current = current, following
        raise RuntimeError("Lanczos did not converge")

    def ground_state(self, values, tolerance):
        steps = []
        for step in self.lanczos(values, self.start):
            steps.append(step)
            if len(steps) % CHECK_EVERY and step[2] > tolerance:
                continue
            vectors, alphas, betas = zip(*steps, strict=True)
            (energy,), ritz = eigh_tridiagonal(alphas, betas[:-1], select="i", select_range=(0, 0))
            if abs(ritz[-1, 0]) * betas[-1] <= tolerance:
                break
        state = np.zeros_like(self.start)
        for vector, coefficient in zip(vectors, ritz[:, 0], strict=True):
            daxpy(vector, state, a=coefficient)
        return float(energy), state / np.linalg.norm(state)

    def resolvent(self, values, vector, points, floor, tolerance):
        """⟨v| (z − H)⁻¹ |v⟩ at each point, or None as soon as a state below the floor shows."""
        n = len(points)
        sums, fills, rests, floor_fill = [0j] * n, [0j] * n, [float(np.linalg.norm(vector))] * n, 0
        for _, alpha, beta in self.lanczos(values, vector):
            if (pivot := floor - alpha - floor_fill) > 0:
                return None
            floor_fill, converged = beta * beta / pivot, True
            for k, z in enumerate(points):
                inverse = 1 / (z - alpha - fills[k])
                sums[k] += rests[k] ** 2 * inverse
                rests[k] *= beta * inverse
                fills[k] = beta * beta * inverse
                converged &= abs(rests[k]) ** 2 <= tolerance * abs(z.imag * sums[k])
            if converged:
                break
        return np.array(sums)


@cache
def sectors(n):
    """That of the singlet with n particles of each spin; and for a particle more and one fewer,
    the sign, the sector and the ladder operator that leads there."""
    values = np.r_[U, np.linspace(-1, 1, 2 * SITES - 1) + 0.1]
    halves = [Sector(n, n, parity) for parity in (0, 1)]
    singlet = min(halves, key=lambda sector: sector.ground_state(values, 1e-8)[0])
    whole = spinful_fermion_basis_general(SITES, Nf=(n, n), simple_symm=False)
    unfold = singlet.basis.get_proj(np.float64, pcon=True)
    neighbours = []
    for sign, name in ((1, "+"), (-1, "-")):
        sector = Sector(n + sign, n)
        # The operator has at most one element in a row, so numbered states reveal it.
        numbers = np.arange(1.0, whole.Ns + 1)
        image = sector.basis.Op_shift_sector(whole, [[name, [0], 1.0]], numbers, dtype=np.float64)
        (rows,) = image.nonzero()
        places = rows, np.abs(image[rows]).round().astype(int) - 1
        ladder = sparse.csr_array((np.sign(image[rows]), places), (sector.basis.Ns, whole.Ns))
        neighbours.append((sign, sector, (ladder @ unfold).tocsr()))
    return singlet, neighbours


def filling(h):
    return int(np.sum(np.linalg.eigvalsh(h + np.diag(np.eye(SITES)[0] * U / 2)) < 0))


def quspin_green(h, z, window, state_tolerance, green_tolerance):
    """G(z), or None if the constraint rejects the model. The first frequency is the lowest node."""
    values = np.r_[U, np.diag(h), h[0, 1:]]
    singlet, neighbours = sectors(filling(h))
    energy, state = singlet.ground_state(values, state_tolerance * z[0].imag)
    green = 0
    for sign, sector, ladder in neighbours:
        points = (energy + sign * z).tolist()
        part = sector.resolvent(values, ladder @ state, points, energy - window, green_tolerance)
        if part is None:
            return None
        green += sign * part
    return green


def our_greens(engine, models, z):
    solutions, weights = engine.solve(0, len(models), 1)
    samples, energies, amplitudes = solutions["self_energy"][0]
    greens = []
    for index, h in enumerate(models):
        own = samples == index
        poles = (1 / (z[:, None] - energies[own])) @ np.abs(amplitudes[own, 0]) ** 2
        sigma = solutions["hartree"][index, 0, 0] + poles
        free = np.linalg.inv(z[:, None, None] * np.eye(SITES) - h)[:, 0, 0]
        greens.append(1 / (1 / free - sigma) if weights[index] else None)
    return greens


def deviation(greens, reference):
    """The root mean square over samples of the largest relative error, and the wrong decisions."""
    pairs = list(zip(greens, reference, strict=True))
    errors = [np.abs(g / r - 1).max() for g, r in pairs if g is not None and r is not None]
    return np.sqrt(np.mean(np.square(errors))), sum((g is None) != (r is None) for g, r in pairs)


def compare(n_models, **options):
    options |= {"n_sites": SITES, "n_samples": 16, "n_threads": 1}
    part = ded.solve(ded.FlatBand(GAMMA), eps_d=-U / 2, U=U, **options)._run.parts[0]
    plan = part.design.plan
    engine = part.engine(plan)
    sampler = Sampler(part.problem, part.symmetry, plan)
    ups = sampler.clusters[0]
    models = sampler.one_body(0, n_models)[:, ups][:, :, ups].real
    z = np.array([1j * plan.lowest[0], *(plan.highest / 4 * (np.array([-1, 1]) + 0.3j))])
    window = thermal_window(part.problem, plan)
    # The few nearly empty or full models count as free for QuSpin.
    used = [index for index, h in enumerate(models) if 2 <= filling(h) <= SITES - 2]

    def quspin_run(tolerances):
        return timed(
            lambda: [quspin_green(models[index], z, window, *tolerances) for index in used],
            time.process_time,
        )

    reference = quspin_run(REFERENCE)[1]
    greens = our_greens(engine, models, z)
    our_error, our_wrong = deviation([greens[index] for index in used], reference)

    def errors(tolerances):
        return deviation(quspin_run(tolerances)[1], reference)

    def suffices(*tolerances):
        error, wrong = errors(tolerances)
        return error <= our_error and wrong <= our_wrong

    green = next(t for t in GREEN_TOLERANCES if suffices(REFERENCE[0], t))
    tolerances = next((t, green) for t in STATE_TOLERANCES if suffices(t, green))
    error = errors(tolerances)[0]

    theirs = ours = 0.0
    for _ in range(3):
        ensemble = part.ensembles["main"].cleared()
        ours += timed(lambda e=ensemble: engine.add_samples(e, 0, n_models, 1), time.process_time)[
            0
        ]
        theirs += quspin_run(tolerances)[0]
    return (
        plan.sampling,
        f"{error:.0e}, {1e3 * theirs / (3 * n_models):.1f}",
        f"{our_error:.0e}, {1e3 * ours / (3 * n_models):.2f}",
        f"{theirs / ours:.1f}",
        f"{our_wrong} of {len(used)}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=192)
    n_models = parser.parse_args().models
    print_machine()
    with threadpool_limits(1):
        rows = [
            compare(n_models, sampling="independent", pole_window=(-8, 8)),
            compare(n_models // 3),
        ]
    header = "Sampling", "QuSpin: error, ms", "triqs_ded: error, ms", "Ratio", "Constraint differs"
    print_table(header, rows)


if __name__ == "__main__":
    main()
