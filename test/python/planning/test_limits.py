"""What the planner says of a run's time and memory."""

import re
import subprocess
import sys

import pytest

import triqs_ded as ded
from triqs_ded._ensemble.engine import Engine
from triqs_ded._planning import planner
from triqs_ded._planning.machine import available_memory

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")

BAND = ded.FlatBand(0.5)


@pytest.mark.parametrize(
    ("groups", "limits", "expected"),
    [
        ("0::/job/step", {"job/memory.max": "3000000", "job/step/memory.max": "max"}, 3e6),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": "2000000"}, 2e6),
        ("0::/outside", {"memory.max": "1000000"}, 1e6),
    ],
)
def test_the_limit_of_a_container_is_shared_by_its_ranks(groups, limits, expected, tmp_path):
    (tmp_path / "cgroup").write_text(groups)
    for name, text in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_memory(2, tmp_path / "cgroup", tmp_path) == expected / 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_limit_on_the_address_space_refuses_a_large_model():
    code = """
import resource, triqs_ded as ded
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 10**9,) * 2)
ded.solve(ded.FlatBand(0.5), -1.5, 3, n_sites=14, n_threads=1)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert re.search(r"MemoryError: n_sites=14 .* [01][.\d]* GB are av.*would fit", run.stderr)


def test_the_advice_of_a_refusal_is_true(monkeypatch):
    monkeypatch.setattr(planner, "available_memory", lambda _: 1e5)
    inputs = {"bath": BAND, "eps_d": -1.5, "U": 3, "n_samples": 16, "n_threads": 2}
    with pytest.raises(MemoryError) as refusal:
        ded.solve(**inputs, n_sites=8)
    advised = int(re.search(r"n_sites=(\d+) would fit", str(refusal.value))[1])
    assert ded.solve(**inputs, n_sites=advised).n_sites == advised
    with pytest.raises(MemoryError):
        ded.solve(**inputs, n_sites=advised + 1)


@pytest.mark.parametrize(("progress", "expected"), [(None, True), (False, False)])
def test_a_long_run_says_its_time_before_it_samples(progress, expected, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    inputs = {"eps_d": -1.5, "U": 3, "beta": 2, "n_sites": 6, "progress": progress}
    monkeypatch.setattr(Engine, "add_samples", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ded.solve(BAND, **inputs, n_samples=10**8, spectrum=True)
    assert bool(re.search(r"will take about \d+ hours", capsys.readouterr().err)) == expected
