import os
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).resolve().parents[2] / "doc" / "examples").glob("[!_]*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_example_runs_and_leaves_output(script, tmp_path):
    command, environment = [sys.executable, script, "--quick"], os.environ | {"MPLBACKEND": "Agg"}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert any(path.stat().st_size for path in tmp_path.iterdir())


def test_the_tutorial_checks_its_output_path_first(tmp_path):
    (script,) = (path for path in EXAMPLES if path.stem == "wannier_dmft")
    command = [sys.executable, script, "absent_hr.dat", "--electrons", "1", "--U", "2"]
    run = subprocess.run([*command, "--output", "gone/run"], cwd=tmp_path, capture_output=True)
    assert (run.returncode, run.stdout) == (1, b"")
    assert run.stderr.startswith(b"error: cannot write gone/run.h5")
