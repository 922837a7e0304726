"""The entry point: from a bath and an interaction to a result."""

import inspect
import math
import os
from typing import Any

from .._base.checks import reject_unknown
from .._base.numerics import single_threaded_blas
from .._ensemble.team import Team
from .._planning.forecast import Sizes, first_sizes
from .._planning.options import Options, make_options
from .._problem.arguments import make_problem, warn_of_forgotten_beta
from .._problem.problem import Problem
from .._run.checkpoint import resume
from .._run.controls import Controls, make_controls
from .._run.loop import advance
from .._run.state import Run, start_run
from .diagnosis import require_accepted_samples, warn_of_doubts
from .fallback import sample
from .result import Result
from .tolerance import solve_to_tolerance, with_sizes


def solve(
    bath: Any,
    eps_d: Any = None,
    U: Any = None,
    *,
    beta: float = math.inf,
    J: float = 0.0,
    spin_orbitals: bool = False,
    n_sites: int | None = None,
    n_samples: int | None = None,
    tolerance: float | None = None,
    sampling: str = "matched",
    constraint: bool | float | str | None = "auto",
    sigma0: Any = None,
    pole_window: tuple[float, float] | None = None,
    random_seed: int = 0,
    max_time: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    n_threads: int | None = None,
    comm: Any = None,
    progress: bool | None = None,
    _last_sizes: Sizes | None = None,
    **unknown: Any,
) -> Result:
    """Solves an Anderson impurity model. Energies are measured from the chemical potential.

    Parameters
    ----------
    bath
        A bath, a list with one for each orbital, or one matrix bath for all. None stands for no
        bath. For baths that depend on the spin, give ``{"up": ..., "down": ...}``.
    eps_d
        Required. The impurity level; a list of levels; or a Hermitian matrix with the local
        hopping. It may depend on the spin in the same way. Either it or the bath may mix the spins,
        as a matrix over spin-orbitals, which is twice as large as the other.
    U
        Required. A number, which with `J` makes the Kanamori interaction (U′ = U − 2J, spin flip
        and pair hopping). Or the array of ½ Σ U[a,b,c,d] d†_a d†_b d_d d_c, over orbitals or over
        spin-orbitals with all up spins first.
    beta
        The inverse temperature.
    J
        Hund's coupling.
    spin_orbitals
        Whether both the bath and `eps_d` are over spin-orbitals, with all up spins first.
    n_sites
        The impurity level and its bath levels, for each orbital. Chosen from a budget by default.
    n_samples
        The number of draws, kept or not. Chosen from a budget by default.
    tolerance
        The largest error of G(iω) to accept. The cheapest sizes that meet it replace the budget,
        and an `AccuracyWarning` says if there are none.
    sampling
        "matched", or "independent" for the published method.
    constraint
        True, False, a strength between 0 and 1, or "auto".
    sigma0
        Fixes the potential of the non-interacting reference, which is otherwise Re Σ(0).
    pole_window
        (low, high): where independent sampling may put its poles.
    random_seed
        With the same seed, the result does not depend on the number of threads or ranks.
    max_time
        Seconds after which sampling ends, and what is done is returned.
    checkpoint
        A file that is written every ten seconds, and from which the same call resumes.
    n_threads
        For each rank. By default the ranks of a machine share its cores.
    comm
        An mpi4py communicator. Every rank makes the same call, and gets the result.
    progress
        Whether to show a bar. By default it shows on a terminal only. Unless it is False, a run of
        more than a minute also says beforehand how long it will take.
    """
    team = Team(comm, n_threads)

    def check() -> tuple[Problem, Options, Controls]:
        reject_unknown(unknown, ["bath", "eps_d", "U", *_OF_THE_PROBLEM, *SOLVE_KEYWORDS])
        for name, value in (("eps_d", eps_d), ("U", U)):
            if value is None and not isinstance(bath, Problem):
                raise TypeError(f"solve needs {name}")
        controls = make_controls(team, max_time, progress, checkpoint)
        # An interface poses the problem itself.
        posed = isinstance(bath, Problem)
        problem = bath if posed else make_problem(bath, eps_d, U, J, beta, spin_orbitals)
        options = make_options(
            problem.n_orbitals,
            sampling=sampling,
            n_sites=n_sites,
            n_samples=n_samples,
            tolerance=tolerance,
            constraint=constraint,
            sigma0=sigma0,
            pole_window=pole_window,
            random_seed=random_seed,
        )
        return problem, options, controls

    problem, options, controls = team.together(check)
    # Inputs can differ between ranks in their last bits, or by a seed that counts the rank.
    problem, options = team.from_root(lambda: (problem, options))
    team.from_root(lambda: warn_of_forgotten_beta(problem))
    with single_threaded_blas():
        stored = team.from_root(
            lambda: resume(checkpoint, problem, options) if checkpoint else None
        )

        def start(chosen: Options) -> Run:
            if chosen.tolerance is None:
                return start_run(problem, chosen, team, controls.announce)
            sized = with_sizes(chosen, first_sizes(problem, chosen, _last_sizes))
            return start_run(problem, chosen, team, controls.announce, sized)

        run = advance(stored, controls) if stored else sample(start, options, controls)
        if options.tolerance is not None:
            run = solve_to_tolerance(run, controls)
        require_accepted_samples(run)
        result = Result(run, controls)
        team.from_root(lambda: warn_of_doubts(result))
    return result


_OF_THE_PROBLEM = ("beta", "J", "spin_orbitals")
SOLVE_KEYWORDS = tuple(
    name
    for name, parameter in inspect.signature(solve).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name not in (*_OF_THE_PROBLEM, "_last_sizes")
)
"""The keywords that an interface passes on unchanged."""
