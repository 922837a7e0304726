"""Takes a solve through its checks and its planning, and stops before the samples."""

import inspect
from contextlib import suppress
from typing import Any

from ..._base.numerics import single_threaded_blas
from ..._ensemble.team import Team
from ..._planning.options import make_options
from ..._problem.arguments import warn_of_forgotten_beta
from ..._problem.problem import Problem
from ..._results.driver import takes_careful_models
from ..._results.solve import solve
from ..._run.checkpoint import resume
from ..._run.controls import Controls
from ..._run.search import require_room
from ..._run.state import Outline, rough_part, start_part


class _PlannedError(Exception):
    """A single model would now be solved."""


def _stop(doing: str, seconds: float) -> None:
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
            with suppress(_PlannedError):
                piece = start_part(problem, orbitals, options, team, _stop)
                assert isinstance(piece, Outline)
                if takes_careful_models(options, [piece], Controls(team=team)):
                    require_room(piece, options, team)
                else:
                    # An engine refuses a plan from which no model can be drawn.
                    part = rough_part(piece, options, team)
                    part.engine(part.design.plan)
