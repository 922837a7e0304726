"""The reference problems, for the tests and for the benchmarks."""

from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np
from scipy.integrate import trapezoid
from scipy.signal import fftconvolve, find_peaks

import triqs_ded as ded

DATA = Path(__file__).resolve().parents[2] / "data"
PUBLIC = Path(__file__).resolve().parents[4] / "shared" / "public"
"""Files of github.com/TRIQS/benchmarks, which are not part of this project."""


@dataclass
class Case:
    inputs: dict
    wn: np.ndarray
    green: dict
    """G(iωₙ) by spin; the key None stands for both."""
    nrg: dict = field(default_factory=dict)

    def solve(self, **options):
        return ded.solve(**self.inputs, **options)

    def green_deviation(self, result):
        z = 1j * self.wn
        return np.max([np.abs(result.green(z, spin=s) - g) for s, g in self.green.items()], axis=0)

    def spectral_distance(self, result):
        w = self.nrg["w"]
        return trapezoid(np.abs(result.spectral_function(w) - self.nrg["A"]), w)


def count_peaks(spectrum, least=0.01):
    """Those that stand out by more than this share of the highest."""
    return len(find_peaks(spectrum, prominence=least * spectrum.max())[0])


def mott_bands(u, w):
    """A(ω) of the Mott insulator on the Bethe lattice with D = 1, to second order in 1 / U, after
    Eastwood, Gebhard, Kalinowski, Nishimoto and Noack (2003)."""
    e, u = -2 * np.cos(np.linspace(0, np.pi, 2001)), 2 * u
    x = (u / 2 + e - (e * e - 3) / (2 * u) + 3 * (2 * e**3 - 7 * e) / (8 * u * u)) / 2
    weights = (1 - e / u + 9 * (e * e - 1) / (4 * u * u)) / 2
    density = weights * np.sqrt(4 - e * e) / (2 * np.pi) / np.gradient(x, e)
    return np.interp(np.abs(w), x, density)


def second_order_rate(u, beta, w):
    """−Im Σ(ω) of a half-filled orbital in `Semicircle()`, whose G₀ is a semicircle too."""
    e, step = np.linspace(-4, 4, 16001, retstep=True)
    filled = np.sqrt(np.clip(1 - e * e, 0, None)) / np.pi * (1 - np.tanh(beta * e / 2))
    three = fftconvolve(fftconvolve(filled, filled, "same"), filled, "same") * step**2
    return np.pi * u * u * np.interp(w, e, three + three[::-1])


def nrg_case(name, noise=0.0):
    """At T > 0 the solver gets Δ(iωₙ) alone."""
    data = {key: value[()] for key, value in np.load(DATA / "nrg" / f"{name}.npz").items()}
    if np.isfinite(data["beta"]):
        scatter = np.random.default_rng(1).normal(size=(len(data["wn"]), 2)) @ [1, 1j]
        bath = ded.MatsubaraBath(data["wn"], data["Delta_iw"] + noise * scatter)
    elif "gamma" in data:
        bath = ded.FlatBand(data["gamma"], data["half_bandwidth"])
    elif "Delta_w" in data:
        bath = ded.RealAxisBath(data["w"], data["Delta_w"].imag)
    else:
        bath = ded.Semicircle(data["half_bandwidth"], data["coupling"])
    inputs = {"bath": bath, "eps_d": data["eps_d"], "U": data["U"], "beta": data["beta"]}
    return Case(inputs, data["wn"], {None: data["G_iw"]}, data)


def cthyb_case(name):
    data = np.load(DATA / "cthyb" / f"{name}.npz")
    wn, levels = data["wn"], data["eps_d"] if "eps_d" in data else [-data["mu"]]
    rows = zip(levels, data["G0_iw"], strict=True)
    baths = [ded.MatsubaraBath(wn, 1j * wn - level - 1 / g0) for level, g0 in rows]
    inputs = {key: float(data[key]) for key in ("U", "J", "beta")}
    return Case({"bath": baths, "eps_d": levels, **inputs}, wn, {None: data["G_iw"]})


def _cuprate_hybridization(z):
    rows = [line.split() for line in (PUBLIC / "La2CuO4" / "lco_hr.dat").read_text().splitlines()]
    n_vectors = int(rows[2][0])
    numbers = np.array([x for row in rows[3:] for x in row], float)
    degeneracy, hopping = numbers[:n_vectors], numbers[n_vectors:].reshape(-1, 7)
    on_lattice = np.zeros((41,) * 3)
    np.add.at(on_lattice, tuple(hopping[:, :3].astype(int).T), hopping[:, 5] / degeneracy)
    band = np.fft.fftn(on_lattice).real.ravel() - 12.79
    return z - 1 / np.array([np.mean(1 / (point - band)) for point in z])


