"""What each command does. Files are read and written by rank 0 alone."""

import math
import shlex
import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._base.warnings import DEDWarning
from ..._ensemble.team import Team
from ..._lattice.bethe import STARTS, bethe_loop
from ..._problem.arguments import make_problem
from ..._results.result import Result, load
from ..._results.solve import SOLVE_KEYWORDS, solve
from ..._run.storage import save_or_rescue
from .console import Console
from .dry_run import check_solve
from .errors import CommandError
from .impurity import SolveInputs, impurity_from_flags
from .outputs import OutputFiles, require_free

NOT_CONVERGED = 3


def _keywords(
    args: Namespace, *, without: tuple[str, ...] = (), tolerance: str = "tolerance"
) -> dict[str, Any]:
    """`tolerance` is the keyword that takes --solver-tolerance."""
    names = set(SOLVE_KEYWORDS) - {*without, "tolerance"}
    given = {name: getattr(args, name, None) for name in names}
    given[tolerance] = getattr(args, "solver_tolerance", None)
    return {name: value for name, value in given.items() if value is not None}


def _draw_and_save(result: Result, outputs: OutputFiles, args: Namespace, comm: Any) -> None:
    """The spectrum, on all ranks, if a file will show it. The result is safe before that."""
    team = Team(comm)
    team.from_root(lambda: outputs.save(result))
    if outputs.has_real_axis and result._run.careful:
        result._draw_spectrum(comm, *(getattr(args, x, None) for x in ("n_threads", "progress")))
        team.from_root(lambda: outputs.save(result))


def _report(
    result: Result, outputs: OutputFiles, console: Console, *, is_stored: bool = False
) -> None:
    written = outputs.write_views(result, is_stored=is_stored)
    console.say(str(result))
    if written:
        console.say(f"\nwrote {', '.join(map(str, written))}")


def _solve(args: Namespace, console: Console, comm: Any) -> int:
    team, outputs = Team(comm), OutputFiles(args, "ded")

    def prepare() -> SolveInputs:
        outputs.check(args.delta)
        if args.checkpoint is not None:
            require_free(Path(args.checkpoint), "--checkpoint", [args.delta])
        return impurity_from_flags(args)

    impurity = team.from_root(prepare)
    if args.delta is not None or args.dry_run:
        console.say(impurity.description)
    keywords = _keywords(args)
    if args.sigma0 is not None and len(args.sigma0) == 1:
        keywords["sigma0"] = args.sigma0[0]
    if args.dry_run:
        problem = make_problem(impurity.bath, impurity.eps_d, args.U, args.J, impurity.beta)
        check_solve(problem, comm, keywords)
        return 0
    with console.holding_doubts():
        result = solve(
            impurity.bath,
            impurity.eps_d,
            args.U,
            J=args.J,
            beta=impurity.beta,
            comm=comm,
            **keywords,
        )
        _draw_and_save(result, outputs, args, comm)
    team.from_root(lambda: _report(result, outputs, console))
    return 0


def _loop_start(args: Namespace, mu: float, console: Console) -> str | Result:
    if args.checkpoint is not None and Path(args.checkpoint).exists():
        stored = load(args.checkpoint)
        problem = stored._run.problem
        found = (
            problem.interaction[0, problem.n_orbitals, 0, problem.n_orbitals].real,
            -problem.levels[0, 0].real,
            problem.beta,
        )
        if not all(map(math.isclose, found, (args.U, mu, args.beta))):
            raise CommandError(
                f"{args.checkpoint} belongs to another calculation (U, mu or beta differs); "
                f"give another --checkpoint, and --start {shlex.quote(args.checkpoint)} if it is "
                "to be the start"
            )
        console.say(f"resuming from {args.checkpoint}")
        return stored
    if args.start in STARTS:
        return str(args.start)
    if not Path(args.start).is_file():
        raise CommandError(f"--start {args.start}: give metal, insulator or a saved result")
    return load(args.start)


