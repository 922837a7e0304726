"""The second pass over the samples: the impurity's density matrix, and spectra of operators.

Its sums refer to the kept flavors of the given problem, and have the symmetries imposed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .. import _core
from .._base.numerics import Array, Tree, real_if_exact
from .._problem.fock import Sparse
from .._problem.substitution import Steps, bilinear
from .._problem.symmetry import Symmetry
from .._sampling.plan import Plan
from .._sampling.points import N_BLOCKS
from .engine import Engine
from .team import Team

_GRID_STEP = 0.02
_FAINT_OPERATOR = 1e-6
"""Relative to the whole; its weight in a spectrum is the square of this."""
_ROUNDING = 1e-13
_SAMPLED_ERROR, _CAREFUL_ERROR, _EXACT_ERROR = 0.02, 2e-3, 1e-9
"""Of a resolvent, in units of its weight over the distance of the Hubbard bands."""
_PEAK_ERROR = 1e-4
"""Of an exact spectrum near the real axis, relative to one peak that holds all its weight."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DensitySums:
    weight: Array
    elements: Array
    """[element, 2]: the Fock states of the row and of the column."""
    sums: Array
    """[block, element]."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectrumSums:
    """The weights p_i |⟨f| X − ⟨X⟩ |i⟩|² at the energies E_f − E_i, with each sample's own ⟨X⟩."""

    operator: Array
    """The one-body matrix of X."""
    weight: Array
    energies: Array
    sums: Array
    """[block, energy]."""
    lowest: float
    """The finest energy that these samples resolve."""
    eta: float
    """From this distance on, it has converged near the real axis."""


@dataclass(eq=False)
class Measured:
    """All that has been measured on one ensemble."""

    density: DensitySums | None = None
    spectra: list[SpectrumSums] = field(default_factory=list)

    def spectrum(self, operator: Array, eta: float = np.inf) -> SpectrumSums | None:
        fitting = (x for x in self.spectra if np.array_equal(x.operator, operator) and x.eta <= eta)
        return min(fitting, key=lambda x: x.eta, default=None)


def _spanning(operators: Array) -> Array:
    """The fewest operators whose spectra have the same sum as those of these."""
    _, sizes, directions = np.linalg.svd(operators.reshape(len(operators), -1), full_matrices=False)
    kept = (sizes[:, None] * directions)[sizes > _FAINT_OPERATOR * sizes[0]]
    return np.asarray(kept.reshape(-1, *operators.shape[1:]))


def _solved_operators(one_body: Array, steps: Steps, is_real: bool) -> Array:
    """Bilinear operators of the models, whose spectra add up to that of the given one."""
    operators = bilinear(one_body)[None]
    for step in steps:
        images = np.concatenate([each.new_operators(operators) for each in step])
        operators = _spanning(images / np.sqrt(len(step)))
    if is_real:
        operators = _spanning(np.r_[operators.real, operators.imag])
    return np.where(np.abs(operators) > _ROUNDING, operators, 0)


def _probes(plan: Plan, first_matsubara: float, eta: float) -> list[tuple[complex, float]]:
    band, lowest = plan.highest / 4, float(plan.lowest.min())
    error = (
        _EXACT_ERROR if plan.exact else _CAREFUL_ERROR if plan.careful else _SAMPLED_ERROR
    ) / band
    finest = max(first_matsubara, 1e-5 * band) if plan.exact else lowest
    points = [1j * finest, *(band * complex(x, 0.3 * abs(x)) for x in (-1, 0.3, 1, 2))]
    line = np.arange(-plan.highest, 1.5 * plan.highest, 2 * eta) if eta < np.inf else np.empty(0)
    return [*((z, error) for z in points), *((w + 1j * eta, _PEAK_ERROR / eta) for w in line)]


def _on_grid(grid: Array, n_blocks: int, blocks: Array, energies: Array, weights: Array) -> Array:
    """[block, energy]. Each pole is shared between two points, which keeps its mean energy."""
    place = np.interp(energies, grid, np.arange(len(grid)))
    lower = np.minimum(place.astype(int), len(grid) - 2)
    sums = np.zeros((n_blocks, len(grid)))
    np.add.at(sums, (blocks, lower), weights * (lower + 1 - place))
    np.add.at(sums, (blocks, lower + 1), weights * (place - lower))
    return sums


