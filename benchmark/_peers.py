"""Σ − Σ_Hartree of one finite model with a singlet ground state, by block2 and by PySCF.

Each peer finds the ground state, and then a space for one particle more and one for one fewer. In
those, both use the same solver for all frequencies at once. It takes Σ as the Schur complement
I − F² / G of the propagators of d and q = [d, H_int], which forgives more than Dyson's equation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import block2
import numpy as np
from pyblock2.driver.core import DMRGDriver, SymmetryTypes
from pyscf.fci import direct_spin1, selected_ci
from scipy import sparse

from triqs_ded._base.numerics import Array

_MOST_VECTORS = 200
_RAM_DISK = Path("/dev/shm")


@dataclass(frozen=True)
class Model:
    one_body: Array
    """Over the sites, for either spin. The impurity's come first."""
    interaction: Array
    """U[a,b,c,d] of ½ Σ U d†_aσ d†_bτ d_dτ d_cσ."""
    orbital: Array
    """The orbital to which each site belongs."""
    occupation: Array
    """Of each site and spin, in the non-interacting reference."""
    sigma0: float
    """The potential that stands for the interaction in that reference."""
    n_particles: int

    def terms(self) -> list[tuple[int, int, int, int, float]]:
        return [
            (*map(int, at), self.interaction[tuple(at)]) for at in np.argwhere(self.interaction)
        ]


class Subspace:
    """A growing basis for (z − sign (H − E))⁻¹, applied to the two `sources`."""

    def __init__(
        self, sign: int, excite: Callable[[Array], Array], diagonal: Array, sources: Array
    ) -> None:
        """`excite` applies H − E, and `diagonal` is that of H − E."""
        self._sign, self._excite, self._diagonal, self._sources = sign, excite, diagonal, sources
        self._basis, self._images = np.empty((2, _MOST_VECTORS, len(diagonal)))
        self._matrix = np.zeros((_MOST_VECTORS, _MOST_VECTORS))
        self._overlaps = np.zeros((_MOST_VECTORS, 2))
        self._size = 0
        for source in sources:
            self.add(source)

    def add(self, vector: Array) -> None:
        k = self._size
        for _ in range(2):
            vector = vector - self._basis[:k] @ vector @ self._basis[:k]
        self._basis[k] = vector / np.linalg.norm(vector)
        self._images[k] = self._sign * self._excite(self._basis[k])
        self._matrix[k, : k + 1] = self._basis[: k + 1] @ self._images[k]
        self._overlaps[k] = self._sources @ self._basis[k]
        self._size += 1

    def propagators(self, z: Array) -> Array:
        """[frequency, source, source]"""
        k = self._size
        levels, states = np.linalg.eigh(self._matrix[:k, :k])
        self._solutions = states / (z[:, None, None] - levels) @ (states.T @ self._overlaps[:k])
        return self._overlaps[:k].T @ self._solutions

    def corrections(self, z: Array, mixtures: Array) -> tuple[Array, Array]:
        """Davidson's corrections for a mixture of the sources at each z, and the errors left."""
        k, x = self._size, np.einsum("zks,zs->zk", self._solutions, mixtures)
        wanted, shifted, x = (np.vstack([a.real, a.imag]) for a in (mixtures, z[:, None] * x, x))
        parts = wanted @ self._sources - shifted @ self._basis[:k] + x @ self._images[:k]
        residuals = parts[: len(z)] + 1j * parts[len(z) :]
        steps = residuals / (z[:, None] - self._sign * np.abs(self._diagonal))
        return steps, np.abs(np.einsum("zi,zi->z", residuals.conj(), steps))


def self_energy(sides: Sequence[Subspace], z: Array, tolerance: float) -> Array:
    """The result is the same if a multiple of d is added to q."""
    while True:
        (g, f), (_, i) = sum(side.propagators(z) for side in sides).transpose(1, 2, 0)
        sigma, mixtures = i - f * f / g, np.c_[-f / g, np.ones(len(z))]
        converged = True
        for side in sides:
            steps, errors = side.corrections(z, mixtures)
            worst = np.argmax(errors / np.abs(sigma))
            if errors[worst] > tolerance * abs(sigma[worst]):
                converged = False
                side.add(steps[worst].real)
                side.add(steps[worst].imag)
        if converged:
            return sigma


