"""Tables with rounded frequencies, imaginary times, several functions or a shifted G₀."""

import re
from pathlib import Path

import numpy as np
import pytest

import triqs_ded as ded
from cli_support import SMALL, WN, W, refusal, run, semicircle
from triqs_ded._interfaces.cli import commands

PROBE = 1j * np.array([0.3, 1.0, 3.0])
CENTRES = [0.2, -0.3, 0.0, 0.4]
DELTAS = [semicircle(1j * WN, centre) for centre in CENTRES]
PARTS = [np.c_[delta.real, delta.imag] for delta in DELTAS]
SOLVE = f"solve --U 2 --delta delta.dat {SMALL}"


def save(table, header="", fmt="%.10f"):
    np.savetxt("delta.dat", table, fmt=fmt, header=header)


@pytest.fixture
def posed(monkeypatch):
    """Runs a dry run, and returns the problem that it was given and the warnings."""

    def posed(flags):
        problems = []
        monkeypatch.setattr(commands, "check_solve", lambda problem, *_: problems.append(problem))
        code, _, err = run(f"{SOLVE} --dry-run {flags}")
        assert code == 0, err
        return problems[0], err

    return posed


def assert_baths(problem, centres, atol=1e-3):
    found = np.diagonal(problem.hybridization(PROBE), axis1=1, axis2=2)
    np.testing.assert_allclose(found, semicircle(PROBE[:, None], np.array(centres)), atol=atol)


def advice(flags, condition):
    """The flags that the refusal offers under this condition."""
    message = refusal(f"{SOLVE} {flags}")
    return re.search(
        rf"((?:--[a-z-]+ (?:(?:\d+|[a-z]+(?:,[a-z]+)+|tau|negate) )*)+){condition}", message
    )[1]


@pytest.mark.parametrize(
    ("beta", "flags"), [(40, ""), (40, "--beta 40"), (38.68, "--beta 38.68"), (1 / 0.03, "")]
)
@pytest.mark.parametrize("header", ["", "wn ReDelta ImDelta"])
def test_frequencies_count_to_their_printed_digits(beta, flags, header, posed):
    wn = (2 * np.arange(8) + 1) * np.pi / beta
    delta = semicircle(1j * wn)
    save(np.c_[wn, delta.real, delta.imag], header, ["%.3f", "%.6f", "%.6f"])
    problem, err = posed(f"--eps-d -1 {flags}")
    assert (problem.beta, err) == (pytest.approx(beta, rel=1e-12), "")
    np.testing.assert_allclose(problem.baths[0].bath.wn, wn, rtol=1e-12)


def test_matsubara_data_at_zero_temperature_say_so(posed):
    wn = np.geomspace(0.05, 20, 30)
    save(np.c_[wn, semicircle(1j * wn).real, semicircle(1j * wn).imag], "wn Re Im")
    assert "solving at T = 0" in posed("--eps-d -1")[1]
    assert posed("--eps-d -1 --beta inf")[1] == ""
    assert "or --beta inf" in refusal(f"{SOLVE} --eps-d -1 --beta 20")


def in_time(tau, beta=10):
    """Of the semicircle, by Gauss-Chebyshev quadrature."""
    angles = np.pi * np.arange(1, 200) / 200
    energies, weights = 0.2 + np.cos(angles), np.sin(angles) ** 2 / 400
    return -np.exp(-np.outer(tau, energies)) @ (weights / (1 + np.exp(-beta * energies)))


@pytest.mark.parametrize("count", [11, 31, 2001])
def test_a_function_of_imaginary_time(count, posed):
    tau = np.linspace(0, 10, count)
    save(np.c_[tau, in_time(tau)], "tau Delta(tau)", ["%.4f", "%.8f"])
    problem, _ = posed("--eps-d -1")
    assert problem.beta == 10
    assert_baths(problem, [0.2, 0.2])
    assert "omit --axis" in refusal(f"{SOLVE} --eps-d -1 --axis real")


def test_imaginary_times_without_a_header_and_with_the_other_sign(posed):
    tau = np.linspace(0, 10, 101)
    save(np.c_[tau, -in_time(tau)])
    flags = "--eps-d -1 " + advice("--eps-d -1", "if they are imaginary times")
    assert_baths(posed(flags + advice(flags, "if it is defined"))[0], [0.2, 0.2])


