"""The entry point: from a bath and an interaction to a result."""

import inspect
import math
import os
from typing import Any

from .._base.checks import reject_unknown
from .._base.numerics import single_threaded_blas
from .._ensemble.team import Team
from .._planning.options import Options, make_options
from .._problem.arguments import make_problem, warn_of_forgotten_beta
from .._problem.problem import Problem
from .._run.checkpoint import resume
from .._run.controls import Controls, make_controls
from .._run.search import KeptSizes
from .driver import solved_run
from .result import Result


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
    spectrum: bool = False,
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
    _last_sizes: KeptSizes | None = None,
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
        The impurity level and its bath levels, for each orbital. By default the careful models
        take what their error needs, and the rough samples what a budget allows.
    n_samples
        The number of rough samples, kept or not. Chosen from a budget by default.
    tolerance
        The largest error of G(iω) to accept. An `AccuracyWarning` says if no size meets it. The
        default is a share of the largest |G| that grows with the cost of the models.
    spectrum
        Whether to draw the rough samples now, on all ranks. Otherwise the real axis is computed
        when it is first read, in the process that reads it.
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
        Seconds after which the best result so far is returned. The spectrum gets them anew.
    checkpoint
        A file that is written as the work goes on, and from which the same call resumes.
    n_threads
        For each rank. By default the ranks of a machine share its cores.
    comm
        An mpi4py communicator. Every rank makes the same call, and gets the result.
    progress
        Whether to show a bar. By default it shows on a terminal only. Unless it is False, a run of
        more than ten seconds also says what it is doing, and how long it will take.
    """
    team = Team(comm, n_threads)

    def check() -> tuple[Problem, Options, Controls]:
        reject_unknown(unknown, ["bath", "eps_d", "U", *_OF_THE_PROBLEM, *SOLVE_KEYWORDS])
        for name, value in (("eps_d", eps_d), ("U", U)):
            if value is None and not isinstance(bath, Problem):
                raise TypeError(f"solve needs {name}")
        if spectrum not in (True, False):
            raise ValueError(f"spectrum={spectrum!r}; give True or False")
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
    with single_threaded_blas(), controls.herald.on_duty():
        stored = team.from_root(
            lambda: resume(checkpoint, problem, options) if checkpoint else None
        )
        kept = team.from_root(lambda: _last_sizes or {})
        result = Result(solved_run(problem, options, controls, stored, kept), controls)
    if team.from_root(lambda: spectrum):
        result._spectrum(controls)
    return result


_OF_THE_PROBLEM = ("beta", "J", "spin_orbitals")
SOLVE_KEYWORDS = tuple(
    name
    for name, parameter in inspect.signature(solve).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name not in (*_OF_THE_PROBLEM, "_last_sizes")
)
"""The keywords that an interface passes on unchanged."""
