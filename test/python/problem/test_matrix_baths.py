import pickle

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import unitary_group

import triqs_ded as ded

Z = np.array([0.16j, 0.3 + 0.6j, -2 + 1j, 40j])
WN = np.pi / 20 * np.arange(1, 400, 2)
SPARSE = np.pi / 100 * (2 * np.unique(np.geomspace(1, 3000, 18).astype(int)) - 1)
W = np.linspace(-3, 3, 1201)

METAL = [(0, 1, 0.5), (0.3, 2, 0.6), (-0.5, 1, 0.4), (1, 0.7, 0.3)]
GAPPED = [(-1.5, 1, 0.5), (1.5, 1, 0.6), (-1.2, 0.7, 0.4), (1.3, 0.7, 0.3)]
UNEQUAL = [(0, 0.05, 0.025), (0, 10, 5), (0.1, 1, 0.5)]


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def random_array(shape, seed=0, real=False):
    parts = np.random.default_rng(seed).normal(size=(2, *shape))
    return parts[0] if real else parts[0] + 1j * parts[1]


def bands(z, shapes=METAL, size=3, real=False):
    """Semicircles (centre, half width, coupling), each coupled to a random orbital."""
    vectors = random_array((len(shapes), size), real=real)
    vectors /= np.linalg.norm(vectors, axis=1)[:, None]
    return sum(
        ded.Semicircle(width, coupling)(z - centre)[:, None, None] * np.outer(v, v.conj())
        for (centre, width, coupling), v in zip(shapes, vectors, strict=True)
    )


def resolvent(z, hamiltonian, couplings):
    inverse = np.linalg.inv(z[:, None, None] * np.eye(len(hamiltonian)) - hamiltonian)
    return couplings.T @ inverse @ couplings.conj()


def direct_sum(*blocks):
    return np.array([block_diag(*row) for row in zip(*blocks, strict=True)])


def noisy(delta, amplitude=1e-4):
    return delta + amplitude * random_array(delta.shape, seed=5)


def sets(bath):
    return [orbitals for orbitals, _ in bath._blocks()]


def assert_causal(bath):
    values = bath(np.linspace(-4, 4, 161) + 1e-3j)
    assert np.linalg.eigvalsh((values - dagger(values)) / 2j).max() < 1e-12


@pytest.mark.parametrize("real", [True, False])
def test_discrete_bath_has_the_fewest_levels(real):
    energies = np.array([0.5, -1, 0.5, 0.5, 2, -1])
    couplings = random_array((6, 2), real=real) * np.exp(1j * np.arange(6))[:, None]
    couplings[5] = 2j * couplings[1]
    bath = ded.DiscreteBath(energies, couplings)
    np.testing.assert_allclose(bath(Z), resolvent(Z, np.diag(energies), couplings), atol=1e-13)
    assert bath._levels.energies.tolist() == [-1, 0.5, 0.5, 2]
    assert bath._is_real == np.isrealobj(bath._levels.couplings) == real
    assert bath._blocks() == [([0, 1], bath)]


def test_discrete_bath_splits_where_degenerate_levels_cancel():
    couplings = np.c_[0.7 * unitary_group.rvs(2, random_state=1), [0, 0]]
    bath = ded.DiscreteBath([0.3, 0.3], couplings)
    first, second, third = (block for _, block in bath._blocks())
    assert first is second
    assert first._size is None
    assert len(third._levels.energies) == 0
    np.testing.assert_allclose(bath(Z), resolvent(Z, 0.3 * np.eye(2), couplings), atol=1e-13)
    assert not ded.DiscreteBath([], np.empty((0, 2)))(Z).any()


@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.parametrize("rotated", [False, True])
def test_few_matrix_poles_are_recognized(rank, rotated):
    hamiltonian = np.kron(np.eye(2), [[0.2, -0.1], [-0.1, 0.15]])
    couplings = np.kron(np.eye(2), np.eye(2) if rank == 2 else [[1, 1], [0.5, 0.5]])
    if rotated:
        couplings = couplings @ unitary_group.rvs(4, random_state=3)
    wn = np.pi / 5 * np.arange(1, 200, 2)
    bath = ded.MatsubaraBath(wn, resolvent(1j * wn, hamiltonian, couplings))
    assert sets(bath) == ([[0, 1, 2, 3]] if rotated else [[0, 1], [2, 3]])
    assert bath._is_real != rotated
    assert not bath._has_temperature
    energies = np.concatenate([block._levels.energies for _, block in bath._blocks()])
    np.testing.assert_allclose(np.sort(energies), np.linalg.eigvalsh(hamiltonian), atol=1e-9)
    np.testing.assert_allclose(bath(Z), resolvent(Z, hamiltonian, couplings), atol=1e-8)


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize(
    ("shapes", "wn"),
    [(METAL, WN), (METAL[:2], WN), (GAPPED, WN), (UNEQUAL, WN), (METAL, SPARSE), (METAL, WN[:8])],
    ids=["metal", "rank two", "gapped", "unequal", "sparse", "short"],
)
def test_continuum_is_reproduced_and_causal(shapes, wn, noise):
    constant = random_array((3, 3), seed=2)
    exact = bands(1j * wn, shapes) + 0.1 * (constant + dagger(constant))
    bath = ded.MatsubaraBath(wn, noisy(exact, noise))
    size = np.abs(bands(1j * wn, shapes)).max()
    assert np.abs(bath(1j * wn) - exact).max() < 1.5e-4 * size + 6 * noise
    assert bath.input_change > noise
    assert_causal(bath)


