"""Changes of the ladder operators, as they act on density matrices and on bilinear operators.

With x = d†₀, d₀, d†₁, d₁, …, a bilinear operator is ½ Σ M[i, j] x_i x_j, and M is antisymmetric.
That form also holds the pairs d† d† into which a mirror turns some one-body operators.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.numerics import Array, adjoint
from .fock import Sparse, combination, ladders
from .frame import Frame
from .symmetry import Symmetry


def bilinear(one_body: Array) -> Array:
    """The M of Σ one_body[a, b] d†_a d_b, up to a constant."""
    upper = np.kron(one_body, [[0, 1], [0, 0]])
    return np.asarray(upper - upper.T)


@dataclass(frozen=True, eq=False)
class Substitution:
    matrix: Array
    """Unitary: the new ladder operators are matrix @ x."""
    conjugates: bool = False
    """Whether all numbers are conjugated as well, as under time reversal."""

    @classmethod
    def of(
        cls, flavors: Array, mirrored: Array | bool = False, conjugates: bool = False
    ) -> "Substitution":
        """Particles and holes change places in the `mirrored` flavors, and then the columns of a
        unitary matrix become the flavors."""
        matrix = np.kron(flavors.T, np.diag([1, 0])) + np.kron(adjoint(flavors), np.diag([0, 1]))
        exchanged = np.repeat(np.broadcast_to(mirrored, len(flavors)), 2)
        return cls(matrix[:, np.arange(len(matrix)) ^ exchanged], conjugates)

    def new_operators(self, operators: Array) -> Array:
        """Bilinear operators [k, i, j], written in the new ladder operators."""
        new = self.matrix.conj() @ operators @ adjoint(self.matrix)
        return np.asarray(new.conj() if self.conjugates else new)

    @cached_property
    def states(self) -> Sparse:
        """Its columns are the Fock states of the new flavors."""
        from scipy import sparse

        n = len(self.matrix) // 2
        vacuum = int(self.matrix[1::2, ::2].any(axis=0) @ (1 << np.arange(n)))
        states = sparse.csc_matrix(([1.0], ([vacuum], [0])), shape=(1 << n, 1))
        for row in self.matrix[-2::-2]:
            both = sparse.hstack([states, combination(row, ladders(n)) @ states], format="csc")
            states = both[:, np.arange(both.shape[1]).reshape(2, -1).T.ravel()]
        return states.tocsr()

    def old_density(self, density: Sparse) -> Sparse:
        """A density matrix over the new Fock states, written over the old ones."""
        return self.states @ (density.conj() if self.conjugates else density) @ self.states.conj().T


Steps = list[list[Substitution]]
"""One follows the other, and each is the mean over its substitutions."""


def _symmetry_steps(symmetry: Symmetry, sampled: bool) -> Steps:
    """They need not commute. On the way back they come in the order in which Σ is given them."""
    unit = np.eye(symmetry.problem.n_flavors)
    steps = [[Substitution.of(operation) for operation in symmetry.operations]]
    if sampled and (reversal := symmetry.time_reversal) is not None:
        steps.append([Substitution.of(unit), Substitution.of(reversal, conjugates=True)])
    if sampled and symmetry.particle_hole:
        steps.append([Substitution.of(unit), Substitution.of(unit, True, conjugates=True)])
    return steps[::-1]


def steps_to_models(frame: Frame, kept: Symmetry, solved: Symmetry, sampled: bool) -> Steps:
    """From the kept flavors to the solved ones, through the symmetries that an average is given.
    An exact solution needs the permutations too, since its states stand for their images."""
    return [
        *(_symmetry_steps(kept, sampled) if frame.mirrored.any() else []),
        [Substitution.of(frame.rotation * frame.phases, frame.mirrored)],
        *_symmetry_steps(solved, sampled),
    ]
