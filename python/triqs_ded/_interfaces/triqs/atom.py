"""The local Hamiltonian and the density matrix, as the objects of triqs.atom_diag."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ..._base.numerics import Array, adjoint, hermitian_part
from .cthyb import partition_method
from .layout import Layout
from .operators import interaction_operator, quadratic_operator
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Atom:
    operators: ModuleType
    layout: Layout
    levels: Array
    parameters: Mapping[str, Any]
    """Of the solve."""
    solution: Solution

    @cached_property
    def hamiltonian(self) -> Any:
        h_int, hund = self.parameters["h_int"], self.parameters["J"]
        interaction = interaction_operator(self.operators, h_int, hund, self.layout)
        return interaction + quadratic_operator(self.operators, self.levels, self.layout)

    def _partition(self) -> list[Any]:
        """The further arguments of AtomDiag, which choose its subspaces."""
        method = partition_method(self.parameters)
        if method != "autopartition":
            return [list(self.parameters["quantum_numbers"]) if method != "none" else []]
        # Where Δ joins orbitals, the density matrix joins subspaces that h_loc keeps apart.
        hopping = np.zeros_like(self.levels, float)
        for a, b in self.solution.joined_by_bath():
            hopping[a, b] = hopping[b, a] = 1
        return [quadratic_operator(self.operators, hopping, self.layout)] if hopping.any() else []

    @cached_property
    def diagonalization(self) -> Any:
        module = import_module("triqs.atom_diag")
        kind = module.AtomDiag if self.solution.is_real else module.AtomDiagComplex
        return kind(self.hamiltonian, self.layout.given_modes, *self._partition())

    @cached_property
    def density_matrix(self) -> list[Array]:
        """For each subspace, in its eigenstates."""
        order = [self.layout.mode("gf_struct", mode) for mode in self.layout.given_modes]
        whole, atom, blocks = self.solution.density_matrix(order), self.diagonalization, []
        for states, vectors in zip(atom.fock_states, atom.unitary_matrices, strict=True):
            block = hermitian_part(adjoint(vectors) @ (whole[states][:, states] @ vectors))
            blocks.append(np.array(block if np.iscomplexobj(vectors) else block.real, order="C"))
        return blocks