def public_case(name):
    atom = {"eps_d": {"up": -2.2, "down": -1.8}, "U": 5.0, "beta": 5.0}
    inputs, hybridization = {
        "Hubbard_Atom": (atom, lambda z: 0 * z),
        "SIAM_Wide_Band": (atom, lambda z: 0 * z - 1j),
        "SIAM_Discrete_Bath": (atom, lambda z: 4 / z + 25 / (z - 4)),
        "La2CuO4": ({"eps_d": 0.0, "U": 3.6, "beta": 25.0}, _cuprate_hybridization),
    }[name]
    with h5py.File(next((PUBLIC / name).glob("*.h5"))) as file:
        both_signs = {spin: file[f"G/{spin}/data"][:, 0, 0] @ [1, 1j] for spin in ("up", "dn")}
    green = {spin: g[len(g) // 2 :] for spin, g in both_signs.items()}
    wn = np.pi / inputs["beta"] * (2 * np.arange(len(green["up"])) + 1)
    return Case({"bath": ded.MatsubaraBath(wn, hybridization(1j * wn)), **inputs}, wn, green)


def material_case(name):
    """Other people's QMC results for a diagonal bath."""
    data = np.load(PUBLIC / "cases" / f"{name}.npz")
    rows = np.einsum("waa->aw", data["Delta_iw"])
    inputs = {"eps_d": data["levels"], "U": data["U"], "beta": float(data["beta"])}
    inputs["bath"] = [ded.MatsubaraBath(data["wn"], delta) for delta in rows]
    return Case(inputs, data["wn"], {None: np.einsum("waa->aw", data["G_iw"])})


def joined(inputs, density, n_copies, joint=1e-3):
    """Copies of a one-orbital problem, which a faint interaction makes into one coupled model."""
    tensor = np.zeros((n_copies,) * 4)
    for a, b in np.ndindex(n_copies, n_copies):
        tensor[a, b, a, b] = inputs["U"] if a == b else joint
    level = inputs["eps_d"] - joint * (n_copies - 1) * density
    return inputs | {"bath": [inputs["bath"]] * n_copies, "eps_d": level, "U": tensor}


def joined_copies(name, n_copies):
    case = nrg_case(name)
    case.inputs = joined(case.inputs, case.nrg["n_d"], n_copies)
    return case


def matrix_case(noise=0.0):
    """Two Kanamori orbitals with a Δ that no rotation makes diagonal: the inputs, ωₙ and G."""
    data = np.load(DATA / "ed" / "matrix2_b20.npz")
    scatter = np.random.default_rng(1).normal(size=(*data["Delta_iw"].shape, 2)) @ [1, 1j]
    bath = ded.MatsubaraBath(data["wn"], data["Delta_iw"] + noise * scatter)
    inputs = {"bath": bath, "eps_d": data["levels"], "U": data["U"], "beta": float(data["beta"])}
    return inputs, data["wn"], data["G_iw"]


def random_unitary(n, seed):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n, 2)) @ [1, 1j])[0]


def in_basis(inputs, unitary):
    """A problem with equal spins, over the spin-orbitals that are the columns of `unitary`."""
    bath, both = inputs["bath"], np.eye(2)
    tensor = np.einsum("abcd,su,tv->satbucvd", inputs["U"], both, both)
    left, right = unitary.conj(), unitary
    return inputs | {
        "bath": ded.MatsubaraBath(bath.wn, left.T @ np.kron(both, bath.delta) @ right),
        "spin_orbitals": True,
        "eps_d": left.T @ np.kron(both, inputs["eps_d"]) @ right,
        "U": np.einsum(
            "abcd,ai,bj,ck,dl->ijkl",
            tensor.reshape((len(unitary),) * 4),
            *(left, left, right, right),
            optimize=True,
        ),
    }


def spin_orbit_coupling():
    """L·S of the t2g orbitals yz, xz and xy, with all up spins first. Its levels are −½ and 1."""
    a, b, c = np.ogrid[:3, :3, :3]
    moment = 0.5j * (a - b) * (b - c) * (c - a)
    pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    return np.einsum("kst,kab->satb", pauli / 2, moment).reshape(6, 6)


def spin_orbit_dimer():
    """Dimer_SOC of TRIQS/benchmarks: the one-body matrix of four flavors and their four bath
    levels, and the interaction. The flavors are the up spins of both sites, then the down spins."""
    t, a = 1.0, 1j
    hopping = [[0, t + a, 0, a], [t - a, 0, -a, 0], [0, a, 0, t + a], [-a, 0, t - a, 0]]
    levels = np.diag([0, 0.1, 0, 0.1]) - 0.25 * np.eye(4) - hopping
    bath = np.kron(np.eye(2), [[0.2, -0.1], [-0.1, 0.15]])
    pairs = np.kron([[0, 1], [1, 0]], np.ones((2, 2))) + 0.3 * np.kron(np.eye(2), 1 - np.eye(2))
    tensor = np.einsum("ab,ac,bd->abcd", pairs, np.eye(4), np.eye(4))
    return np.block([[levels, np.eye(4)], [np.eye(4), bath]]), tensor