def _dmft(args: Namespace, console: Console, comm: Any) -> int:
    team, outputs = Team(comm), OutputFiles(args, "dmft")
    mu = args.U / 2 if args.mu is None else args.mu
    deadline = time.monotonic() + (args.max_time or math.inf)

    def prepare() -> str | Result:
        source = None if args.start in STARTS else args.start
        outputs.check(source)
        if args.checkpoint is not None:
            require_free(Path(args.checkpoint), "--checkpoint", [source])
        return _loop_start(args, mu, console)

    def log(number: int, result: Result, change: float) -> bool:
        late = time.monotonic() > deadline
        if late or change < args.tolerance or number == args.max_iterations:
            outputs.save(result)
        if args.checkpoint is not None:
            save_or_rescue(result._run, args.checkpoint)
        if number == 1:
            console.say("iteration    change   density  double occ.         Z  sites   models")
        console.say(
            f"{number:9}{change:10.1e}{result.density:10.5f}{result.double_occupancy:13.5f}"
            f"{result.quasiparticle_weight:10.4f}{result.n_sites:7}{result._n_models:9}"
        )
        return late

    loop = bethe_loop(
        args.U,
        mu=mu,
        beta=args.beta,
        half_bandwidth=args.half_bandwidth,
        start=team.from_root(prepare),
        mixing=args.mixing,
        tolerance=args.tolerance,
        max_iterations=args.max_iterations,
        comm=comm,
        **_keywords(args, without=("checkpoint", "max_time"), tolerance="solver_tolerance"),
    )
    # Doubts about an early iteration say nothing about the result.
    with warnings.catch_warnings(record=True) as pending:
        warnings.simplefilter("always", DEDWarning)
        for number, (result, change) in enumerate(loop, 1):
            doubts, pending[:] = list(pending), []
            if late := team.from_root(lambda: log(number, result, change)):  # noqa: B023
                break
    for doubt in doubts:
        console.warn(doubt.message)
    converged = change < args.tolerance
    console.say(f"{'converged' if converged else 'stopped'} after {number} iteration(s)\n")
    _draw_and_save(result, outputs, args, comm)
    team.from_root(lambda: _report(result, outputs, console))
    if converged:
        return 0
    console.complain(
        "error",
        f"not converged: the last change, {change:.1e}, is above --tolerance {args.tolerance:g}. "
        f"Raise {'--max-time' if late else '--max-iterations'}{_way_on(args, outputs)}; if the "
        "change has stopped falling, lower --mixing"
        + (" or --solver-tolerance" if result._run.careful else " or raise --n-samples"),
    )
    return NOT_CONVERGED


def _way_on(args: Namespace, outputs: OutputFiles) -> str:
    if args.checkpoint is not None:
        return ", or repeat the command to go on"
    if outputs.result_path is None:
        return ""
    flags = ["--start", str(outputs.result_path), "--output", f"{outputs.prefix}_continued"]
    return f", or go on with {shlex.join(flags)}"


def _show(args: Namespace, console: Console, comm: Any) -> int:
    outputs = OutputFiles(args, None)
    if args.output is None and (args.broadening, args.eta, args.w_max) != (None, None, None):
        raise CommandError("--broadening, --eta and --w-max change the files alone; add --output")

    def prepare() -> Result:
        outputs.check(args.file)
        return load(args.file)

    team = Team(comm)
    result = team.from_root(prepare)
    if outputs.has_real_axis:
        result._draw_spectrum(comm)

    def show() -> None:
        if outputs.result_path is not None:
            result.save(outputs.result_path)
        _report(result, outputs, console, is_stored=True)

    team.from_root(show)
    return 0


def _extend(args: Namespace, console: Console, comm: Any) -> int:
    team, outputs = Team(comm), OutputFiles(args, f"{args.file.removesuffix('.h5')}_extended")

    def prepare() -> Result:
        stored = load(args.file)
        outputs.check(args.file)
        if stored.sampling == "exact":
            raise CommandError(f"{args.file} holds a single model, which takes no samples")
        return stored

    result = team.from_root(prepare).extend(comm=comm, **_keywords(args))
    team.from_root(lambda: outputs.save(result))
    team.from_root(lambda: _report(result, outputs, console))
    return 0


COMMANDS: dict[str, Callable[[Namespace, Console, Any], int]] = {
    "solve": _solve,
    "dmft": _dmft,
    "show": _show,
    "extend": _extend,
}
