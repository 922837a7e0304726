"""Archives whose bath is a matrix."""

import shutil

import h5py
import numpy as np
import pytest

from cli_support import ARCHIVE, WN, refusal, run
from mode_reference import DenseModes, kanamori, with_spin

Z = 1j * np.r_[-WN[::-1], WN]
ENERGIES = np.array([-0.5, 0.4])
COUPLINGS = np.array([[0.5, 0.2j], [0.3, 0.6]])
DELTA = np.einsum("ak,bk,zk->zab", COUPLINGS, COUPLINGS.conj(), 1 / (Z[:, None] - ENERGIES))
LEVELS = np.array([[-1.0, 0.1 + 0.2j], [0.1 - 0.2j, -0.6]])
SOLVE = "solve --U 2 --delta copy.h5 --n-iw 40 --n-w 21 --n-threads 1"


def store(matrices, names=("up", "down")):
    shutil.copyfile(ARCHIVE, "copy.h5")
    with h5py.File("copy.h5", "a") as file:
        blocks = file["Delta_iw"]
        attributes = dict(blocks["up/data"].attrs)
        del blocks["up/data"], blocks["down"]
        blocks["up/data"] = np.stack([matrices.real, matrices.imag], axis=-1)
        blocks["up/data"].attrs.update(attributes)
        blocks.move("up", "template")
        for name in names:
            blocks.copy("template", name)
        del blocks["template"]


def star(levels):
    return np.block([[levels, COUPLINGS], [COUPLINGS.conj().T, np.diag(ENERGIES)]])


def column(name):
    table = np.genfromtxt("ded_matsubara.dat", names=True)
    return table[f"Re_{name}"] + 1j * table[f"Im_{name}"]


@pytest.mark.parametrize("quantity", ["delta", "g0"])
def test_two_orbitals_with_one_bath(quantity):
    weiss = np.linalg.inv(Z[:, None, None] * np.eye(2) - LEVELS - DELTA)
    levels = LEVELS if quantity == "g0" else np.diag([-1.0, -0.6])
    store(weiss if quantity == "g0" else DELTA)
    flags = "--quantity g0" if quantity == "g0" else "--eps-d -1 -0.6"
    outcome = run(f"{SOLVE} --J 0.3 --path Delta_iw {flags} --formats table")
    assert (outcome.code, outcome.err) == (0, "")
    assert "a 2 x 2 matrix" in outcome.out
    order = [0, 1, 4, 5, 2, 3, 6, 7]
    one_body = np.kron(np.eye(2), star(levels))[order][:, order]
    exact = DenseModes(one_body, with_spin(kanamori(2, 2, 0.3))).green(1j * WN, 20)
    for name, element in (("G_1", (1, 1)), ("G_0_1", (0, 1)), ("G_1_0", (1, 0))):
        np.testing.assert_allclose(column(name), exact[(..., *element)], atol=1e-6)


def test_a_block_of_spin_orbitals():
    store(DELTA, ["ud"])
    line = f"{SOLVE} --path Delta_iw --eps-d -1"
    assert "give --spin-orbitals" in refusal(line)
    assert run(f"{line} --spin-orbitals --orbital 1 0").code == 0
    exact = DenseModes(star(-np.eye(2)), with_spin(kanamori(1, 2, 0))).green(1j * WN, 20)
    np.testing.assert_allclose(column("G_up"), exact[:, 1, 1], atol=1e-6)
    np.testing.assert_allclose(column("G_up_down"), exact[:, 1, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("matrices", "flags", "cause"),
    [
        (DELTA, "--spin-orbitals", "goes with one block"),
        (DELTA, "--spin-orbitals --block up --orbital 0", "both spins of each orbital"),
        (DELTA, "--orbital 1", "give --orbital both of them"),
        (DELTA * [[1, 5], [5, 1]], "", "not causal"),
        (DELTA * [[1, 1], [0, 1]], "", "violates F(-iw) = F(iw)^dagger"),
    ],
)
def test_what_is_unfit_is_refused(matrices, flags, cause):
    store(matrices)
    assert cause in refusal(f"{SOLVE} --path Delta_iw --eps-d -1 {flags}")
