"""Assembles the finite models of a plan."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.numerics import Array, connected_sets, diagonal, hermitian_part, submatrix
from .._problem.baths import Bath
from .._problem.derived_baths import matrix_levels
from .._problem.partner import MirroredBath
from .._problem.problem import BathBlock, Problem, as_matrices
from .._problem.scales import has_empty_gap
from .._problem.symmetry import Symmetry
from .independent import PoleDistribution, bath_from_poles
from .matched import match
from .matched_matrix import coupled_directions, match_matrix
from .nodes import NodeRule
from .plan import Plan
from .points import CHUNK, independent_points, stratified_points
from .quadrature import even_twists, fixed_ladder
from .swept import SweptBath

FiniteBath = tuple[Array, Array, Array]
"""The shift of the impurity's levels [sample, a, b], the bath levels [sample, k], and their
couplings [sample, k, a]. Without the axis of samples, it serves them all."""

_FARTHEST_LEVEL, _NEARER_LEVEL = 10, 2
"""In units of the highest scale, for one orbital and for several. A far level costs Lanczos steps,
and drawing it in spoils the match at high nodes; with several orbitals other errors are larger.
A careful model's levels also reach the first multiple of its top node."""


def level_count(bath: Bath) -> float:
    """The levels of a bath for each of its flavors: infinite for a continuum."""
    if bath._levels is None:
        return math.inf
    return math.ceil(len(bath._levels.energies) / (bath._size or 1))


def most_levels(problem: Problem) -> float:
    return max(level_count(bath) for _, bath in problem.baths)


def _directions(problem: Problem, bath: Bath) -> Array:
    y = problem.scale * np.array([1e-2, 1, 10])
    return coupled_directions(bath, y, bath._is_real) if bath._size else np.ones((1, 1))


def bath_modes(problem: Problem, n_sites: int) -> list[int]:
    """The number of levels in the finite bath of each block. One of few levels is kept as it is."""
    return [
        len(bath._levels.energies)
        if bath._levels and level_count(bath) < n_sites
        else (n_sites - 1) * _directions(problem, bath).shape[1]
        for _, bath in problem.baths
    ]


def total_sites(problem: Problem, n_sites: int) -> int:
    """Half the modes of a model. If spin is conserved, both spins get equally many."""
    counts = bath_modes(problem, n_sites)
    ups = sum(
        k for k, (own, _) in zip(counts, problem.baths, strict=True) if own[0] < problem.n_orbitals
    )
    bath = max(ups, sum(counts) - ups) if problem.conserves_spin else math.ceil(sum(counts) / 2)
    return problem.n_orbitals + bath


def mean_diagonal(bath: Bath, z: Array) -> Array:
    return np.asarray(diagonal(as_matrices(bath, z)).mean(axis=-1))


def sharing_nodes(problem: Problem) -> list[list[int]]:
    """The sets of orbitals that are matched at the same nodes. Different ones could break a
    symmetry that mixes the orbitals, such as time reversal under spin-orbit coupling."""
    n = problem.n_orbitals
    joined = [np.mod(link, n) for link in problem.links]
    return connected_sets(n, joined if problem.has_product_basis else [range(n)])


def _seen_by_nodes(problem: Problem, orbital: int) -> list[Callable[[Array], Array]]:
    """Both spins of an orbital share their nodes, so that a weak field changes a model little."""
    own = problem.flavors_of(next(each for each in sharing_nodes(problem) if orbital in each))
    baths = dict.fromkeys(bath for flavors, bath in problem.baths if set(own) & set(flavors))
    return [partial(mean_diagonal, bath) for bath in baths]


def node_rule(problem: Problem, orbital: int, plan: Plan) -> NodeRule:
    lowest = float(plan.lowest[orbital])
    return NodeRule(
        _seen_by_nodes(problem, orbital),
        lowest,
        plan.highest,
        plan.n_sites - 1,
        first_matsubara=problem.first_matsubara,
        gap=float(np.abs(plan.gap).min()),
        quiet=plan.quiet,
    )