@pytest.mark.parametrize(
    ("tau", "flags", "cause"),
    [
        (np.arange(100) / 10, "", "add the row of tau = 10"),
        (np.arange(100) / 10, "--beta 10", "must end at beta = 10"),
        (np.arange(11.0), "--beta 5", "multiply the times by 0.5"),
        (np.arange(11.0), "--sign conjugate", "--sign negate"),
        (np.arange(100) / 10 + 0.05, "", "even steps from 0"),
        (np.linspace(0, 1, 50) ** 2 * 10, "", "even steps from 0"),
    ],
)
def test_times_that_do_not_span_beta_are_refused(tau, flags, cause):
    save(np.c_[tau, in_time(tau)], "tau Delta")
    assert cause in refusal(f"{SOLVE} --eps-d -1 {flags}")


@pytest.mark.parametrize(
    ("header", "centres"),
    [
        ("wn ReDelta_up ImDelta_up ReDelta_dn ImDelta_dn", [0.2, -0.3]),
        ("wn Re(down) Im(down) Re(up) Im(up)", [-0.3, 0.2]),
        ("wn re_up0 im_up0 re_dn0 im_dn0 re_up1 im_up1 re_dn1 im_dn1", [0.2, 0.0, -0.3, 0.4]),
    ],
)
def test_named_spins_need_no_flag(header, centres, posed):
    save(np.c_[(WN, *PARTS[: len(centres)])], header)
    assert_baths(posed("--eps-d -1")[0], centres)


BLOCKS = np.array([np.c_[np.full(len(WN), k + 1), WN, parts] for k, parts in enumerate(PARTS)])
LAYOUTS = {
    "stacked": (BLOCKS.reshape(-1, 4)[:, 1:], ""),
    "numbered and padded": (np.pad(BLOCKS.reshape(-1, 4), ((0, 0), (0, 2))), ""),
    "interleaved": (BLOCKS.swapaxes(0, 1).reshape(-1, 4), ""),
    "side by side": (np.c_[(WN, *PARTS)], "wn" + "".join(f" Re_{k} Im_{k}" for k in "abcd")),
}


@pytest.mark.parametrize(
    ("layout", "condition", "centres"),
    [
        ("stacked", "if they are orbitals", CENTRES * 2),
        ("numbered and padded", "if they are spins", CENTRES),
        ("interleaved", "if the spins alternate", [0.2, 0.0, -0.3, 0.4]),
        ("side by side", "if they are spins", CENTRES),
        ("side by side", "for the first alone", [0.2, 0.2]),
    ],
)
def test_the_advice_on_several_functions_works_as_printed(layout, condition, centres, posed):
    save(*LAYOUTS[layout])
    assert_baths(posed("--eps-d -1 " + advice("--eps-d -1", condition))[0], centres)


def test_functions_side_by_side_without_a_header(posed):
    save(np.c_[WN, PARTS[0], PARTS[1]])
    flags = "--eps-d -1 " + advice("--eps-d -1", "for 2 spins or orbitals")
    assert_baths(posed(flags + advice(flags, "if they are spins"))[0], [0.2, -0.3])


def test_advice_on_the_sign_keeps_the_order_of_the_columns(posed):
    save(np.c_[-semicircle(W).imag, W], "ImDelta w")
    flags = advice("--eps-d -1", "if it is -Im Delta,")
    assert_baths(posed(f"--eps-d -1 {flags}")[0], [0.2, 0.2], atol=5e-3)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("wn ReG ImG ReDelta ImDelta ReSigma ImSigma", "--orbital 1"),
        ("wn Re_00 Im_00 Re_01 Im_01 Re_11 Im_11", "off-diagonal element 01"),
    ],
)
def test_what_are_no_orbitals_is_not_read_as_such(header, cause):
    save(np.c_[(WN, *PARTS[:3])], header)
    assert cause in refusal(f"{SOLVE} --eps-d -1 --orbital 0 1 2")