def test_many_poles_are_fitted_as_a_continuum():
    energies, couplings = np.linspace(-2, 1.7, 14), 0.3 * random_array((14, 3))
    exact = resolvent(1j * WN, np.diag(energies), couplings)
    assert ded.MatsubaraBath(WN, exact).input_change < 1e-3 * np.abs(exact).max()


def test_a_gap_stays_empty_and_a_null_space_stays_null():
    delta = bands(1j * WN, GAPPED[:2])
    bath = ded.MatsubaraBath(WN, delta)
    in_gap = bath(np.array([-0.2, 0, 0.2]) + 1e-9j)
    assert np.abs(in_gap - dagger(in_gap)).max() < 1e-5
    null = np.linalg.svd(delta[0])[2][-1].conj()
    assert np.abs(bath(Z) @ null).max() < 1e-14
    values = ded.MatsubaraBath(WN, noisy(delta))(Z)
    assert np.linalg.svd(values[0] - values[1])[1][-1] < 1e-14


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_fit_is_covariant(noise):
    delta, u = noisy(bands(1j * WN), noise), unitary_group.rvs(3, random_state=1)
    reversed_in_time = ded.MatsubaraBath(WN, u @ delta.swapaxes(1, 2) @ dagger(u))
    expected = u @ ded.MatsubaraBath(WN, delta)(Z).swapaxes(1, 2) @ dagger(u)
    np.testing.assert_allclose(reversed_in_time(Z), expected, atol=1e-9, rtol=0)


def test_kramers_pairs_stay_degenerate():
    half, u = noisy(bands(1j * WN, size=2)), unitary_group.rvs(4, random_state=2)
    values = ded.MatsubaraBath(WN, u @ direct_sum(half, half.swapaxes(1, 2)) @ dagger(u))(Z)
    spectrum = np.linalg.eigvalsh(values + dagger(values))
    np.testing.assert_allclose(spectrum[:, ::2], spectrum[:, 1::2], atol=1e-9, rtol=0)


def test_fit_changes_continuously_and_does_not_follow_the_noise():
    exact = bands(1j * WN[:40], size=2)
    amplitudes = np.geomspace(3e-6, 1e-4, 12)
    fits = [ded.MatsubaraBath(WN[:40], noisy(exact, x))(1j * WN[:40]) for x in amplitudes]
    assert np.all(np.abs(np.diff(fits, axis=0)).max(axis=(1, 2, 3)) < 8 * np.diff(amplitudes))
    near_zero = np.array([0.01j])
    bath = ded.MatsubaraBath(WN[:40], noisy(exact, 3e-5))
    np.testing.assert_allclose(bath(near_zero), bands(near_zero, size=2), atol=0.03)


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize(
    ("kind", "axis", "z"), [(ded.MatsubaraBath, WN, 1j * WN), (ded.RealAxisBath, W, W + 1e-14j)]
)
def test_tables_split_into_blocks(kind, axis, z, noise):
    order = np.array([0, 2, 1, 3, 4, 5])
    hopping = np.zeros((6, 6), complex)
    hopping[0, 4], hopping[4, 0] = 0.2j, -0.2j

    def exact(z):
        pair, single = bands(z, size=2, real=True), bands(z, size=1)
        return direct_sum(pair, pair, single, 0 * single + 0.3)[:, order][:, :, order] + hopping

    bath = kind(axis, noisy(exact(z), noise))
    assert sets(bath) == [[0, 2], [1, 3], [4], [5]]
    first, second, single, atom = (block for _, block in bath._blocks())
    assert (first is second) == (noise == 0)
    assert all(type(block) is kind for block in (first, single, atom))
    assert (bath._size, first._size, single._size) == (6, 2, None)
    assert first._blocks() == [([0, 1], first)]
    assert first._is_real
    assert not bath._is_real
    np.testing.assert_array_equal(first(Z), first(Z).swapaxes(1, 2))
    assert len(atom._levels.energies) == 0
    np.testing.assert_allclose(bath._between_blocks, hopping, atol=1e-12 + noise, rtol=0)
    assert np.count_nonzero(bath._between_blocks) == 2
    np.testing.assert_allclose(bath(Z), exact(Z), atol=1e-3)


