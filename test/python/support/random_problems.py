"""Random impurity problems, and what must hold for any of them."""

import warnings

import numpy as np

import triqs_ded as ded

KINDS = ("flat", "semicircle", "gap", "peak", "van Hove", "pseudogap", "edge", "levels")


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
    """Of width about `unit`. At T > 0, some come as noisy Matsubara data."""
    kind = rng.choice(KINDS)
    if kind == "flat":
        bath = ded.FlatBand(unit, unit * rng.choice([np.inf, 100, 2]))
    elif kind == "semicircle":
        bath = ded.Semicircle(unit * 10 ** rng.uniform(-1, 1.5), unit * rng.uniform(0.3, 2))
    elif kind == "levels":
        n = rng.choice([0, 1, 3, 30])
        bath = ded.DiscreteBath(3 * unit * rng.normal(size=n), unit * rng.uniform(0, 1, n))
    else:
        w, imaginary = _tabulated(kind, rng)
        bath = ded.RealAxisBath(unit * w, unit * imaginary)
    if beta == np.inf or rng.random() < 0.6:
        return bath
    wn = np.pi / beta * np.arange(1, 400, 2)
    delta = bath(1j * wn)
    noise = rng.choice([0, 1e-6, 1e-3]) * np.abs(delta).max()
    return ded.MatsubaraBath(wn, delta + noise * rng.normal(size=(len(wn), 2)) @ [1, 1j])


def random_problem(seed):
    rng = np.random.default_rng(seed)
    unit = 10 ** rng.uniform(-3, 3)
    beta = np.inf if rng.random() < 0.35 else 10 ** rng.uniform(-1.5, 3) / unit
    u = unit * rng.choice([rng.uniform(-8, 0), rng.uniform(0, 8), rng.uniform(8, 30)])
    level = -u / 2 + (abs(u) + 3 * unit) * rng.uniform(-1, 1) * (rng.random() < 0.75)
    inputs = {"bath": random_bath(rng, unit, beta), "eps_d": level, "U": u, "beta": beta}
    inputs |= {"n_sites": int(rng.integers(2, 7)), "n_samples": 32}
    if beta * unit < 2:
        # Every state counts here, and the default would be no larger.
        inputs["n_sites"] = min(inputs["n_sites"], 4)
    variant = rng.random()
    if variant < 0.15:
        inputs["eps_d"] = {"up": level, "down": level + unit * 10 ** rng.uniform(-3, 0)}
    elif variant < 0.25:
        inputs |= {"bath": [inputs["bath"], random_bath(rng, unit, beta)], "J": 0.15 * u}
        inputs |= {"eps_d": level - 0.6 * u, "n_sites": 2}
    elif variant < 0.35:
        inputs |= {
            "sampling": "independent",
            "n_samples": 200,
            "n_sites": min(inputs["n_sites"], 4),
        }
    return inputs, unit


def check_problem(seed):
    inputs, unit = random_problem(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ded.DEDWarning)
        r = ded.solve(**inputs)
        assert "nan" not in str(r).split("Kondo")[0]
        w, scale = r.frequencies(301), abs(inputs["U"]) + unit
        for spin in ("up", "down"):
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
        if "J" in inputs:
            return
        # Each sample has Σ → U n + U² n (1 − n) / z, and the mean of n (1 − n) is at most this.
        constant, weight = r.sigma_moments(spin="up")
        n = r.occupations(spin="down")
        assert abs(constant - inputs["U"] * n) < 1e-4 * scale
        assert weight < inputs["U"] ** 2 * n * (1 - n) + 1e-4 * scale**2
