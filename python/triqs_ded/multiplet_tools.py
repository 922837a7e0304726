"""The eigenstates of the local Hamiltonian and their weights, in the table that cthyb makes."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np

from ._base.checks import integer
from ._base.numerics import Array

__all__ = ["multiplet_analysis"]


def _as_text(amplitudes: Array, fock_states: Sequence[int], n_modes: int) -> str:
    terms = zip(amplitudes, fock_states, strict=True)
    return "".join(f" {amplitude:+.4f}|{int(state):0{n_modes}b}>" for amplitude, state in terms)


def _spin_labels(atom: Any, spins: Sequence[str], n_orb: int, off_diag: bool) -> list[Any]:
    """S(S + 1) and S_z, each by subspace and eigenstate."""
    from triqs.atom_diag import quantum_number_eigenvalues
    from triqs.operators.util.observables import S2_op, S_op

    operators = S2_op(spins, n_orb, off_diag=off_diag), S_op("z", spins, n_orb, off_diag=off_diag)
    named = {tuple(index) for term, _ in operators[1] for _, index in term}
    if missing := named - set(map(tuple, atom.fops)):
        raise ValueError(
            f"n_orb, spin_names and off_diag name the orbital {min(missing)}, but those of "
            f"h_loc_diag are {atom.fops}"
        )
    try:
        return [quantum_number_eigenvalues(operator.real, atom) for operator in operators]
    except RuntimeError as error:
        raise ValueError(
            "the local Hamiltonian does not conserve S^2 and S_z, so they cannot label its states; "
            "result.atomic_states() works for any Hamiltonian"
        ) from error


def multiplet_analysis(
    rho: Sequence[Array],
    h_loc_diag: Any,
    n_orb: Any = None,
    spin_names: Sequence[str] = ("up", "down"),
    off_diag: bool = True,
    *,
    orb_names: Any = None,
) -> Any:
    """A pandas DataFrame with a row for each eigenstate of the local Hamiltonian.

    Parameters
    ----------
    rho, h_loc_diag
        A solver's `density_matrix` and `h_loc_diagonalization`.
    n_orb, orb_names
        The number of orbitals, or a list of them.
    spin_names, off_diag
        The blocks are named by these spins alone, or with `off_diag=False` as in "up_0".

    Returns
    -------
    The columns "Sub#" and "EV#" (the subspace, and the place in it), "N", "energy" (above the
    lowest), "prob", "S2", "m_s", "|m_s|" and "state" (in Fock states, the first orbital last).
    """
    import pandas

    orbitals = orb_names if n_orb is None else n_orb
    count = integer("n_orb", len(orbitals) if isinstance(orbitals, Sized) else orbitals, 1)
    squares, projections = _spin_labels(h_loc_diag, list(spin_names), count, off_diag)
    subspaces = zip(
        rho, h_loc_diag.energies, h_loc_diag.fock_states, h_loc_diag.unitary_matrices, strict=True
    )
    rows = []
    for space, (block, energies, states, vectors) in enumerate(subspaces):
        numbers = np.array([int(state).bit_count() for state in states]) @ np.abs(vectors) ** 2
        for k, energy in enumerate(energies):
            projection = round(projections[space][k], 1)
            rows.append(
                {
                    "Sub#": space,
                    "EV#": k,
                    "N": round(numbers[k]),
                    "energy": energy,
                    "prob": block[k, k].real,
                    "S2": abs(round(squares[space][k], 2)),
                    "m_s": projection,
                    "|m_s|": abs(projection),
                    "state": _as_text(vectors[:, k], states, len(h_loc_diag.fops)),
                }
            )
    return pandas.DataFrame(rows)
