"""The channels that are found, against the exact thermal G."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from mode_reference import DenseModes, kanamori, slater, with_spin
from triqs_ded import DiscreteBath
from triqs_ded._problem.arguments import make_problem
from triqs_ded._problem.symmetry import Symmetry

Z, BETA = np.array([0.4j, 1 + 0.5j]), 3.0
D_SHELL = [3.0, 5.0, 3.0]


def each_alone(*sets, n):
    """Sets of equal orbitals, with equal spins and a diagonal G."""
    return [[[spin * n + a] for spin in range(2) for a in equal] for equal in sets]


def random_tensor(seed, n):
    tensor = 0.3 * np.random.default_rng(seed).normal(size=(n,) * 4)
    tensor += tensor.transpose(1, 0, 3, 2)
    return tensor + tensor.transpose(2, 3, 0, 1)


def density_density(matrix):
    return np.einsum("ab,ac,bd->abcd", matrix, *[np.eye(len(matrix))] * 2)


def cubic_field_among_spherical_orbitals():
    levels = np.diag([-8.5, -9, -8, -9, -8.5])
    levels[0, 4] = levels[4, 0] = 0.5
    return levels


# The levels (one matrix or list for both spins, or one for each), U, the level of each orbital's
# bath site if there are any, and the channels.
CASES = {
    "one orbital": ([-1], kanamori(1, 2, 0), [0.3], each_alone([0], n=1)),
    "field": ({"up": [-1], "down": [-0.9]}, kanamori(1, 2, 0), [0.3], [[[0]], [[1]]]),
    "Kanamori": ([-2, -2], kanamori(2, 3, 0.4), [0.3, 0.3], each_alone([0, 1], n=2)),
    "unlike baths": ([-2, -2], kanamori(2, 3, 0.4), [0.3, 0.4], each_alone([0], [1], n=2)),
    "t2g": ([-3, -3, -3], kanamori(3, 3, 0.4), [], each_alone([0, 1, 2], n=3)),
    "split t2g": ([-3, -3.2, -3], kanamori(3, 3, 0.4), [], each_alone([0, 2], [1], n=3)),
    "hopping": ([[-2, 0.2], [0.2, -2]], kanamori(2, 3, 0.4), [0.3, 0.3], [[[0, 1], [2, 3]]]),
    "unlike neighbours": (
        [-2, -2, -2],
        density_density(np.array([[3, 1, 1.5], [1, 3, 1.5], [1.5, 1.5, 3]])),
        [],
        each_alone([0, 1], [2], n=3),
    ),
    "equal Hartree terms": (
        [-2, -2, -2],
        density_density(np.array([[3, 1, 1], [1, 2, 1.5], [1, 1.5, 2]])),
        [],
        each_alone([0], [1, 2], n=3),
    ),
    "random": ([-1, -1], random_tensor(0, 2), [0.3, 0.3], [[[0, 1], [2, 3]]]),
    "random atom": ([-1, -1, -1], random_tensor(1, 3), [], [[[0, 1, 2], [3, 4, 5]]]),
    "spherical": ([-9] * 5, slater(D_SHELL), [], each_alone(range(5), n=5)),
    "no crystal field": ([-9] * 5, slater(D_SHELL, True), [], each_alone(range(5), n=5)),
    "cubic": ([-9, -9, -8, -9, -8], slater(D_SHELL, True), [], each_alone([0, 1, 3], [2, 4], n=5)),
    "tetragonal": (
        [-9.2, -9, -8.3, -9, -8],
        slater(D_SHELL, True),
        [],
        each_alone([0], [1, 3], [2], [4], n=5),
    ),
    "tetragonal through the t2g alone": (
        [-9.2, -9, -8, -9, -8],
        slater(D_SHELL, True),
        [],
        each_alone([0], [1, 3], [2], [4], n=5),
    ),
    "orthorhombic": (
        [-9.2, -9.1, -8.3, -9, -8],
        slater(D_SHELL, True),
        [],
        [*each_alone([0], [1], [3], n=5), [[2, 4], [7, 9]]],
    ),
    "cubic in the spherical basis": (
        cubic_field_among_spherical_orbitals(),
        slater(D_SHELL),
        [],
        [[[0, 4], [5, 9]], *each_alone([1, 3], [2], n=5)],
    ),
}


def exact_green(levels, tensor, bath):
    by_spin = levels.values() if isinstance(levels, dict) else [levels] * 2
    h = block_diag(*(np.diag(x) if np.ndim(x) == 1 else x for x in by_spin))
    if bath:
        coupling = 0.4 * np.eye(len(h))
        h = np.block([[h, coupling], [coupling, np.diag(2 * bath)]])
    return DenseModes(h, with_spin(tensor)).green(Z, BETA)


def channels_of(levels, tensor, bath, tolerant):
    baths = [DiscreteBath([level], [0.4]) for level in bath] or None
    return Symmetry(make_problem(baths, levels, tensor, 0, BETA), tolerant=tolerant).channels


@pytest.mark.parametrize("name", CASES)
def test_the_channels_are_found_and_hold(name):
    *problem, expected = CASES[name]
    green = exact_green(*problem)
    for tolerant in (False, True):
        channels = channels_of(*problem, tolerant)
        assert sorted([sorted(each) for each in equal] for equal in channels) == sorted(expected)
        rebuilt = np.zeros_like(green)
        for equal in channels:
            for channel in equal:
                rebuilt[np.ix_([0, 1], channel, channel)] = green[:, equal[0]][:, :, equal[0]]
        np.testing.assert_allclose(rebuilt, green, rtol=0, atol=1e-10)


def test_nearly_equal_orbitals_are_equal_only_if_tolerated():
    problem = [-2, -2 + 1e-6], kanamori(2, 3, 0.4), [0.3, 0.3]
    assert channels_of(*problem, tolerant=True) == each_alone([0, 1], n=2)
    assert channels_of(*problem, tolerant=False) == each_alone([0], [1], n=2)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_the_unit_of_energy_does_not_matter(unit):
    for name in ("cubic", "orthorhombic", "cubic in the spherical basis"):
        levels, tensor, _, expected = CASES[name]
        problem = make_problem(None, unit * np.array(levels), unit * tensor, 0, BETA / unit)
        assert sorted(Symmetry(problem, tolerant=False).channels) == sorted(expected)
