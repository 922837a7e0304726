"""Assembles the finite models of a plan."""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Array, connected_sets
from .._problem.baths import Bath
from .._problem.partner import MirroredBath
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry
from .independent import PoleDistribution, bath_from_poles
from .matched import match
from .nodes import NodeRule
from .plan import Plan
from .points import CHUNK, independent_points, stratified_points

FiniteBath = tuple[Array, Array, Array]
"""The shift of the impurity level [sample], and the bath levels and couplings [sample, level]."""

_FARTHEST_LEVEL, _NEARER_LEVEL = 10, 2
"""In units of the highest scale, for one orbital and for several. A far level costs Lanczos steps,
and holding it back spoils the match on average; with several orbitals other errors are larger."""


def level_count(problem: Problem, orbital: int) -> float:
    """The number of levels in an orbital's bath: infinite for a continuum."""
    levels = [by_spin[orbital]._levels for by_spin in problem.baths]
    return max(np.inf if item is None else len(item.energies) for item in levels)


def site_counts(problem: Problem, n_sites: int) -> list[int]:
    """The sites of each orbital. A bath of fewer levels is kept as it is."""
    return [int(min(n_sites, 1 + level_count(problem, a))) for a in range(problem.n_orbitals)]


def _window(bath: Bath, plan: Plan) -> Array:
    return -plan.pole_window[::-1] if isinstance(bath, MirroredBath) else plan.pole_window


class Sampler:
    """A mode is a site with one spin. The impurity's come first and then the bath's, each with all
    up spins first."""

    def __init__(self, problem: Problem, symmetry: Symmetry, plan: Plan) -> None:
        self._problem, self._plan, self._n_spins = problem, plan, symmetry.n_spins
        self._symmetry = symmetry
        n = problem.n_orbitals
        counts = site_counts(problem, plan.n_sites)
        n_bath = sum(counts) - n
        self.n_modes = 2 * sum(counts)
        self._bath_modes = [
            np.split(
                2 * n + spin * n_bath + np.arange(n_bath), np.cumsum(np.array(counts) - 1)[:-1]
            )
            for spin in range(2)
        ]
        self.links: list[tuple[int, int]] = []
        """The pairs of modes that hopping joins."""
        for spin, by_orbital in enumerate(self._bath_modes):
            self.links += [(spin * n + a, spin * n + b) for a, b in problem.links]
            self.links += [(spin * n + a, int(k)) for a in range(n) for k in by_orbital[a]]
        self.clusters = connected_sets(self.n_modes, self.links)
        self._sources = {a: self._source(a) for a in set(symmetry.representatives)}
        self._last_chunk: tuple[int, Array] | None = None

    def one_body(self, start: int, stop: int) -> Array:
        """The matrices [sample, mode, mode] of the samples start … stop − 1."""
        chunks = range(start // CHUNK, (stop - 1) // CHUNK + 1)
        first = start % CHUNK
        return np.concatenate([self._chunk(chunk) for chunk in chunks])[
            first : first + stop - start
        ]

    def _chunk(self, chunk: int) -> Array:
        if self._last_chunk and self._last_chunk[0] == chunk:
            return self._last_chunk[1]
        n = self._problem.n_orbitals
        h = np.zeros((CHUNK, self.n_modes, self.n_modes))
        drawn = {a: source(chunk) for a, source in self._sources.items()}
        for spin, by_orbital in enumerate(self._bath_modes):
            local, own = self._problem.levels[spin % self._n_spins], slice(spin * n, spin * n + n)
            h[:, own, own] = local
            for a, first in enumerate(self._symmetry.representatives):
                shift, levels, couplings = drawn[first][spin % self._n_spins]
                flavor, modes = spin * n + a, by_orbital[a]
                h[:, flavor, flavor] = local[first, first] + shift
                h[:, modes, modes] = levels
                h[:, flavor, modes] = h[:, modes, flavor] = couplings
        self._last_chunk = chunk, h
        return self._last_chunk[1]

    def _source(self, a: int) -> Callable[[int], list[FiniteBath]]:
        problem, plan = self._problem, self._plan
        baths = [by_spin[a] for by_spin in problem.baths[: self._n_spins]]
        n_levels, lowest = len(self._bath_modes[0][a]), float(plan.lowest[a])

        if n_levels >= level_count(problem, a):
            exact = []
            for constant, levels, couplings in filter(None, (bath._levels for bath in baths)):
                spare = (0, n_levels - len(levels))
                padded = (
                    np.pad(levels, spare, constant_values=plan.highest),
                    np.pad(couplings, spare),
                )
                exact.append((np.array(constant), *padded))
            return lambda _: exact

        if n_levels == 0:
            shifts = [bath(np.array(1j * plan.highest)).real for bath in baths]
            return lambda _: [(shift, np.empty(0), np.empty(0)) for shift in shifts]

        if plan.sampling == "independent":
            levels = problem.levels[: self._n_spins, a, a] + plan.sigma0[: self._n_spins, a]
            distributions = [
                PoleDistribution(bath, level, _window(bath, plan), lowest, plan.highest)
                for bath, level in zip(baths, levels, strict=True)
            ]

            def independent(chunk: int) -> list[FiniteBath]:
                points = independent_points(plan.random_seed, chunk, n_levels + 1)
                drawn = [bath_from_poles(source.draw(points)) for source in distributions]
                return [
                    (mean - level, e, v) for (mean, e, v), level in zip(drawn, levels, strict=True)
                ]

            return independent

        rule = NodeRule(baths, lowest, plan.highest)

        def matched(chunk: int) -> list[FiniteBath]:
            points = stratified_points(plan.random_seed, chunk, 1 + 2 * n_levels)
            nodes, extra = rule.draw(points[:, 1:])
            return [
                match(
                    bath,
                    nodes,
                    extra,
                    points[:, 0],
                    plan.highest * (_FARTHEST_LEVEL if problem.n_orbitals == 1 else _NEARER_LEVEL),
                )
                for bath in baths
            ]

        return matched
