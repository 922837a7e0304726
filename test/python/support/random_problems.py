"""Random impurity problems, and what must hold for any of them."""

import warnings

import numpy as np

import triqs_ded as ded
from sparse_reference import SparseModel, by_spins, density_density, kanamori, star
from triqs_ded._results.diagnosis import sum_rule_shortfall

KINDS = ("flat", "semicircle", "gap", "peak", "van Hove", "pseudogap", "edge", "levels")
SPINS = ("up", "down")


def _tabulated(kind, rng):
    w = np.linspace(-6, 6, 241)
    centre, width = rng.uniform(-1, 1) * rng.integers(2), rng.uniform(0.5, 4)
    x = (w - centre) / width
    band = np.sqrt(np.clip(1 - x * x, 0, None))
    shape = {
        "gap": band * (np.abs(x) > rng.uniform(0.05, 0.6)),
        "peak": 0.1 * band + 5 * np.exp(-(((w - centre) / 0.05) ** 2)),
        "van Hove": (np.abs(x) < 1) * np.log(2 / (np.abs(x) + 1e-3)),
        "pseudogap": band * np.abs(x),
        "edge": (x > 0) * (x < 1) / np.sqrt(np.abs(x) + 1e-2),
    }
    return w, -shape[kind]


def random_bath(rng, unit, beta):
    """Δ(z) of width about `unit`, and −Δ(−z). At T > 0, some come as noisy Matsubara data."""
    kind = rng.choice(KINDS)
    if kind == "flat":
        pair = [ded.FlatBand(unit, unit * rng.choice([np.inf, 100, 2]))] * 2
    elif kind == "semicircle":
        pair = [ded.Semicircle(unit * 10 ** rng.uniform(-1, 1.5), unit * rng.uniform(0.3, 2))] * 2
    elif kind == "levels":
        n = rng.choice([0, 1, 3, 30])
        energies, couplings = 3 * unit * rng.normal(size=n), unit * rng.uniform(0, 1, n)
        pair = [ded.DiscreteBath(sign * energies, couplings) for sign in (1, -1)]
    else:
        w, imaginary = _tabulated(kind, rng)
        pair = [ded.RealAxisBath(unit * w, unit * imaginary[::step]) for step in (1, -1)]
    if beta == np.inf or rng.random() < 0.6:
        return pair
    wn = np.pi / beta * np.arange(1, 400, 2)
    delta = pair[0](1j * wn)
    noise = rng.choice([0, 1e-6, 1e-3]) * np.abs(delta).max()
    delta = delta + noise * rng.normal(size=(len(wn), 2)) @ [1, 1j]
    return [ded.MatsubaraBath(wn, values) for values in (delta, -delta.conj())]


def random_problem(seed):
    """The inputs of a solve, their unit of energy, and the mirror image of each bath."""
    rng = np.random.default_rng(seed)
    unit = 10 ** rng.uniform(-3, 3)
    beta = np.inf if rng.random() < 0.35 else 10 ** rng.uniform(-1.5, 3) / unit
    u = unit * rng.choice([rng.uniform(-8, 0), rng.uniform(0, 8), rng.uniform(8, 30)])
    level = -u / 2 + (abs(u) + 3 * unit) * rng.uniform(-1, 1) * (rng.random() < 0.75)
    bath, mirrored = random_bath(rng, unit, beta)
    inputs = {"bath": bath, "eps_d": level, "U": u, "beta": beta}
    inputs |= {"n_sites": int(rng.integers(2, 7)), "n_samples": 32}
    if beta * unit < 2:
        # Every state counts here, and the default would be no larger.
        inputs["n_sites"] = min(inputs["n_sites"], 4)
    variant = rng.random()
    if variant < 0.15:
        inputs["eps_d"] = {"up": level, "down": level + unit * 10 ** rng.uniform(-3, 0)}
    elif variant < 0.25:
        second, its_image = random_bath(rng, unit, beta)
        mirrored = [mirrored, its_image]
        inputs |= {"bath": [bath, second], "J": 0.15 * u}
        inputs |= {"eps_d": level - 0.6 * u, "n_sites": 2}
    elif variant < 0.35:
        inputs |= {
            "sampling": "independent",
            "n_samples": 200,
            "n_sites": min(inputs["n_sites"], 3 if beta * unit < 2 else 4),
        }
    return inputs, unit, mirrored


