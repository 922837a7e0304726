"""The command as a process: signals, full disks, locales and MPI."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import triqs_ded as ded
from cli_support import SMALL, run
from mpi_helpers import run_on_ranks

COMMAND = [sys.executable, "-m", "triqs_ded"]
SOLVE = f"solve --U 2 --eps-d -0.8 --gamma 0.5 --beta 5 {SMALL} --formats h5"


def environment(**changes):
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | changes


def test_ctrl_c_ends_a_run_without_a_traceback():
    endless = f"{SOLVE} table --n-samples 1e12 --progress".split()
    with subprocess.Popen(
        [*COMMAND, *endless],
        stderr=subprocess.PIPE,
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert b"this solve will take about" in process.stderr.readline()
            bar = process.stderr.read(10)
            process.send_signal(signal.SIGINT)
            err = bar + process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert b"0%|" in err
    assert b"Traceback" not in err
    assert [path.name for path in Path().iterdir()] == ["ded.h5"]
    assert ded.load("ded.h5").density > 0


INTERRUPTED_IMPORT = """
import os, signal, sys

class Interrupter:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
from triqs_ded._interfaces.cli import main
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.parametrize("module", ["numpy", "h5py"])
def test_ctrl_c_during_an_import(module):
    command = [sys.executable, "-c", INTERRUPTED_IMPORT, module, *SOLVE.split()]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert (done.returncode, done.stderr) == (130, "triqs-ded: stopped: interrupted\n")


@pytest.mark.parametrize("flags", ["", "--checkpoint state.h5"])
def test_a_full_disk_gives_one_line_and_no_file(flags):
    Path("ded.h5").write_text("old")
    done = subprocess.run(
        [*COMMAND, *f"{SOLVE} --n-sites 4 {flags}".split()],
        capture_output=True,
        text=True,
        env=environment(HOME=os.getcwd(), TMPDIR=os.getcwd()),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert done.returncode == 1
    assert done.stderr.startswith(f"triqs-ded: error: cannot write {flags[13:] or 'ded.h5'}: ")
    assert done.stderr.count("\n") == 1
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_log_loses_no_result():
    line = f"dmft --U 1 --beta 2 --tolerance 0.1 {SMALL} --formats h5".split()
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*COMMAND, *line], stdout=full, stderr=subprocess.PIPE, env=environment()
        )
    assert done.returncode == 1
    assert done.stderr.startswith(b"triqs-ded: error: cannot write to the standard output")
    assert ded.load("dmft.h5").density == pytest.approx(1)


def test_an_ascii_locale():
    Path("table.dat").write_text("ω ImΔ ImΔ\n-1 -1 -1\n1 -1 -1\n", encoding="utf-8")
    done = subprocess.run(
        [*COMMAND, *["solve", "--U", "1", "--eps-d", "0", "--delta", "table.dat"]],
        capture_output=True,
        env=environment(LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0"),
    )
    assert done.returncode == 2
    assert done.stderr.startswith(rb"triqs-ded: error: table.dat has 3 columns (\u03c9")


@pytest.mark.parametrize("rank", [0, 1])
def test_without_mpi4py_rank_zero_works_alone(rank, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    monkeypatch.setenv("OMPI_COMM_WORLD_RANK", str(rank))
    code, out, err = run(SOLVE)
    assert code == 0
    assert ("pip install mpi4py" in err) == bool(out) == Path("ded.h5").exists() == (rank == 0)


def test_two_ranks_print_once_and_agree_with_one():
    line = f"dmft --U 1 --beta 2 --tolerance 0.01 {SMALL} --formats h5"
    done = run_on_ranks(2, [*COMMAND[1:], *line.split(), "-o", "two"])
    assert "works alone" not in done.stderr
    assert done.stdout.count("converged after") == 1
    run(f"{line} -o one")
    np.testing.assert_allclose(
        ded.load("two.h5").sigma(1j), ded.load("one.h5").sigma(1j), rtol=1e-6
    )
