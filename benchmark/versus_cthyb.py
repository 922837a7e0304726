"""CPU time to a given error of G(iωₙ), beside TRIQS/cthyb and TRIQS/ctseg, which it needs.

doc/tolerance.md has the method. `--tune` tries other settings of the rivals in place of the race.
"""

import argparse
import time
from functools import partial
from typing import NamedTuple

import numpy as np
from _common import print_machine, print_table, timed
from references import PUBLIC, material_case, matrix_case, nrg_case
from threadpoolctl import threadpool_limits

import triqs_ded as ded
from _qmc import Model, estimates, measure


class Rival(NamedTuple):
    solver: str
    n_moves: int
    n_runs: int
    settings: dict
    alternatives: tuple[dict, ...] = ()
    """The changes of the settings that `--tune` tries."""


class Race(NamedTuple):
    model: Model
    target: float
    wanted_ratio: int
    rivals: list[Rival]


def one_orbital(beta):
    case = nrg_case(f"flat_U3_e-1.5_G0.3_b{beta}")
    band = ded.FlatBand(case.nrg["gamma"], case.nrg["half_bandwidth"])
    model = Model(
        float(beta),
        np.full((1, 1), case.inputs["eps_d"]),
        np.full((1,) * 4, case.inputs["U"]),
        lambda z: band(z)[:, None, None],
        case.wn,
        case.green[None][:, None, None],
        n_tau=500 * beta + 1,
        equal_orbitals=True,
        particle_hole=True,
    )
    common = {"warm_up": 500 * beta, "length_cycle": beta}
    cycles = [{"length_cycle": round(factor * beta)} for factor in (0.3, 3)]
    segments = Rival("ctseg", 300_000, 32, common, (*cycles, {"move_move_segment": False}))
    general = Rival("cthyb", 200_000, 12, common | {"move_double": False})
    return Race(model, 2e-3, 30, [segments, general])


def hund_metal():
    case = material_case("hund_metal_b50")
    inputs, unit = case.inputs, np.eye(3)
    model = Model(
        inputs["beta"],
        inputs["eps_d"],
        inputs["U"],
        lambda z: inputs["bath"][0](z)[:, None, None] * unit,
        case.wn,
        case.green[None][0][:, None, None] * unit,
        equal_orbitals=True,
    )
    settings = {"warm_up": 60_000, "length_cycle": 20, "move_double": True}
    others = ({"move_double": False}, {"move_shift": False})
    return Race(model, 5e-3, 100, [Rival("cthyb", 500_000, 12, settings, others)])


def matrix_bath():
    inputs, wn, green = matrix_case()
    bath = inputs["bath"]
    model = Model(inputs["beta"], inputs["eps_d"], inputs["U"], bath, wn, green)
    settings = {"warm_up": 10_000, "length_cycle": 10, "move_double": False, "angle": 1.05}
    others = ({"angle": 0.0}, {"angle": 1.18}, {"move_double": True}, {"length_cycle": 50})
    return Race(model, 5e-3, 100, [Rival("cthyb", 300_000, 16, settings, others)])


RACES = {
    "flat_b20": partial(one_orbital, 20),
    "flat_b100": partial(one_orbital, 100),
    "hund_metal_b50": hund_metal,
    "matrix2_b20": matrix_bath,
}


def rms_of_largest(deviations):
    return float(np.sqrt(np.mean([np.abs(each).max() ** 2 for each in deviations])))


def time_of_rival(race, rival, effort, change=None):
    """The seconds to the target, and the columns that show how they were found."""
    model, count = race.model, rival.n_runs
    run = partial(measure, model, rival.solver, **rival.settings | (change or {}))
    warm_up = run(0, 1).seconds
    runs = [run(round(effort * rival.n_moves), 1000 * seed + 7) for seed in range(count)]
    seconds = np.mean([each.seconds for each in runs]) - warm_up
    signs = np.array([each.sign for each in runs])
    found = [estimates(model, each, race.target / 2) for each in runs]

    def judged(name):
        greens = np.array([each[name] for each in found])
        mean = np.average(greens, axis=0, weights=signs)
        # As for one long run, whose sign has converged.
        scatter = (greens - mean) * (signs / signs.mean())[:, None, None, None]
        noise = rms_of_largest(scatter) * np.sqrt(count / (count - 1))
        return noise, name, np.abs(mean - model.green).max()

    noise, estimator, miss = min(map(judged, found[0]))
    needed = seconds * (noise / race.target) ** 2
    return needed, (
        f"{rival.solver}: {estimator}",
        f"{count} × {seconds:.2g}",
        f"{signs.mean():.2f}",
        f"{noise:.1e}",
        f"{miss:.1e} ({noise / np.sqrt(count):.1e})",
        f"{needed:.3g}",
    )


def run_ded(race, seed):
    """From the table of Δ(iωₙ) to that of G(iωₙ)."""
    model, z = race.model, 1j * race.model.wn
    table = model.delta(z)

    def work():
        bath = ded.MatsubaraBath(model.wn, table[:, 0, 0] if model.equal_orbitals else table)
        result = ded.solve(
            [bath] * len(model.levels) if model.equal_orbitals else bath,
            model.levels,
            model.U,
            beta=model.beta,
            random_seed=seed,
            n_threads=1,
        )
        return result, np.moveaxis(result.green(z, matrix=True), -1, 0)

    seconds, (result, green) = timed(work, time.process_time)
    return seconds, green - model.green, result._size


def time_of_ded(race, n_seeds):
    seconds, deviations, sizes = zip(*(run_ded(race, s) for s in range(n_seeds)), strict=True)
    error = rms_of_largest(deviations)
    columns = "; ".join(dict.fromkeys(sizes)), f"{error:.1e}", f"{np.mean(seconds):.3g}"
    return np.mean(seconds), columns


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(RACES), help=", ".join(RACES))
    parser.add_argument("--effort", type=float, default=1.0, help="scales the rivals' runs")
    parser.add_argument("--seeds", type=int, default=3, help="the runs of triqs_ded")
    parser.add_argument("--tune", action="store_true")
    args = parser.parse_args()
    theirs, ours = [], []
    print_machine()
    for name in args.cases:
        if name == "hund_metal_b50" and not PUBLIC.exists():
            print(f"{name} is skipped: its reference is not part of this project\n")
            continue
        race, best = RACES[name](), np.inf
        for rival in race.rivals:
            for change in (None, *rival.alternatives) if args.tune else (None,):
                seconds, columns = time_of_rival(race, rival, args.effort, change)
                theirs.append((f"{name} {change}" if change else name, *columns))
                best = min(best, seconds)
        if not args.tune:
            seconds, columns = time_of_ded(race, args.seeds)
            ratio = f"{best:.3g}", f"{best / seconds:.3g}", race.wanted_ratio
            ours.append((name, f"{race.target:g}", *columns, *ratio))
    header = "Case", "Rival", "Runs × s", "Sign", "Noise of a run", "Mean − reference (expected)"
    print_table((*header, "To the target, s"), theirs)
    if ours:
        header = "Case", "Target", "Sizes", "Error", "triqs_ded, s", "QMC, s"
        print_table((*header, "Ratio", "Aim"), ours)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