@pytest.mark.parametrize(
    ("strength", "noise", "joined"),
    [(1e-6, 0, False), (1e-4, 0, True), (1e-4, 1e-4, False), (1e-2, 1e-4, True)],
)
def test_a_faint_link_joins_nothing(strength, noise, joined):
    delta = bands(1j * WN, size=1) * np.array([[1, strength], [strength, 1]])
    bath = ded.MatsubaraBath(WN, noisy(delta, noise))
    assert len(bath._blocks()) == (1 if joined else 2)
    assert joined or bath.input_change > 0.9 * np.abs(delta[:, 0, 1]).max()


@pytest.mark.parametrize("case", ["imaginary part", "complex", "cut off", "dense"])
def test_real_axis_table_gives_its_hilbert_transform(case):
    real = case == "imaginary part"
    w = {"cut off": W[400:800], "dense": np.linspace(-3, 3, 6001)}.get(case, W)
    constant = 0 if real else np.array([[0.1, 0.2j, 0], [-0.2j, 0, 0], [0, 0, -0.3]])
    delta = bands(w + 1e-14j, real=real) + constant
    bath = ded.RealAxisBath(w, delta.imag if real else delta)
    z, tolerance = (Z[:2], 2e-3) if case == "cut off" else (Z, 2e-4)
    np.testing.assert_allclose(bath(z), bands(z, real=real) + constant, atol=tolerance)
    assert_causal(bath)


MAKERS = {
    "discrete": lambda: ded.DiscreteBath([0, 1, 2], random_array((3, 2))),
    "discrete 1 x 1": lambda: ded.DiscreteBath([0, 1], [[1j], [2]]),
    "poles": lambda: ded.MatsubaraBath(WN, resolvent(1j * WN, np.eye(1), random_array((1, 2)))),
    "continuum": lambda: ded.MatsubaraBath(WN, bands(1j * WN, size=2)),
    "1 x 1": lambda: ded.MatsubaraBath(WN, bands(1j * WN, size=1)),
    "blocks": lambda: ded.MatsubaraBath(WN, bands(1j * WN, size=1) * np.diag([1, 0, 1]) + 0.1),
    "real axis": lambda: ded.RealAxisBath(W, bands(W + 1e-14j)),
    "real blocks": lambda: ded.RealAxisBath(W, bands(W + 1e-14j).imag * np.diag([1, 0, 1])),
}


@pytest.mark.parametrize("name", MAKERS)
def test_state_and_pickle_give_the_same_bath(name):
    bath = MAKERS[name]()
    size = bath._size
    assert bath(1j).shape == (size, size)
    assert bath(Z.reshape(2, 2)).shape == (2, 2, size, size)
    assert f"{size} x {size}" in repr(bath)

    def traits(x):
        blocks = [block for _, block in x._blocks()]
        shared = [(blocks.index(block), block._levels is None) for block in blocks]
        return repr(x), x._scale, x._is_real, x.input_change, sets(x), shared

    for copy in (type(bath)._restore(bath._state()), pickle.loads(pickle.dumps(bath))):
        np.testing.assert_array_equal(copy(Z), bath(Z))
        assert traits(copy) == traits(bath)


PAIR, REAL_PAIR = bands(1j * WN, size=2), bands(W + 1e-14j, size=2, real=True)
UPPER = np.array([[0, 1], [0, 0]])
OVERLAP = 0.05j * WN[:, None, None] * (UPPER + UPPER.T)


@pytest.mark.parametrize(
    ("kind", "axis", "values", "message"),
    [
        (ded.MatsubaraBath, WN, -PAIR, r"not causal: along the orbital .* \+0\.\d"),
        (ded.MatsubaraBath, WN, PAIR * np.diag([1, -1]), r"orbitals \[1\], delta is not causal"),
        (ded.MatsubaraBath, WN, PAIR + 0.1 * UPPER, r"Hermitian.*\+0\.0\d.*delta\[:, \d, \d\]"),
        (ded.MatsubaraBath, WN, PAIR + OVERLAP, r"0\.05 i wn.*orthonormal"),
        (ded.MatsubaraBath, WN, PAIR[:, :1], r"shape \(200, 1, 2\)"),
        (ded.MatsubaraBath, WN, PAIR[1:], "length 199"),
        (ded.RealAxisBath, W, REAL_PAIR + 0.2 * UPPER, r"not causal.*\+0\.1.*delta\[:, 0, 1\]"),
        (ded.RealAxisBath, W, REAL_PAIR.imag + 0.2 * UPPER, r"delta\[:, 0, 1\] differs.* 0\.2"),
        (ded.DiscreteBath, [0, 1], np.ones((3, 2)), r"couplings\[level, orbital\]"),
    ],
)
def test_bad_matrices_are_refused(kind, axis, values, message):
    with pytest.raises(ValueError, match=message):
        kind(axis, values)
