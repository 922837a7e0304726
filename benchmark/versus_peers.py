"""Time for one sample of 3 orbitals × 6 sites on one core, beside block2 and PySCF's selected CI.

The model is hund_metal_b50 at T = 0. The error is the largest relative one of Σ − Σ_Hartree at five
imaginary frequencies from the lowest node to U, against triqs_ded at a far finer cut. Each peer's
accuracy is raised until its error is no larger than that of the default cut, or its time runs out.

The peers get the same natural orbitals, and are told the ground state's sector, for which triqs_ded
has to search. Their operators are built beforehand. They give Σ at these frequencies alone, while
triqs_ded gives its poles. Short runs count with the best of several repeats.

Needs `pip install block2 pyscf`. Run with OMP_NUM_THREADS=1; and with OPENBLAS_CORETYPE=Haswell if
the first lines show that PySCF's old OpenBLAS has fallen back to Prescott.
"""

import argparse
import math
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from _common import print_machine, print_table, timed
from references import material_case
from threadpoolctl import threadpool_info, threadpool_limits

from _peers import Block2, Model, SelectedCI
from triqs_ded._base.numerics import Array
from triqs_ded._ensemble.engine import Engine
from triqs_ded._ensemble.natural_orbitals import in_natural_orbitals
from triqs_ded._ensemble.team import Team
from triqs_ded._planning.options import make_options
from triqs_ded._problem.arguments import make_problem
from triqs_ded._run.state import Part, start_run
from triqs_ded._sampling.models import Sampler
from triqs_ded._sampling.plan import Plan

SITES, SMALL_SITES, FINER = 6, 3, 20
BONDS = (40, 50, 60, 70, 80, 100, 120, 160, 200, 280)
CUTOFFS = (1e-2, 5e-3, 3e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4)
REPEATS, SHORT_RUN = 3, 2.0


class Outcome(NamedTuple):
    setting: str
    error: float
    seconds: float


@dataclass(frozen=True)
class Sample:
    part: Part
    plan: Plan
    index: int

    @property
    def z(self) -> Array:
        return 1j * np.geomspace(self.plan.lowest.min(), self.part.problem.interaction_scale, 5)

    def with_plan(self, **changes: float) -> "Sample":
        return replace(self, plan=replace(self.plan, **changes))

    def engine(self) -> Engine:
        return self.part.engine(self.plan)

    def self_energy(self, engine: Engine) -> Array:
        solutions, weights = engine.solve(self.index, self.index + 1, 1)
        if not weights[0] or solutions["n_states"][0] != 1:
            raise SystemExit(f"sample {self.index} is rejected or degenerate; choose another")
        _, energies, amplitudes = solutions["channels"][0]["self_energy"]
        return (1 / (self.z[:, None] - energies)) @ amplitudes[:, 0] ** 2

    def search_share(self, engine: Engine) -> float:
        solutions, _ = engine.solve(self.index, self.index + 1, 1)
        return float(solutions["search_seconds"][0] / solutions["seconds"][0])

    def model(self) -> Model:
        problem, plan = self.part.problem, self.plan
        sampler = Sampler(problem, self.part.symmetry, plan)
        star = sampler.one_body(self.index, self.index + 1)
        potential = np.pad(plan.sigma0, (0, sampler.n_modes - problem.n_flavors))
        (h,) = in_natural_orbitals(star, star + potential, sampler.clusters, problem, plan)
        orbital = {m: min(c) for c in sampler.clusters if min(c) < problem.n_orbitals for m in c}
        ups = sorted(orbital)
        levels, states = np.linalg.eigh((h + potential)[np.ix_(ups, ups)])
        return Model(
            one_body=h[np.ix_(ups, ups)],
            interaction=problem.interaction.reshape((2, problem.n_orbitals) * 4)[
                0, :, 1, :, 0, :, 1
            ],
            orbital=np.array([orbital[mode] for mode in ups]),
            occupation=np.sum(states[:, levels < 0] ** 2, axis=1),
            sigma0=float(plan.sigma0[0, 0]),
            n_particles=2 * int(np.sum(levels < 0)),
        )


