"""Text tables, as people save them."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest

from cli_support import WN, W, refusal, semicircle
from triqs_ded._interfaces.cli.errors import CommandError
from triqs_ded._interfaces.cli.readers import Hints, baths, read_baths, text
from triqs_ded._interfaces.cli.readers.table import read_table

DELTA_W, DELTA_IW = semicircle(W), semicircle(1j * WN)
PROBE = 1j * np.array([0.2, 1.0, 3.0])


def rows(*columns, separator=" "):
    return "".join(separator.join(f"{x:.12e}" for x in r) + "\n" for r in np.transpose(columns))


def saved(content):
    Path("delta.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "delta.dat"


def each_line(template):
    return lambda t: "".join(template.format(*line.split()) + "\n" for line in t.splitlines())


FORMS = {
    "comments": lambda t: "# by hand\n! 1 2 3\n" + t.replace("\n", " # a row\n% 4 5 6\n", 2),
    "title": lambda t: "Hybridization of run 7, 20 March\n\nw Re Im\n" + t,
    "header with units": lambda t: "# omega (eV)  Re Delta (eV)  Im Delta (eV)\n" + t,
    "blank lines": lambda t: "\n" + t.replace("\n", "\n  \n"),
    "tabs": lambda t: t.replace(" ", "\t"),
    "commas": lambda t: "w,Re(Delta),Im(Delta)\n" + t.replace(" ", ",") + ",,\n",
    "commas and blanks": lambda t: t.replace(" ", ", "),
    "semicolons": lambda t: "sep=;\n" + t.replace(" ", ";").replace(".", ","),
    "decimal commas": lambda t: t.replace(".", ","),
    "quoted decimal commas": lambda t: each_line('"{}","{}","{}"')(t.replace(".", ",")),
    "Fortran exponents": lambda t: t.replace("e", "D"),
    "Fortran's long exponents": lambda t: re.sub(r"e([+-])", r"\g<1>0", t),
    "complex pairs": each_line("{} ({},{})"),
    "Python's complex numbers": each_line("{} ({}+{}j)"),
    "minus signs": lambda t: t.replace("-", "\N{MINUS SIGN}").replace(" ", "\N{NO-BREAK SPACE}"),
    "a column of notes": lambda t: "w,re,im,note\n" + each_line("{},{},{},checked 2 times")(t),
    "named columns": lambda t: "row\tImDelta\tReDelta\tw\n" + each_line("7\t{2}\t{1}\t{0}")(t),
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: ("ω ReΔ ImΔ\n" + t).encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "code page": lambda t: ("Größe\n" + t).encode("cp1252"),
    "colour codes": lambda t: each_line("\x1b[1;32m{}\x1b[0m {} {}")(t),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "descending": lambda t: "\n".join(reversed(t.splitlines())),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("axis", "x", "delta"), [("real", W, DELTA_W), ("matsubara", WN, DELTA_IW)]
)
def test_every_form_gives_the_same_numbers(form, axis, x, delta):
    curves = read_table(saved(FORMS[form](rows(x, delta.real, delta.imag))), Hints())
    assert (curves.axis, curves.beta) == (axis, None if axis == "real" else 20)
    np.testing.assert_allclose(curves.frequencies, x, rtol=1e-11)
    np.testing.assert_allclose(curves.values[0, 0], delta, rtol=1e-11)


@pytest.mark.parametrize("wn", [np.r_[-WN[::-1], WN], -WN])
def test_negative_matsubara_frequencies_are_folded(wn):
    delta = np.where(wn > 0, semicircle(1j * abs(wn)), semicircle(1j * abs(wn)).conj())
    curves = read_table(saved(rows(wn, delta.real, delta.imag)), Hints())
    np.testing.assert_allclose(curves.frequencies, WN)
    np.testing.assert_allclose(curves.values[0, 0], DELTA_IW)


def test_a_real_grid_of_odd_multiples_is_not_taken_for_matsubara():
    w = np.linspace(-2, 2, 40)
    delta = semicircle(w)
    assert read_table(saved(rows(w, delta.real, delta.imag)), Hints()).axis == "real"


def test_beta_is_found_from_four_decimals():
    np.savetxt("short.dat", np.c_[WN, DELTA_IW.real, DELTA_IW.imag], fmt="%.4f")
    assert read_table("short.dat", Hints()).beta == pytest.approx(20, rel=1e-5)


LOGARITHMIC = np.geomspace(0.05, 20, 30)
G0_IW = 1 / (1j * WN + 0.7 - DELTA_IW)
AMBIGUOUS = {
    "width": (rows(W, -DELTA_W.imag), "--columns w,gamma", Hints(columns="w,gamma")),
    "density": (rows(W, -DELTA_W.imag / np.pi), "w,rho", Hints(columns="w,rho")),
    "advanced": (rows(W, DELTA_W.real, -DELTA_W.imag), "--sign conjugate", Hints(sign="conjugate")),
    "negated": (rows(WN, -DELTA_IW.real, -DELTA_IW.imag), "--sign negate", Hints(sign="negate")),
    "swapped": (rows(W, DELTA_W.imag, DELTA_W.real), "w,im,re", Hints(columns="w,im,re")),
    "swapped and negative": (
        rows(WN, DELTA_IW.imag, DELTA_IW.real),
        "--columns w,im,re",
        Hints(columns="w,im,re"),
    ),
    "four columns": (
        rows(W, W**2, DELTA_W.real, DELTA_W.imag),
        "--columns",
        Hints(columns="w,skip,re,im"),
    ),
    "unknown axis": (
        rows(LOGARITHMIC, semicircle(1j * LOGARITHMIC).real, semicircle(1j * LOGARITHMIC).imag),
        "--axis matsubara",
        Hints(axis="matsubara"),
    ),
    "G0": (rows(WN, G0_IW.real, G0_IW.imag), "--quantity g0", Hints(quantity="g0")),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_ambiguity_names_the_flag_that_settles_it(case):
    content, remedy, hints = AMBIGUOUS[case]
    assert remedy in refusal(f"solve --U 2 --eps-d -1 --delta {saved(content)}")
    found = read_baths("delta.dat", hints)
    level = 0 if found.levels is None else found.levels[0, 0] + 0.7
    np.testing.assert_allclose(found.baths[0][0](PROBE) + level, semicircle(PROBE), atol=5e-3)


@pytest.mark.parametrize(
    "content",
    [
        rows(W, DELTA_W.imag),
        "w  -Im Delta\n" + rows(W, -DELTA_W.imag),
        "# w  -ImDelta/pi\n" + rows(W, -DELTA_W.imag / np.pi),
        rows(WN, DELTA_IW.real, DELTA_IW.imag),
    ],
    ids=["Im alone", "named width", "named density", "two negative columns"],
)
def test_what_is_evident_needs_no_flag(content):
    bath = read_baths(saved(content), Hints()).baths[0][0]
    np.testing.assert_allclose(bath(PROBE), semicircle(PROBE), atol=5e-3)


def test_g0_on_the_real_axis():
    w = np.linspace(-4, 4, 401)
    g0 = 1 / (w + 0.1 - semicircle(w))
    with pytest.raises(CommandError, match="--quantity"):
        read_baths(saved(rows(w, g0.real, g0.imag)), Hints())
    found = read_baths(saved("w ReG0 ImG0\n" + rows(w, g0.real, g0.imag)), Hints())
    total = found.baths[0][0](PROBE) + found.levels[0, 0]
    np.testing.assert_allclose(total, semicircle(PROBE) - 0.1, atol=2e-3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no table"),
        ("-1 0 -1\n0 0\n1 0 -1\n", "line 2: 2 value(s)"),
        ("-1 0 -1\n0 x -1\n1 0 -1\n", "line 2: 'x' is not a number"),
        ("#DIV/0!,0.1,-1\n0,0,-1\n1,0,-1\n", "line 1: '#DIV/0!' is not a number"),
        ("w,im\nn/a,-0.1\n0,-1\n1,-1\n", "line 2: 'n/a' is not a number"),
        ("-1 0 -1\n0 0 NaN\n1 0 -1\n", "line 2: column 3 is nan"),
        ("-1 0 -1\n1 0 -1\n0 0 -1\n2 0 -1\n", "line 3: the frequency 0 follows 1"),
        ("-1,000;-0.5\n1,000;-0.5\n", "decimal comma"),
        ("w,re,im\n-1,-0.1,\n1,-0.1,\n", "empty column"),
        ("w Re\n-1 -0.1\n1 -0.1\n", "--columns"),
        ("w Im/pi\n-1 -0.1\n1 -0.1\n", "--columns"),
        ("w ReSigma ImSigma\n-1 0 -0.1\n1 0 -0.1\n", "interacting"),
        ("wn Re Im\n0 0 -1\n1 0 -1\n2 0 -1\n", "frequency of 0"),
        ("-1 -0.5\n0 0.5\n1 -0.5\n", "not causal"),
        (rows(WN, DELTA_IW.imag), "no real part"),
        ("wn Re Im\n" + rows(np.r_[-WN[::-1], WN], np.zeros(80), -np.ones(80)), "conjugates"),
        (gzip.compress(b"-1 0 -1\n1 0 -1\n"), "neither a text table"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "binary",
)
def test_a_faulty_table_is_refused_with_its_cause(content, cause):
    assert cause in refusal(f"solve --U 2 --eps-d -1 --delta {saved(content)}")


def test_limits_on_size():
    command = "solve --U 2 --eps-d -1 --delta delta.dat"
    saved("0 -1\n" * (text.MOST_LINES + 1))
    assert f"{text.MOST_LINES} lines" in refusal(command)
    saved("".join(f"{k - 5} -1\n" for k in range(baths.MOST_REAL_FREQUENCIES + 1)))
    assert f"the limit is {baths.MOST_REAL_FREQUENCIES}" in refusal(command)


@pytest.mark.parametrize("overlap", [0.9, 0.99, 1.01, 1.1])
@pytest.mark.parametrize("z", [1j * WN, np.linspace(-4, 4, 1601)], ids=["matsubara", "real"])
def test_a_g0_with_an_overlap_is_refused(z, overlap):
    g0 = 1 / (overlap * z + 0.1 - semicircle(z))
    path = saved(rows(z.real + z.imag, g0.real, g0.imag))
    assert f"not 1/z but 1/({overlap} z)" in refusal(f"solve --U 2 --quantity g0 --delta {path}")
