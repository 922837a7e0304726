"""A long solve says what it is doing, and how long it will take."""

import re
import time
from types import SimpleNamespace

import pytest

import triqs_ded as ded
from triqs_ded._ensemble.engine import Engine
from triqs_ded._run import herald


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(herald, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


def test_it_waits_and_then_tells_only_news(clock, capsys):
    voice = herald.Herald(silent=False)
    for clock.seconds, left, said in (
        (1, 300, ""),
        (11, 19, "30 seconds"),
        (20, 15, ""),
        (30, 90, "2 minutes"),
    ):
        voice.expect("working", left, is_guess=True)
        expected = said and f"triqs_ded: working; this solve will take about {said}\n"
        assert capsys.readouterr().err == expected


@pytest.mark.parametrize(("progress", "speaks"), [(None, True), (False, False)])
def test_the_search_is_announced(progress, speaks, monkeypatch, capsys):
    monkeypatch.setattr(herald, "_PATIENCE", 0.0)
    ded.solve(ded.Semicircle(), -1, 2, beta=20, progress=progress)
    said = re.search(r"solving 3 models of 3 sites .* will take about", capsys.readouterr().err)
    assert bool(said) == speaks


def test_a_short_second_pass_is_silent_however_late_it_comes(clock, capsys):
    result = ded.solve(ded.Semicircle(), -1, 2, beta=5, n_sites=3)
    result.susceptibility(0)
    clock.seconds = 100.0
    result.atomic_states()
    assert capsys.readouterr().err == ""


def test_the_forecast_follows_the_models_in_hand(monkeypatch):
    """The smallest models may outlast max_time, and so must the time that is announced."""
    forecasts, solve = [], Engine.solve

    def slowly(*arguments, **options):
        time.sleep(0.1)
        return solve(*arguments, **options)

    monkeypatch.setattr(Engine, "solve", slowly)
    monkeypatch.setattr(herald.Herald, "expect", lambda _, __, left, **___: forecasts.append(left))
    with pytest.warns(ded.AccuracyWarning, match="max_time"):
        ded.solve(ded.Semicircle(), -1, 2, beta=20, max_time=1e-3, n_threads=1)
    assert forecasts[0] <= 1e-3
    assert forecasts[1] > 0.15