class SecondPass:
    """Solves the first `n_samples` models of a plan again. All ranks of the team take part."""

    def __init__(
        self, symmetry: Symmetry, plan: Plan, steps: Steps, n_samples: int, team: Team
    ) -> None:
        self._problem, self._plan, self._steps = symmetry.problem, plan, steps
        self._n_samples, self._team = n_samples, team
        self._engine = team.together(lambda: Engine(symmetry, plan))
        self._n_blocks = 1 if plan.exact or plan.careful else N_BLOCKS
        self._lowest = float(plan.lowest.min())

    def _batches(
        self, operators: Array | None = None, eta: float = np.inf
    ) -> Iterator[tuple[Tree, Array, Array]]:
        """The solutions, weights and blocks of this rank's samples."""
        plan, n = self._plan, self._problem.n_flavors
        request = _core.Request(
            self._engine.structure,
            density_matrix=operators is None,
            operators=np.empty((0, 2 * n, 2 * n)) if operators is None else operators,
            probes=_probes(plan, self._problem.first_matsubara, eta),
            max_poles=100_000 if plan.exact else 1000,
            merge_scale=1e-6 * plan.highest if plan.exact else self._lowest / 10,
            merge_step=2e-4 if plan.exact else _GRID_STEP,
        )
        # The density matrices of many flavors are large.
        size = self._team.n_threads * (64 if n <= 6 else 4)
        first, last = self._team.share(0, self._n_samples)
        for start in range(first, last, size):
            stop = min(start + size, last)
            found = self._engine.solve(start, stop, self._team.n_threads, request=request)
            yield *found, np.arange(start, stop) % self._n_blocks

    def density(self) -> DensitySums:
        from scipy import sparse

        size = 1 << self._problem.n_flavors

        def local() -> tuple[Array, list[Sparse]]:
            weight = np.zeros(self._n_blocks)
            sums = [sparse.csr_matrix((size, size)) for _ in weight]
            for solutions, weights, blocks in self._batches():
                np.add.at(weight, blocks, weights)
                shares = (blocks == np.arange(self._n_blocks)[:, None]) * weights
                for block, values in enumerate(shares @ solutions["density_matrix"]):
                    sums[block] += sparse.csr_matrix(
                        (values, solutions["elements"].T), (size, size)
                    )
            return weight, sums

        weights, by_rank = zip(*self._team.gather(self._team.together(local)), strict=True)
        matrices: list[Sparse] = [sum(each) for each in zip(*by_rank, strict=True)]
        for step in reversed(self._steps):
            matrices = [sum(each.old_density(x) for each in step) / len(step) for x in matrices]
        sizes: Sparse = sum(map(abs, matrices))
        elements = np.transpose((sizes > 1e-3 * _ROUNDING * sizes.max()).nonzero())
        sums = np.array([x.toarray()[tuple(elements.T)] for x in matrices])
        return DensitySums(
            weight=np.sum(weights, axis=0), elements=elements, sums=real_if_exact(sums)
        )

    def spectra(self, operators: list[Array], eta: float = np.inf) -> list[SpectrumSums]:
        """Of one-body matrices, none of them zero. An exact solution converges at the distance
        `eta` from the real axis too."""
        sizes = [np.abs(x).max() for x in operators]
        solved = [
            _solved_operators(x / size, self._steps, self._problem.is_real)
            for x, size in zip(operators, sizes, strict=True)
        ]
        owners = np.repeat(np.arange(len(operators)), [len(each) for each in solved])
        if self._plan.exact:
            weight, found, every_pole = self._exact_spectra(np.concatenate(solved), owners, eta)
        else:
            weight, found = self._sampled_spectra(np.concatenate(solved), owners)
        return [
            SpectrumSums(
                operator=operator,
                weight=weight,
                energies=energies,
                sums=sums * size**2,
                lowest=self._lowest,
                eta=eta if self._plan.exact and not every_pole else 0.0,
            )
            for operator, size, (energies, sums) in zip(operators, sizes, found, strict=True)
        ]

    def _exact_spectra(
        self, operators: Array, owners: Array, eta: float
    ) -> tuple[Array, list[tuple[Array, Array]], bool]:
        batches = self._team.together(lambda: list(self._batches(operators, eta)))
        [(solutions, _, _)] = (batch for own in self._team.gather(batches) for batch in own)
        found = []
        for owner in np.unique(owners):
            own = [solutions["spectra"][k] for k in np.flatnonzero(owners == owner)]
            _, energies, weights = np.concatenate(own, axis=1)
            found.append((energies, weights[None]))
        return np.ones(1), found, bool(solutions["every_pole"][0])

    def _sampled_spectra(
        self, operators: Array, owners: Array
    ) -> tuple[Array, list[tuple[Array, Array]]]:
        reach = int(np.arcsinh(1e3 * self._plan.highest / self._lowest) / _GRID_STEP)
        grid = self._lowest / 10 * np.sinh(_GRID_STEP * np.arange(-reach, reach + 1))

        def local() -> tuple[Array, Array]:
            n = self._n_blocks
            weight, sums = np.zeros(n), np.zeros((owners[-1] + 1, n, len(grid)))
            for solutions, weights, blocks in self._batches(operators):
                np.add.at(weight, blocks, weights)
                for owner, (samples, energies, own) in zip(
                    owners, solutions["spectra"], strict=True
                ):
                    sums[owner] += _on_grid(
                        grid, n, blocks[samples], energies, weights[samples] * own
                    )
            return weight, sums

        weights, sums = zip(*self._team.gather(self._team.together(local)), strict=True)
        return np.sum(weights, axis=0), [(grid, each) for each in np.sum(sums, axis=0)]
