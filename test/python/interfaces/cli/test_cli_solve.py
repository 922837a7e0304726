"""The commands solve, show and extend."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import triqs_ded as ded
from cli_support import ARCHIVE, SMALL, refusal, run
from triqs_ded._ensemble.engine import Engine
from triqs_ded._interfaces.cli import commands
from triqs_ded._interfaces.cli.console import Console

KONDO = f"solve --U 3 --eps-d -1.5e0 --gamma 0.6 {SMALL}"
Z = 1j * np.array([0.1, 1.0])


def table(path):
    return np.genfromtxt(path, names=True)


def test_a_solve_writes_its_summary_and_four_files():
    code, out, err = run(KONDO)
    result = ded.load("ded.h5")
    assert code == 0
    assert str(result) in out
    assert "\r" not in err
    names = {path.name for path in Path().iterdir()}
    assert names == {"ded.h5", "ded_real.dat", "ded_matsubara.dat", "ded.png"}
    assert Path("ded.png").read_bytes().startswith(b"\x89PNG")
    real, matsubara = table("ded_real.dat"), table("ded_matsubara.dat")
    np.testing.assert_allclose(real["A"], result.spectral_function(real["w"]), rtol=1e-6)
    error = result.spectral_function(real["w"], error="statistical")
    np.testing.assert_allclose(real["A_error"], error, rtol=1e-5, atol=1e-10)
    green = matsubara["Re_G"] + 1j * matsubara["Im_G"]
    np.testing.assert_allclose(green, result.green(1j * matsubara["wn"]), rtol=1e-8)


@pytest.mark.parametrize(
    ("flags", "bath", "keywords"),
    [
        ("--gamma 0.5 --half-bandwidth 4 --beta 5", ded.FlatBand(0.5, 4), {"beta": 5}),
        (
            "--semicircle --half-bandwidth 2 --coupling 0.7 --random-seed 3 --constraint off",
            ded.Semicircle(2, 0.7),
            {"random_seed": 3, "constraint": False},
        ),
        ("--energies -1e0 .5 --couplings 0.3 -.4", ded.DiscreteBath([-1, 0.5], [0.3, 0.4]), {}),
        (
            "--gamma 0.5 --sampling independent --pole-window -8 8 --sigma0 0.9",
            ded.FlatBand(0.5),
            {"sampling": "independent", "pole_window": (-8, 8), "sigma0": 0.9},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_flags_mean_what_the_keywords_mean(flags, bath, keywords):
    assert run(f"solve --U 2 --eps-d=-0.8 {flags} {SMALL} --formats h5 -o run.h5").code == 0
    expected = ded.solve(bath, -0.8, 2, n_sites=3, n_samples=32, **keywords)
    np.testing.assert_allclose(ded.load("run.h5").green(Z), expected.green(Z), rtol=1e-9)


def test_a_field_favours_the_up_spin():
    run("solve --atom --U 5 --eps-d -2 --field 0.2 --beta 5 --formats h5 table --n-iw 3")
    empty, up, down, double = np.exp(-5 * np.array([0, -2.2, -1.8, 1]))
    n_down = (down + double) / (empty + up + down + double)
    found = table("ded_matsubara.dat")
    z = 1j * np.pi / 5 * np.array([1, 3, 5])
    exact = (1 - n_down) / (z + 2.2) + n_down / (z + 2.2 - 5)
    np.testing.assert_allclose(found["Re_G_up"] + 1j * found["Im_G_up"], exact, rtol=1e-6)


def test_several_orbitals_have_their_own_columns():
    run("solve --atom --U 2 --J 0.3 --eps-d -1 -0.5 --beta 4 --formats table --w-max 2 --n-w 5")
    expected = ded.solve(None, [-1, -0.5], 2, J=0.3, beta=4).spectral_function([-2, -1, 0, 1, 2])
    found = table("ded_real.dat")
    np.testing.assert_allclose([found["A_0"], found["A_1"]], expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--eps-d -1 --gamma 1", "--U"),
        ("--U 2 --gamma 1", "--eps-d is missing"),
        ("--U 2 --eps-d -1", "--gamma --semicircle"),
        ("--U nan --eps-d -1 --gamma 1", "--U: got 'nan'; give a finite number"),
        ("--U 2 --eps-d -inf --gamma 1", "--eps-d: got '-inf'"),
        ("--U 2,5 --eps-d -1 --gamma 1", "decimal point"),
        ("--U 2 --eps-d -1 --gamma -3e-1", "--gamma: got '-3e-1'; give a finite number above zero"),
        ("--U 2 --eps_d -1 --gamma 1", "did you mean '--eps-d'"),
        ("-U 2 --eps-d -1 --gamma 1", "did you mean '--U'"),
        ("--U 2 --eps-d -1 --gamma 1 --atom", "not allowed with"),
        ("--U 2 --eps-d -1 --gamma 1 --coupling 1", "--coupling goes with --semicircle"),
        ("--U 2 --eps-d -1 --gamma 1 --J 1", "--J needs several orbitals"),
        ("--U 2 --eps-d -1 --gamma 1 --n-samples 2.5", "--n-samples: got '2.5'"),
        ("--U 2 --eps-d -1 --gamma 1 --n-sites 40", "--n-sites 40 with"),
        ("--U 2 --eps-d -1 --gamma 1 --pole-window -8 8", "--sampling independent"),
        ("--U 2 --eps-d -1 --semicircle --half-bandwidth inf", "--half-bandwidth is inf"),
        ("--U 2 --eps-d -1 --energies 0 1 --couplings 1", "--couplings 1; give one"),
        ("--U 2 --eps-d -1 --delta n_sites.dat", "no file n_sites.dat"),
    ],
)
def test_bad_flags_get_one_line_and_no_files(flags, cause):
    assert cause in refusal(f"solve {flags}")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("prefix", ["missing/run", "taken", "./"])
def test_outputs_are_checked_before_solving(prefix, monkeypatch):
    Path("taken.png").mkdir()
    monkeypatch.setattr(commands, "solve", lambda *_, **__: pytest.fail("it began to solve"))
    assert "--output" in refusal(f"{KONDO} -o {prefix}")


def test_a_failed_write_leaves_the_old_table(monkeypatch):
    def fill_the_disk(path, *_, **__):
        path.write_text("half")
        raise OSError("No space left on device")

    Path("ded_real.dat").write_text("old")
    monkeypatch.setattr(np, "savetxt", fill_the_disk)
    assert "No space left" in refusal("solve --atom --U 1 --eps-d -0.5 --formats table")
    (spare,) = set(Path().iterdir()) - {Path("ded_real.dat")}
    assert Path("ded_real.dat").read_text() == "old"
    assert ded.load(spare).density == pytest.approx(1)


@pytest.mark.parametrize("flags", ["-o gone/run", "--checkpoint gone/run.h5"])
def test_a_result_whose_folder_has_gone_is_saved_elsewhere(flags, monkeypatch):
    def remove_the_folder(*arguments, **keywords):
        shutil.rmtree("gone", ignore_errors=True)
        return solve(*arguments, **keywords)

    solve = Engine.solve
    Path("gone").mkdir()
    monkeypatch.setattr(Engine, "solve", remove_the_folder)
    code, _, err = run(f"{KONDO} --beta 2 {flags}")
    (spare,) = Path.cwd().iterdir()
    assert code == 1
    assert f"gone does not exist; the run is saved as {spare} instead" in err
    assert ded.load(spare).density == pytest.approx(1)


def test_the_result_is_saved_before_anything_is_printed(monkeypatch):
    saved = []
    monkeypatch.setattr(Console, "_write", lambda *_: saved.append(Path("ded.h5").exists()))
    run(f"solve --U 8 --eps-d -4 --gamma 0.1 {SMALL} --constraint off --formats table h5")
    assert saved == [True] * 3


@pytest.mark.parametrize(
    "flags",
    [
        "--gamma 1 --n-sites 40",
        "--gamma 1 --pole-window -8 8",
        "--gamma 1 --sigma0 1 2",
        "--semicircle --sampling independent --pole-window 50 60",
        "--gamma 1 --checkpoint other.h5",
        f"--delta {ARCHIVE} --path Delta_iw --beta 10",
    ],
    ids=lambda flags: flags[-20:],
)
def test_a_dry_run_refuses_what_the_solve_refuses(flags):
    ded.solve(None, -1, 3).save("other.h5")
    line = f"solve --U 2 --eps-d -1 --beta 2 {SMALL} {flags}"
    assert refusal(f"{line} --dry-run") == refusal(line)


def test_a_dry_run_writes_nothing():
    assert run(f"{KONDO} --beta 2 --checkpoint state.h5 --dry-run").code == 0
    assert not list(Path().iterdir())


def test_a_warning_is_one_line_that_names_flags():
    code, _, err = run(
        f"solve --U 8 --eps-d -4 --gamma 0.1 {SMALL} --constraint off --formats none"
    )
    assert code == 0
    assert err.startswith("triqs-ded: warning: ")
    assert err.count("\n") == 1
    assert "--n-sites" in err


def test_show_prints_and_broadens_anew():
    solved = run(f"{KONDO} --formats h5 png").out
    before = Path("ded.h5").read_bytes()
    assert run("show ded.h5").out in solved
    assert run("show ded.h5 --broadening 0.4 --eta 0.01 -o wide").code == 0
    found = table("wide_real.dat")
    expected = ded.load("ded.h5").spectral_function(found["w"], broadening=0.4, eta=0.01)
    np.testing.assert_allclose(found["A"], expected, rtol=1e-7)
    assert Path("wide.png").read_bytes() != Path("ded.png").read_bytes()
    assert "add --output" in refusal("show ded.h5 --eta 0.1")
    assert "is the input" in refusal("show ded.h5 -o ded --formats h5")
    assert "triqs-ded show" in refusal("solve --U 1 --eps-d 0 --delta ded.h5 -o other")
    assert Path("ded.h5").read_bytes() == before

    with h5py.File("ded.h5", "a") as file:
        file.attrs["format_version"] = 99
    assert "upgrade" in refusal("show ded.h5")


def test_extending_or_resuming_equals_one_long_run():
    run(f"{KONDO} --formats h5 --checkpoint state.h5")
    run("extend ded.h5 --n-samples 32 --formats h5")
    run(f"{KONDO} --formats h5 --n-samples 64 --checkpoint state.h5 -o resumed")
    run(f"{KONDO} --formats h5 --n-samples 6.4e1 -o long")
    for name in ("ded_extended.h5", "resumed.h5", "state.h5"):
        np.testing.assert_allclose(ded.load(name).sigma(Z), ded.load("long.h5").sigma(Z), rtol=1e-9)


def test_max_time_returns_what_is_done():
    run(f"{KONDO} --n-samples 1e9 --max-time 0.2 --constraint off --formats h5")
    assert 0 < ded.load("ded.h5").n_samples < 1e9


@pytest.mark.parametrize("command", ["", "solve", "dmft", "show", "extend"])
def test_help_is_ascii(command):
    code, out, _ = run(f"{command} --help")
    assert code == 0
    assert out.startswith(f"usage: triqs-ded {command}")
    assert out.isascii()


def test_version():
    assert run("--version") == (0, f"triqs-ded {ded.__version__}\n", "")