def swept_baths(problem: Problem, plan: Plan) -> dict[Bath, SweptBath]:
    """Empty unless they serve for all baths. Between several orbitals, their scatter would act as a
    crystal field. An atomic line inside the gap would be too sensitive to it."""
    if not plan.gapped or plan.quiet or problem.n_orbitals > 1 or problem.links:
        return {}
    levels, repulsion = diagonal(problem.levels).real, problem.interaction[0, 1, 0, 1].real
    if levels.max() > plan.gap[0] or levels.min() + repulsion < plan.gap[1]:
        return {}
    empty = has_empty_gap(problem, plan.highest)
    baths = dict(problem.baths).values()
    swept = {bath: SweptBath(bath, plan.gap, plan.highest, empty=empty) for bath in baths}
    serve = all(each.serves(plan.n_sites - 1) for each in swept.values())
    return swept if serve else {}


class Sampler:
    """A mode is a site with one spin. The flavors come first, and then the levels of each bath."""

    def __init__(self, problem: Problem, symmetry: Symmetry, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._chunk_size = plan.twists or CHUNK
        counts, n = bath_modes(problem, plan.n_sites), problem.n_flavors
        self._modes: list[Array] = []
        self._spare: list[int] = []
        """Uncoupled levels, which give both spins equally many modes."""
        self.links = [link for link in problem.links if link not in dict(problem.baths)]
        """The sets of modes that hopping joins."""
        self.n_modes = n
        sites = total_sites(problem, plan.n_sites)
        for spin in range(2):
            for (flavors, _), count in zip(problem.baths, counts, strict=True):
                if flavors[0] // problem.n_orbitals == spin:
                    self._modes.append(self.n_modes + np.arange(count))
                    self.links += [(*flavors, int(k)) for k in self._modes[-1]] or [flavors]
                    self.n_modes += count
            end = n + (spin + 1) * (sites - problem.n_orbitals) if problem.conserves_spin else 0
            for k in range(self.n_modes, end):
                self._spare.append(k)
                self.links.append((spin * problem.n_orbitals, k))
                self.n_modes += 1
        self.clusters = connected_sets(self.n_modes, self.links)
        # Equivalent flavors get the very same level and bath, if those are their own.
        firsts = np.abs(symmetry.operations).sum(axis=0).astype(bool).argmax(axis=1)
        alone = {flavors[0]: k for k, (flavors, _) in enumerate(problem.baths) if len(flavors) == 1}
        self._originals = [
            alone.get(firsts[flavors[0]], k) if len(flavors) == 1 else k
            for k, (flavors, _) in enumerate(problem.baths)
        ]
        self._originals = [
            j if counts[j] == counts[k] else k for k, j in enumerate(self._originals)
        ]
        self._swept = swept_baths(problem, plan) if plan.n_sites > 1 else {}
        self._sources = {k: self._source(problem.baths[k]) for k in set(self._originals)}
        self._last_chunk: tuple[int, Array] | None = None

    def one_body(self, start: int, stop: int) -> Array:
        """The matrices [sample, mode, mode] of the samples start … stop − 1."""
        size = self._chunk_size
        chunks, first = range(start // size, (stop - 1) // size + 1), start % size
        return np.concatenate([self._chunk(chunk) for chunk in chunks])[
            first : first + stop - start
        ]

    def _chunk(self, chunk: int) -> Array:
        if self._last_chunk and self._last_chunk[0] == chunk:
            return self._last_chunk[1]
        problem, n = self._problem, self._problem.n_flavors
        shape = self._chunk_size, self.n_modes, self.n_modes
        h = np.zeros(shape, float if problem.is_real else complex)
        h[:, :n, :n] = problem.levels
        h[:, self._spare, self._spare] = self._plan.highest
        drawn = {k: source(chunk) for k, source in self._sources.items()}
        for (flavors, _), modes, k in zip(problem.baths, self._modes, self._originals, strict=True):
            shift, levels, couplings = drawn[k]
            rows = np.array(flavors)[:, None]
            h[:, rows, flavors] = submatrix(problem.levels, list(problem.baths[k].flavors)) + shift
            h[:, modes, modes] = levels
            h[:, rows, modes] = couplings.swapaxes(-1, -2)
            h[:, modes[:, None], flavors] = couplings.conj()
        self._last_chunk = chunk, hermitian_part(h)
        return self._last_chunk[1]

    def _source(self, block: BathBlock) -> Callable[[int], FiniteBath]:
        problem, plan, (flavors, bath) = self._problem, self._plan, block
        levels = matrix_levels(bath)
        if levels is not None and level_count(bath) < plan.n_sites:
            whole = np.asarray(levels.constant), levels.energies, levels.couplings
            return lambda _: whole
        if plan.n_sites == 1:
            shift = hermitian_part(as_matrices(bath, np.array(1j * plan.highest)))
            bare = shift.real if bath._is_real else shift, np.empty(0), np.empty((0, len(flavors)))
            return lambda _: bare
        orbital = flavors[0] % problem.n_orbitals
        lowest = float(plan.lowest[orbital])
        if plan.sampling == "independent":
            return self._independent(block, lowest)
        if swept := self._swept.get(bath):
            return lambda chunk: _as_block(
                *swept.draw(stratified_points(plan.random_seed, chunk), plan.n_sites - 1)
            )
        conditions, directions = self._conditions(orbital), _directions(problem, bath)
        reach = plan.highest * (_FARTHEST_LEVEL if problem.n_orbitals == 1 else _NEARER_LEVEL)

        def matched(chunk: int) -> FiniteBath:
            nodes, extra, twist = conditions(chunk)
            farthest = max(reach, plan.careful * _FARTHEST_LEVEL * float(np.abs(nodes).max()))
            if bath._size is None:
                return _as_block(*match(bath, nodes, extra, twist, farthest))
            values = bath(np.c_[nodes, extra])
            within = directions.conj().T @ values @ directions
            shift, levels, couplings = match_matrix(
                within, nodes, extra, twist, farthest, bath._is_real
            )
            # Outside its range, Δ is a constant.
            shift = hermitian_part(
                values[:, 0] + directions @ (shift - within[:, 0]) @ directions.conj().T
            )
            return shift.real if bath._is_real else shift, levels, couplings @ directions.T

        return matched

    def _conditions(self, orbital: int) -> Callable[[int], tuple[Array, Array, Array]]:
        """For each model of a chunk: its nodes, its extra node and its twist."""
        plan, count = self._plan, self._chunk_size
        if plan.careful:
            baths, lowest = _seen_by_nodes(self._problem, orbital), float(plan.lowest[orbital])
            nodes, extra = fixed_ladder(
                baths, lowest, plan.highest, plan.n_sites - 1, plan.random_seed
            )
            return lambda _: (np.tile(nodes, (count, 1)), np.full(count, extra), even_twists(count))
        rule = node_rule(self._problem, orbital, plan)

        def drawn(chunk: int) -> tuple[Array, Array, Array]:
            points = stratified_points(plan.random_seed, chunk)
            return *rule.draw(points[:, 1:]), points[:, 0]

        return drawn

    def _independent(self, block: BathBlock, lowest: float) -> Callable[[int], FiniteBath]:
        plan, (flavors, bath) = self._plan, block
        if len(flavors) > 1:
            raise ValueError(
                "sampling='independent' needs a bath that is diagonal in the orbitals; use "
                "sampling='matched'"
            )
        level = float(diagonal(self._problem.levels + plan.sigma0)[flavors[0]].real)
        window = -plan.pole_window[::-1] if isinstance(bath, MirroredBath) else plan.pole_window
        distribution = PoleDistribution(bath, level, window, lowest, plan.highest)

        def independent(chunk: int) -> FiniteBath:
            points = independent_points(plan.random_seed, chunk, plan.n_sites)
            mean, levels, couplings = bath_from_poles(distribution.draw(points))
            return _as_block(mean - level, levels, couplings)

        return independent


def _as_block(shift: Array, levels: Array, couplings: Array) -> FiniteBath:
    return shift[:, None, None], levels, couplings[..., None]
