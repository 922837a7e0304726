"""Takes a solve through its checks and its planning, and stops before the samples."""

import inspect
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..._base.numerics import single_threaded_blas
from ..._ensemble.team import Team
from ..._planning.options import make_options
from ..._problem.arguments import warn_of_forgotten_beta
from ..._problem.problem import Problem
from ..._results.solve import solve
from ..._run.checkpoint import resume
from ..._run.state import start_run


class _PlannedError(Exception):
    """A single model would now be solved."""


def _stop(seconds: float) -> None:
    raise _PlannedError


def check_solve(problem: Problem, comm: Any, keywords: dict[str, Any]) -> None:
    """Raises what `solve` would raise for these keywords before it samples."""
    given = {name: x.default for name, x in inspect.signature(solve).parameters.items()} | keywords
    wanted = inspect.signature(make_options).parameters
    options = make_options(problem.n_orbitals, **{k: v for k, v in given.items() if k in wanted})
    team, checkpoint = Team(comm, given["n_threads"]), given["checkpoint"]
    team.from_root(lambda: warn_of_forgotten_beta(problem))
    with single_threaded_blas():
        if checkpoint and team.from_root(lambda: resume(checkpoint, problem, options) is not None):
            return
        for orbitals in problem.clusters():
            sigma0 = None if options.sigma0 is None else options.sigma0[:, orbitals]
            with suppress(_PlannedError):
                own = problem.restricted(orbitals)
                run = start_run(own, replace(options, sigma0=sigma0), team, _stop)
                # An engine refuses a plan from which no model can be drawn.
                for part in run.parts:
                    part.engine(part.design.plan)
