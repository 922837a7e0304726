"""The command as a process: signals, locales and MPI."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import triqs_ded as ded
from cli_support import SMALL, run

COMMAND = [sys.executable, "-m", "triqs_ded"]
SOLVE = f"solve --U 2 --eps-d -0.8 --gamma 0.5 --beta 5 {SMALL} --formats h5"


def environment(**changes):
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | changes


def test_ctrl_c_ends_a_run_without_a_traceback():
    endless = f"{SOLVE} --n-samples 1e12 --progress".split()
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
    assert not list(Path().iterdir())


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
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    launcher = shutil.which("mpiexec", path=search)
    if launcher is None or importlib.util.find_spec("mpi4py") is None:
        pytest.skip("needs mpiexec and mpi4py")
    line = f"dmft --U 1 --beta 2 --tolerance 0.01 {SMALL} --formats h5"
    done = subprocess.run(
        [launcher, "-n", "2", *COMMAND, *line.split(), "-o", "two"],
        capture_output=True,
        text=True,
        env=environment(OMPI_MCA_rmaps_base_oversubscribe="1"),
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert "works alone" not in done.stderr
    assert done.stdout.count("converged after") == 1
    run(f"{line} -o one")
    np.testing.assert_allclose(
        ded.load("two.h5").sigma(1j), ded.load("one.h5").sigma(1j), rtol=1e-6
    )