def test_stacked_functions_on_different_frequencies():
    save(np.r_[BLOCKS[0], BLOCKS[1, :-3]][:, 1:])
    assert "line 41" in (message := refusal(f"{SOLVE} --eps-d -1"))
    assert "If another function starts here" in message


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_a_g0_that_holds_the_hartree_shift():
    g0 = 1 / (1j * WN - DELTAS[2])
    save(np.c_[WN, g0.real, g0.imag], "wn ReG0 ImG0")
    assert "--hartree-shift 1 if G0 holds" in run(f"{SOLVE} --dry-run").err
    assert run(f"{SOLVE} --hartree-shift 1 --formats h5").code == 0
    expected = ded.solve(ded.Semicircle(), -1, 2, beta=20, n_sites=3, n_samples=32)
    np.testing.assert_allclose(ded.load("ded.h5").green(PROBE), expected.green(PROBE), atol=2e-3)
    Path("delta.dat").write_text(Path("delta.dat").read_text().replace("G0", "Delta"))
    assert "goes with a G0" in refusal(f"{SOLVE} --hartree-shift 1")


def test_a_hartree_shift_for_each_spin(posed):
    g0 = [1 / (1j * WN - 0.3 - delta) for delta in DELTAS[:2]]
    save(np.c_[WN, np.real(g0).T, np.imag(g0).T], "wn ReG0_0_up ReG0_0_dn ImG0_0_up ImG0_0_dn")
    problem, _ = posed("--hartree-shift 0.5 1.5")
    found = np.diagonal(problem.levels + problem.hybridization(PROBE)[0])
    np.testing.assert_allclose(
        found - semicircle(PROBE[0], np.r_[0.2, -0.3]), [-0.2, -1.2], 0, 1e-3
    )


@pytest.mark.parametrize(
    ("names", "flags", "centres"),
    [
        ("Delta_t2g Delta_eg", "--orbital 0 1", [0.2, -0.3] * 2),
        ("up_a up_b dn_b dn_a", "", [0.2, -0.3, 0.4, 0.0]),
        ("G0_0_up G0_0_dn G0_1_up G0_1_dn", "--quantity delta", [0.2, 0.0, -0.3, 0.4]),
    ],
)
def test_the_names_of_orbitals(names, flags, centres, posed):
    names = names.split()
    save(np.c_[(WN, *PARTS[: len(names)])], "wn" + "".join(f" Re_{x} Im_{x}" for x in names))
    assert_baths(posed(f"--eps-d -1 {flags}")[0], centres)


@pytest.mark.parametrize(
    ("names", "flags", "cause"),
    [
        ("upup updn dnup dndn", "", "off-diagonal element updn"),
        ("G_0 G_1 Sigma_0 Sigma_1", "--orbital 0", "named like an interacting G"),
    ],
)
def test_names_that_only_look_like_those_of_a_bath(names, flags, cause):
    save(np.c_[(WN, *PARTS)], "wn" + "".join(f" Re_{x} Im_{x}" for x in names.split()))
    assert cause in refusal(f"{SOLVE} {flags}")


def test_the_advice_where_all_real_parts_come_first(posed):
    save(np.c_[WN, np.real(DELTAS[:2]).T, np.imag(DELTAS[:2]).T])
    both, first = (advice("--eps-d -1", x) for x in ("for 2 spins", "for the first alone"))
    assert_baths(posed(f"--eps-d -1 --spin-orbitals {both}")[0], [0.2, -0.3])
    assert_baths(posed(f"--eps-d -1 {first}")[0], [0.2, 0.2])


def test_times_in_units_of_beta_or_after_an_index(posed):
    tau = np.linspace(0, 10, 101)
    save(np.c_[range(101), tau / 10, in_time(tau)], "n tau/beta Delta")
    assert "in units of beta; give --beta" in refusal(f"{SOLVE} --eps-d -1")
    assert_baths(posed("--eps-d -1 --beta 10")[0], [0.2, 0.2])


def test_points_that_may_only_count_the_rows(posed):
    save(np.c_[range(101), in_time(np.linspace(0, 10, 101))], "tau Delta")
    assert "only count the steps" in posed("--eps-d -1")[1]
    assert "count" not in posed("--eps-d -1 --beta 100")[1]
    save(np.c_[range(1, 80, 2), PARTS[0]])
    assert "in units of pi / beta" in posed("--eps-d -1")[1]
    assert "units" not in posed("--eps-d -1 --beta 3.14159265")[1]
    save(np.c_[range(40), PARTS[0]])
    assert "count Matsubara frequencies" in refusal(f"{SOLVE} --eps-d -1")
