"""A result as text tables, which numpy.loadtxt and gnuplot read."""

import math
from collections.abc import Callable
from itertools import combinations, permutations
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.checks import ROUNDING
from ..._base.files import replacing
from ..._base.numerics import SPINS, Array
from ..._results.result import Result
from ..._results.values import Values

_Columns = dict[str, Array]


def write_real_axis_table(
    result: Result, path: Path, n_points: int, w_max: float | None, widths: dict[str, Any]
) -> None:
    w = result.frequencies(n_points) if w_max is None else np.linspace(-w_max, w_max, n_points)

    def columns(spin: str | None) -> _Columns:
        sigma = result.sigma_real_axis(w, spin=spin, **widths)
        return {
            "A": result.spectral_function(w, spin=spin, **widths),
            "A_error": result.spectral_function(w, spin=spin, error="statistical", **widths),
            "A_finite_size": result.spectral_function(w, spin=spin, error="finite_size", **widths),
            "Re_Sigma": sigma.real,
            "Im_Sigma": sigma.imag,
        }

    def matrices(values: Values) -> _Columns:
        return {"Sigma": values.sigma_real_axis(w, matrix=True, **widths)}

    _write(path, {"w": w} | _diagonal(result, columns) | _off_diagonal(result, matrices))


def write_matsubara_table(result: Result, path: Path, n_points: int) -> None:
    """At T = 0 the frequencies are spaced logarithmically."""
    if result.beta < math.inf:
        wn = (2 * np.arange(n_points) + 1) * np.pi / result.beta
    else:
        w = result.frequencies(100)
        wn = np.geomspace(w[w > 0][0], 10 * w[-1], n_points)

    def columns(spin: str | None) -> _Columns:
        named = {}
        for name, function in (("G", result.green), ("Sigma", result.sigma)):
            values = function(1j * wn, spin=spin)
            named[f"Re_{name}"], named[f"Im_{name}"] = values.real, values.imag
            named[f"{name}_error"] = function(1j * wn, spin=spin, error="statistical")
        return named

    def matrices(values: Values) -> _Columns:
        z = 1j * wn
        return {"G": values.green(z, matrix=True), "Sigma": values.sigma(z, matrix=True)}

    _write(path, {"wn": wn} | _diagonal(result, columns) | _off_diagonal(result, matrices))


def _diagonal(result: Result, columns: Callable[[str | None], _Columns]) -> _Columns:
    n_orbitals = result._run.problem.n_orbitals
    equal_spins = result._run.equal_spins
    table: _Columns = {}
    for spin in [None] if equal_spins else SPINS:
        named = columns(spin)
        for a in range(n_orbitals):
            label = (f"_{spin}" if spin else "") + (f"_{a}" if n_orbitals > 1 else "")
            table |= {name + label: np.atleast_2d(values)[a] for name, values in named.items()}
    return table


def _off_diagonal(result: Result, matrices: Callable[[Values], _Columns]) -> _Columns:
    """The elements that do not vanish. A real problem is symmetric, and lists one triangle."""
    problem = result._run.problem
    if not problem.links:
        return {}
    orbitals = [f"_{a}" if problem.n_orbitals > 1 else "" for a in range(problem.n_orbitals)]
    one_spin = result._run.equal_spins and problem.conserves_spin
    labels = orbitals if one_spin else [f"_{spin}{a}" for spin in SPINS for a in orbitals]
    named = matrices(result._by_flavor())
    table: _Columns = {}
    for a, b in (combinations if problem.is_real else permutations)(range(len(labels)), 2):
        for name, values in named.items():
            if np.abs(values[a, b]).max() > ROUNDING * np.abs(values).max():
                label = name + labels[a] + labels[b]
                table |= {f"Re_{label}": values[a, b].real, f"Im_{label}": values[a, b].imag}
    return table


def _write(path: Path, table: _Columns) -> None:
    header = " ".join(f"{name:>17}" for name in table)[2:]
    with replacing(path) as temporary:
        np.savetxt(temporary, np.transpose(list(table.values())), fmt="%17.10e", header=header)