def solve(inputs):
    """The result, and whether it came with a warning about the sum rule."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ded.DEDWarning)
        result = ded.solve(**inputs, n_threads=1)
    return result, any("sum rule" in str(warning.message) for warning in caught)


def check_bounds(r):
    w = r.frequencies(151)
    for spin in SPINS:
        sigma, spectrum = r.sigma_real_axis(w, spin=spin), r.spectral_function(w, spin=spin)
        assert np.all(np.isfinite(sigma))
        assert np.all(sigma.imag <= 1e-12 * np.abs(sigma))
        assert np.all(spectrum >= -1e-9 * spectrum.max())
        far = 1e7j * w[-1]
        np.testing.assert_allclose(far * r.green(far, spin=spin), 1, atol=1e-5)
    assert np.all(np.abs(r.density - 1) <= 1 + 1e-9)
    assert np.all(r.double_occupancy >= np.maximum(r.density - 1, 0) - 1e-6)
    assert np.all(r.double_occupancy <= r.density / 2 + 1e-6)
    assert np.all((r.quasiparticle_weight >= 0) & (r.quasiparticle_weight <= 1 + 1e-9))


def check_sum_rule(r, warned, u, unit):
    """For one orbital, Σ → U n + U² n (1 − n) / z with the n of the other spin. The tail may fall
    short of that only by what the solver reports, and it must warn of a large loss."""
    slack, shares = 1e-4 * (1 + unit / abs(u)) ** 2, []
    for spin, other in zip(SPINS, SPINS[::-1], strict=True):
        (constant, weight), n = r.sigma_moments(spin=spin), r.occupations(spin=other)
        lost = n * (1 - n) - weight / u**2
        assert abs(constant - u * n) < 1e-4 * (abs(u) + unit)
        assert lost > -slack
        shares.append(lost / max(n * (1 - n), 1 / 16))
    assert max(shares) < 0.1 + 16 * slack or warned
    assert max(shares) > 0.1 - 16 * slack or not warned
    assert abs(max(shares) - sum_rule_shortfall(r._run.parts[0])) < 16 * slack


def assert_agree(first, second, error, size):
    """Within the error of their difference. That comes from few blocks, so it needs a wide margin
    to hold in thousands of comparisons; and samples are solved only to a fraction of `size`."""
    excess = np.abs(first - second) / (6 * error + 5e-3 * size)
    assert not np.any(excess > 1), f"off by {np.max(excess):.3g} times the tolerance"


def check_partner(r, inputs, unit, mirrored, holes):
    """Exchanges particles and holes of the spins in `holes`. For one spin, that reverses U."""
    u, given = inputs["U"], inputs["eps_d"]
    # The Hartree term of a full shell.
    full = 3 * u - 5 * inputs["J"] if "J" in inputs else u
    partner = inputs | {"bath": {}, "eps_d": {}, "U": u if len(holes) == 2 else -u}
    for spin, other in zip(SPINS, SPINS[::-1], strict=True):
        level = (given[spin] if isinstance(given, dict) else given) + full * (other in holes)
        partner["eps_d"][spin] = -level if spin in holes else level
        partner["bath"][spin] = mirrored if spin in holes else inputs["bath"]
    image, _ = solve(partner)
    z = np.pi / inputs["beta"] * 1j + unit * np.array([0.3j, 1j, 1 + 3j])
    for spin in SPINS:
        there = -z.conj() if spin in holes else z
        own, green = r.green(z, spin=spin), image.green(there, spin=spin)
        errors = [x.green(at, spin=spin, error="statistical") for x, at in ((r, z), (image, there))]
        green = -green.conj() if spin in holes else green
        assert_agree(own, green, np.hypot(*errors), np.abs(own))
    # ⟨(n↑ − ½)(n↓ − ½)⟩ changes its sign with each spin that is mirrored.
    own, other = (x.double_occupancy - x.density / 2 + 0.25 for x in (r, image))
    error = sum(x.errors.double_occupancy + x.errors.density / 2 for x in (r, image))
    assert_agree(own, (-1) ** len(holes) * other, error, 1)


def check_ensemble(seed):
    inputs, unit, mirrored = random_problem(seed)
    r, warned = solve(inputs)
    check_bounds(r)
    if seed % 7 == 0:
        # The summary's fits of the Kondo peak cost as much as the solve.
        assert "nan" not in str(r).split("Kondo")[0]
    if "J" not in inputs:
        check_sum_rule(r, warned, inputs["U"], unit)
    if seed % 6 == 0 or "J" in inputs:
        check_partner(r, inputs, unit, mirrored, SPINS)
    elif seed % 6 == 1:
        check_partner(r, inputs, unit, mirrored, ["down"])


def check_change_of_basis(seed):
    """Two orbitals with the same bath, whose levels and interaction are rotated together."""
    rng = np.random.default_rng(seed)
    beta = np.inf if rng.random() < 0.35 else 10 ** rng.uniform(0, 2)
    u = rng.uniform(1, 6) * rng.choice([1, 1, -1])
    j = u * rng.uniform(-0.1, 0.25)
    tensor = (kanamori if rng.random() < 0.5 else density_density)(2, u, j)
    splitting = rng.uniform(0.05, 0.5) * np.array([-1, 1])
    levels = np.diag(splitting - (3 * u - 5 * j) * rng.uniform(0.1, 0.9))
    angle = rng.uniform(0.3, 1.3)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    turned = np.einsum("ai,bj,ck,dl,ijkl->abcd", *[np.kron(np.eye(2), turn)] * 4, tensor)
    bath = random_bath(rng, 0.5, beta)[0]
    common = {"bath": [bath, bath], "beta": beta, "n_sites": 2, "n_samples": 256}
    first, _ = solve(common | {"eps_d": levels, "U": tensor})
    second, _ = solve(common | {"eps_d": turn @ levels @ turn.T, "U": turned})
    z = np.pi / beta * 1j + np.array([0.3j, 1j, 1 + 3j])
    noise, bias = (
        np.hypot(*(r.green(z, matrix=True, error=kind).max((0, 1)) for r in (first, second)))
        for kind in ("statistical", "finite_size")
    )
    # The lowest node depends a little on the basis, so the finite-size errors do not quite cancel.
    # In a gap only the diagonal G has its lone pole joined, which changes it by part of that error.
    error = noise + bias / (5 if first._run.parts[0].design.plan.gapped else 10)
    expected = np.einsum("ai,bj,ijz->abz", turn, turn, first.green(z, matrix=True))
    assert_agree(second.green(z, matrix=True), expected, error, np.abs(expected).max((0, 1)))


def random_discrete_model(seed):
    """Seven or eight sites. The crystal field competes with Hund's coupling, so that the energy
    has several minima among the sectors."""
    rng = np.random.default_rng(seed)
    n, n_sites = rng.choice([1, 2, 3, 4, 4, 5, 5, 5]), rng.choice([7, 7, 8])
    u = rng.uniform(2, 6) * rng.choice([1, 1, 1, -1])
    j = u * rng.uniform(0.1, 0.25) * rng.choice([1, 1, 1, -0.3])
    filling = rng.uniform(n - 1, n + 1.5)
    upper = np.arange(n) >= (n + 1) // 2
    levels = -(u - 2.5 * j) * (filling - 0.5) + upper * abs(j) * rng.uniform(0, 4.5)
    levels = np.diag(levels - 0.1 * rng.random(n) * rng.integers(2))
    if rng.random() < 0.25:
        levels += 0.2 * (np.eye(n, k=1) + np.eye(n, k=-1))
    field = rng.choice([0, 0, 0.05]) * np.eye(n)
    counts = np.bincount(n - 1 - np.arange(n_sites - n) % n, minlength=n)
    baths = [(rng.uniform(-3, 3, k), rng.uniform(0.2, 0.6, k)) for k in counts]
    tensor = (kanamori if rng.random() < 0.5 else density_density)(n, u, j)
    return np.array([levels - field, levels + field]), baths, tensor, rng.choice([np.inf, 200.0])


def check_discrete_model(levels, baths, tensor, beta, sampled):
    """If `sampled`, the last bath has each level split in two by a hair. It then counts as too
    large for its sites, and each sample is the same model, but found as samples are."""
    model = SparseModel(star(levels, baths), by_spins(tensor), beta)
    inputs = {"eps_d": dict(zip(SPINS, levels, strict=True)), "U": tensor, "beta": beta}
    inputs |= {"bath": [ded.DiscreteBath(*bath) for bath in baths]}
    energies, couplings = baths[-1]
    inputs["n_sites"] = 1 + len(energies)
    if sampled:
        split = np.add.outer(energies, [-1e-4, 1e-4]).ravel()
        inputs["bath"][-1] = ded.DiscreteBath(split, np.repeat(couplings, 2) / np.sqrt(2))
        inputs |= {"n_samples": 1, "constraint": False}
    r, _ = solve(inputs)
    assert r.sampling == ("matched" if sampled else "exact")
    tolerance, z = 1e-2 if sampled else 1e-4, np.array([0.5j, 1 + 1j])
    found = [*(r.occupations(spin=spin) for spin in SPINS), r.double_occupancy]
    np.testing.assert_allclose(found, model.occupations(), atol=tolerance)
    for spin, orbital in ((0, 0), (1, len(baths) - 1)):
        green = r.green(z, spin=SPINS[spin])[orbital]
        np.testing.assert_allclose(green, model.green(z, spin, orbital), atol=tolerance)


def check_problem(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ded.DEDWarning)
        if seed % 20 == 19:
            check_discrete_model(*random_discrete_model(seed), sampled=seed % 80 != 19)
        elif seed % 20 == 9:
            check_change_of_basis(seed)
        else:
            check_ensemble(seed)