class Block2:
    """DMRG with SU(2), the particle number and each orbital's parity. For N ± 1, sweeps fit the
    bases to (q − Σ₀ d)|0⟩ and to one real correction vector of it. The two sites at the impurity
    then give every frequency, which takes far fewer sweeps than a correction vector for each.

    The order of the sites and the schedule are the fastest that a search on sample 0 found. A
    `careful` solver sweeps longer, to show what DMRG tends to. Only the newest instance works.
    """

    def __init__(self, model: Model, careful: bool = False) -> None:
        order, self._careful = self._order(model), careful
        self._place = place = np.argsort(order).tolist()
        self._occupations = 2 * np.clip(model.occupation[order], 0.02, 0.98)
        self._scratch = TemporaryDirectory(dir=_RAM_DISK if _RAM_DISK.is_dir() else None)
        self._driver = driver = DMRGDriver(
            scratch=self._scratch.name, symm_type=SymmetryTypes.SU2, n_threads=1
        )
        # The parity of orbital 0 follows from the others and the particle number.
        parities = ((1 << model.orbital[order]) >> 1).tolist()
        driver.initialize_system(len(order), model.n_particles, spin=0, orb_sym=parities)

        def mpo(terms: list[tuple[str, Any, float]], added: int = 0) -> Any:
            builder = driver.expr_builder()
            for word, sites, value in terms:
                builder.add_term(word, [place[site] for site in sites], value)
            vacuum = driver.bw.SX(-added, 1, 0) if added else None
            return driver.get_mpo(builder.finalize(), left_vacuum=vacuum)

        links = np.argwhere(np.abs(model.one_body) > 1e-12)
        hopping = [("(C+D)0", at, 2**0.5 * model.one_body[tuple(at)]) for at in links]
        repulsion = [("((C+(C+D)0)1+D)0", (a, b, d, c), u) for a, b, c, d, u in model.terms()]
        self._hamiltonian = mpo(hopping + repulsion)
        own = [(b, c, d, 2**0.5 * u) for a, b, c, d, u in model.terms() if a == 0]
        adding = [("(C+(C+D)0)1", (c, d, b), u) for b, c, d, u in own]
        removing = [("((C+D)0+D)1", (b, d, c), u) for b, c, d, u in own]
        self._sources = {
            sign: (mpo([(word, [0], 1.0)], sign), mpo([*q, (word, [0], -model.sigma0)], sign))
            for sign, word, q in ((1, "C", adding), (-1, "D", removing))
        }

    @staticmethod
    def _order(model: Model) -> Array:
        """For three orbitals: orbital 0 in the middle, between its full and its empty bath sites,
        and the other two with their baths pointing outwards, the most inert sites last."""
        filled = model.occupation
        own, left, right = (np.flatnonzero(model.orbital == a)[1:] for a in range(3))
        own = own[np.argsort(-filled[own])]
        left, right = (bath[np.argsort(-np.abs(filled[bath] - 0.5))] for bath in (left, right))
        return np.r_[left, 1, own[filled[own] > 0.5], 0, own[filled[own] <= 0.5], 2, right[::-1]]

    def solve(self, bond: int, z: Array, tolerance: float) -> Array:
        """`bond` is for N ± 1. Half of it is enough for the ground state."""
        block2.Random.rand_seed(1)
        self._hamiltonian.const_e = 0.0
        ground = self._driver.get_random_mps("GROUND", bond // 4, occs=self._occupations)
        energy = self._driver.dmrg(
            self._hamiltonian,
            ground,
            n_sweeps=10 if self._careful else 4,
            bond_dims=[bond // 4, bond // 4, bond // 2],
            noises=[1e-4, 1e-4, 1e-5, 0],
            thrds=[1e-4, 1e-5, 1e-6, 1e-7, 1e-10],
            cutoff=1e-14,
            dav_max_iter=30,
        )
        self._hamiltonian.const_e = 5 * np.abs(z).min() - energy
        return self_energy([self._side(s, ground, energy, bond) for s in (1, -1)], z, tolerance)

    def _side(self, sign: int, ground: Any, energy: float, bond: int) -> Subspace:
        driver, su2, (d, q) = self._driver, block2.su2, self._sources[sign]
        ket = ground.deep_copy(f"KET{sign}")
        bra = driver.get_random_mps(
            f"BRA{sign}",
            bond // 4,
            center=ket.center,
            target=q.op.q_label + ket.info.target,
            left_vacuum=q.left_vacuum,
            occs=self._occupations,
        )
        driver.multiply(bra, q, ket, n_sweeps=1, bra_bond_dims=[bond], cutoff=1e-14)

        def environment(mpo: Any, state: Any, name: str) -> Any:
            made = su2.MovingEnvironment(mpo, bra, state, f"{name}{sign}")
            made.init_environments(False)
            return made

        of_h, of_q = environment(self._hamiltonian, bra, "H"), environment(q, ket, "Q")
        linear = su2.Linear(of_h, of_q, *(block2.VectorUBond([m]) for m in (bond, bond // 2)))
        linear.iprint, linear.cutoff, linear.right_weight = 0, 1e-14, 0.1
        linear.solver_type = block2.LinearSolverTypes.CG
        sweeps, linear.linear_soft_max_iter, threshold = (
            (2, 20, 1e-7) if self._careful else (1, 4, 1e-4)
        )
        forward, centre = ket.center == 0, self._place[0] - 1
        for sweep in range(sweeps + 1):
            of_h.prepare()
            of_q.prepare()
            for site in range(ket.n_sites - 1)[:: 1 if forward else -1]:
                if sweep == sweeps and site == centre:
                    break
                linear.blocking(site, forward, bond, bond // 2, 0.0, threshold)
            forward = not forward

        of_h.move_to(centre)
        of_q.move_to(centre)
        of_d = environment(d, ket, "D")
        for state in (bra, ket):
            su2.MovingEnvironment.contract_two_dot(centre, state)
        both, tensor, sources = block2.FuseTypes.FuseLR, bra.tensors[centre], []
        for each in (of_d, of_q):
            source = each.eff_ham(both, True, False, tensor, ket.tensors[centre])
            source.multiply(0.0, None, su2.VectorSpMat())
            sources.append(np.array(tensor.data))
            source.deallocate()
        local = of_h.eff_ham(both, True, True, tensor, tensor)

        def excite(vector: Array) -> Array:
            # In its default mode block2 would only queue the products.
            image, queue = np.zeros_like(vector), local.tf.opf.seq
            mode, queue.mode = queue.mode, block2.SeqTypes.Nothing
            local(block2.Matrix(vector[:, None]), block2.Matrix(image[:, None]))
            queue.mode = mode
            return image - energy * vector

        return Subspace(sign, excite, np.array(local.diag.data) - energy, np.array(sources))


def _string_operator(source: Array, target: Array, word: Sequence[tuple[int, bool]]) -> Any:
    """The matrix of a product of (site, creates) between two sorted lists of one spin's strings."""
    strings, signs = source.copy(), np.ones(len(source))
    for site, creates in reversed(word):
        below = sum(((strings >> k) & 1 for k in range(site)), np.zeros_like(strings))
        signs *= ((strings >> site) & 1 != creates) * (1 - 2 * (below % 2))
        strings ^= 1 << site
    rows = np.minimum(np.searchsorted(target, strings), len(target) - 1)
    signs *= target[rows] == strings
    return sparse.csr_array((signs, (rows, np.arange(len(source)))), (len(target), len(source)))


class SelectedCI:
    """PySCF selects strings for each spin, and keeps all their products. It has no Green's
    function, so for N ± 1 its selection enlarges the strings that d and q reach."""

    def __init__(self, model: Model) -> None:
        # PySCF starts from the determinant that fills the first sites.
        order = np.argsort(-model.occupation.round(8), kind="stable")
        self._place = place = np.argsort(order).tolist()
        self._model, self._n = model, len(order)
        self._one_body = model.one_body[np.ix_(order, order)]
        self._integrals = np.zeros((self._n,) * 4)
        for a, b, c, d, u in model.terms():
            self._integrals[place[a], place[c], place[b], place[d]] = u

    def solve(self, cutoff: float, z: Array, tolerance: float) -> Array:
        solver = selected_ci.SelectedCI()
        solver.verbose, solver.conv_tol = 0, max(1e-9, 0.01 * cutoff**2)
        solver.select_cutoff = solver.ci_coeff_cutoff = cutoff
        filling = (self._model.n_particles // 2,) * 2
        energy, ground = solver.kernel(self._one_body, self._integrals, self._n, filling)
        sides = [self._side(sign, solver, ground, energy) for sign in (1, -1)]
        return self_energy(sides, z, tolerance)

    def _sources(self, sign: int, ground: Any, strings: tuple[Array, Array]) -> Array:
        """d|0⟩ and q|0⟩, or their adjoints' if `sign` is positive."""

        def applied(*words: list[tuple[int, bool]]) -> Array:
            if sign > 0:
                words = tuple([(site, not creates) for site, creates in w[::-1]] for w in words)
            up, down = map(_string_operator, ground._strs, strings, words)
            return up @ np.asarray(ground) @ down.T

        place, q = self._place, 0.0
        for a, b, c, d, u in self._model.terms():
            if a == 0:
                hop, remove = [(place[b], True), (place[d], False)], [(place[c], False)]
                q += u * (applied(hop + remove, []) + applied(remove, hop))
        return np.array([applied([(place[0], False)], []), q])

    def _side(self, sign: int, solver: Any, ground: Any, energy: float) -> Subspace:
        n, half = self._n, self._model.n_particles // 2
        filling, (ups, downs) = (half + sign, half), ground._strs
        bits = [1 << site for site in self._place[: len(self._model.interaction)]]
        reached = np.unique([ups ^ bit for bit in bits])
        strings = reached[[int(string).bit_count() == half + sign for string in reached]], downs
        tensor = direct_spin1.absorb_h1e(self._one_body, self._integrals, n, filling, 0.5)
        seeds = [
            selected_ci._as_SCIvector(source / np.linalg.norm(source), strings)
            for source in self._sources(sign, ground, strings)
        ]
        strings = solver.enlarge_space(seeds, tensor, n, filling)[0]._strs
        links = selected_ci._all_linkstr_index(strings, n, filling)

        def excite(vector: Array) -> Array:
            state = selected_ci._as_SCIvector(vector, strings)
            return (
                np.asarray(solver.contract_2e(tensor, state, n, filling, links)) - energy * vector
            )

        diagonal = solver.make_hdiag(self._one_body, self._integrals, strings, n, filling) - energy
        return Subspace(sign, excite, diagonal, self._sources(sign, ground, strings).reshape(2, -1))