def planned_part() -> Part:
    """What a default solve would sample."""
    inputs = material_case("hund_metal_b50").inputs
    problem = make_problem(inputs["bath"], inputs["eps_d"], inputs["U"], 0.0, math.inf)
    options = make_options(
        problem.n_orbitals,
        sampling="matched",
        n_sites=SITES,
        n_samples=None,
        constraint="auto",
        sigma0=None,
        pole_window=None,
        random_seed=0,
    )
    return start_run(problem, options, Team(None, 1), lambda _: None).parts[0]


def error(sigma: Array, reference: Array) -> float:
    return float(np.abs(sigma / reference - 1).max())


@contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    def expire(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, expire)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def measure(setting: str, work: Callable[[], Array], reference: Array) -> Outcome:
    seconds, sigma = timed(work, time.process_time)
    for _ in range(REPEATS - 1 if seconds < SHORT_RUN else 0):
        seconds = min(seconds, timed(work, time.process_time)[0])
    return Outcome(setting, error(sigma, reference), seconds)


def scan(
    runs: Sequence[tuple[str, Callable[[], Array]]], reference: Array, target: float, cap: float
) -> Iterator[Outcome]:
    for setting, work in runs:
        try:
            with cpu_limit(cap):
                outcome = measure(setting, work, reference)
        except TimeoutError:
            return
        yield outcome
        if outcome.error <= target:
            return


def check_drivers(sample: Sample) -> None:
    small = sample.with_plan(n_sites=SMALL_SITES, cut=0.0)
    exact, model = small.self_energy(small.engine()), small.model()
    errors = {
        "block2": error(Block2(model, careful=True).solve(400, small.z, 1e-7), exact),
        "PySCF": error(SelectedCI(model).solve(1e-6, small.z, 1e-7), exact),
    }
    print_table(
        (f"3 × {SMALL_SITES} sites", "Differs from the full basis by"),
        ((name, f"{value:.1e}") for name, value in errors.items()),
    )
    if not all(value < 1e-3 for value in errors.values()):
        raise SystemExit("a peer's driver does not solve the same model")


def compare(sample: Sample, cap: float) -> Iterator[tuple[str, ...]]:
    fine, model, z = sample.with_plan(cut=sample.plan.cut / FINER), sample.model(), sample.z
    reference, engine = fine.self_energy(fine.engine()), sample.engine()
    setting = f"cut {sample.plan.cut:g}; {sample.search_share(engine):.0%} of it searches sectors"
    ours = measure(setting, partial(sample.self_energy, engine), reference)

    def row(name: str, outcome: Outcome) -> tuple[str, ...]:
        ratio = f"{outcome.seconds / ours.seconds:.1f}"
        ratio = ratio if outcome.error <= ours.error else f"> {ratio}"
        return name, outcome.setting, f"{outcome.error:.1e}", f"{outcome.seconds:.2f}", ratio

    yield row("triqs_ded", ours)
    for name, peer, knob, values in (
        ("block2", Block2, "bond dimension", BONDS),
        ("PySCF", SelectedCI, "cutoffs", CUTOFFS),
    ):
        solve = peer(model).solve
        runs = [(f"{knob} {x:g}", partial(solve, x, z, ours.error / 5)) for x in values]
        yield from (row(name, outcome) for outcome in scan(runs, reference, ours.error, cap))
    converged = partial(Block2(model, careful=True).solve, BONDS[-1], z, 1e-5)
    test = measure("converged, to test the reference", converged, reference)
    yield *row("block2", test)[:-1], ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, nargs="+", default=[0])
    parser.add_argument("--cap", type=float, default=60, help="CPU seconds for a peer's setting")
    arguments = parser.parse_args()
    for library in threadpool_info():
        if library["internal_api"] == "openblas":
            print(f"{Path(library['filepath']).name}: {library['architecture']}")
    print_machine()
    with threadpool_limits(1):
        part = planned_part()
        check_drivers(Sample(part, part.design.plan, 0))
        for index in arguments.samples:
            print_table(
                (f"Sample {index}", "Setting", "Error", "CPU, s", "Ratio"),
                compare(Sample(part, part.design.plan, index), arguments.cap),
            )


if __name__ == "__main__":
    main()
