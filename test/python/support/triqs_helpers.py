"""Small solvers, and inputs that do not depend on who provides the containers."""

from importlib import import_module

import numpy as np
import pytest

from triqs_ded import DEDSolver
from triqs_ded._interfaces.triqs.containers import find_containers

CONTAINERS = find_containers()
if CONTAINERS is None:
    pytest.skip("needs TRIQS or dcorelib", allow_module_level=True)

gf = CONTAINERS.gf
HAS_TRIQS = CONTAINERS.operators is not None
HDFArchive = import_module("h5" if HAS_TRIQS else "dcorelib.triqs_compat.h5").HDFArchive
needs_triqs = pytest.mark.skipif(not HAS_TRIQS, reason="dcorelib has no Operator and no DLR")

FEW = {"n_sites": 4, "n_samples": 32}
ONE_ORBITAL = [("up", 1), ("down", 1)]
TWO_ORBITALS = [("up", 2), ("down", 2)]


def small_solver(beta=5.0, gf_struct=ONE_ORBITAL, **keywords):
    sizes = {"n_iw": 40, "n_tau": 401, "n_w": 41, "w_min": -4, "w_max": 4}
    return DEDSolver(beta, gf_struct, **sizes | keywords)


def points(container):
    mesh = container.mesh
    return np.array([complex(x) for x in (mesh.values() if hasattr(mesh, "values") else mesh)])


def semicircle(z):
    """The Green's function of a semicircular band of half width 1."""
    return 2 / (z + np.sqrt(z - 1 + 0j) * np.sqrt(z + 1 + 0j))


def as_matrices(values):
    return values[:, None, None] if values.ndim == 1 else values


def fill(container, function, blocks=None):
    for name, g in container:
        if blocks is None or name in blocks:
            g.data[...] = as_matrices(function(points(container)))


def set_weiss_field(solver, one_body, blocks=None):
    """G₀ = 1 / (z − one_body(z))."""

    def weiss(z):
        values = as_matrices(one_body(z))
        return np.linalg.inv(z[:, None, None] * np.eye(values.shape[-1]) - values)

    fill(solver.G0_iw, weiss, blocks)


def positive(container, block="up"):
    """The positive Matsubara frequencies, and the matrices on them."""
    z = points(container)
    return z[z.imag > 0], container[block].data[z.imag > 0]


def distance(first, second):
    return max(np.abs(g.data - second[name].data).max() for name, g in first)


class Terms:
    """Iterates like an Operator. A term is a coefficient, then its creators and annihilators."""

    def __init__(self, *terms):
        self._terms = terms

    def __iter__(self):
        for coefficient, creators, annihilators in self._terms:
            daggers = [(True, list(mode)) for mode in creators]
            yield daggers + [(False, list(mode)) for mode in annihilators], coefficient


def operator(*terms):
    """A real Operator where there is one."""
    if not HAS_TRIQS:
        return Terms(*terms)
    total = CONTAINERS.operators.Operator()
    for monomial, coefficient in Terms(*terms):
        product = CONTAINERS.operators.Operator(1.0) * coefficient
        for dagger, mode in monomial:
            product *= (CONTAINERS.operators.c_dag if dagger else CONTAINERS.operators.c)(*mode)
        total += product
    return total


def density_density(strength, first, second):
    return strength, [first, second], [second, first]


def two_body_terms(tensor, mode=lambda spin, orbital: (spin, orbital), spins=("up", "down")):
    """Of ½ Σ tensor[a,b,c,d] d†_as d†_bt d_dt d_cs."""
    return [
        (tensor[a, b, c, d] / 2, [mode(s, a), mode(t, b)], [mode(t, d), mode(s, c)])
        for a, b, c, d in np.argwhere(np.abs(tensor) > 1e-13).tolist()
        for s in spins
        for t in spins
    ]


def kanamori_tensor(u, j):
    tensor = np.zeros((2,) * 4)
    for a, b in ((0, 1), (1, 0)):
        tensor[a, a, a, a], tensor[a, b, a, b] = u, u - 2 * j
        tensor[a, b, b, a] = tensor[a, a, b, b] = j
    return tensor
