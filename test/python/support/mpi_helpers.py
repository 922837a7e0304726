"""Starts programs on several MPI ranks."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest


def run_on_ranks(n_ranks, arguments, folder="."):
    """Runs Python with these arguments, which must succeed. Skips the test where MPI is absent."""
    # A launcher beside the interpreter belongs to its mpi4py.
    search = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    launcher = shutil.which("mpiexec", path=search)
    if launcher is None or find_spec("mpi4py") is None:
        pytest.skip("needs mpiexec and mpi4py")
    done = subprocess.run(
        [launcher, "-n", str(n_ranks), sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done
