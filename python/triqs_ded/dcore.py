"""Runs DCore with this solver, which an input file selects with `name = TRIQS/ded`."""

import argparse
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from ._interfaces.dcore.options import SOLVER_NAME, read_options

__all__ = ["register"]


def register() -> None:
    """Makes the solver known to DCore in this process. Call it before DCore reads its input."""
    _require_dcore()
    from dcore import dmft_core, impurity_solvers

    from ._interfaces.dcore.files import work_directory
    from ._interfaces.dcore.solver import DCoreSolver, draw_spectrum

    if SOLVER_NAME in impurity_solvers.solver_classes:
        return
    impurity_solvers.solver_classes[SOLVER_NAME] = DCoreSolver
    read_for_other_solvers = dmft_core.create_solver_params

    def create_solver_params(section: dict[str, str]) -> Any:
        is_ours = section.get("name") == SOLVER_NAME
        return read_options(section) if is_ours else read_for_other_solvers(section)

    do_steps = dmft_core.DMFTCoreSolver.do_steps

    def do_steps_and_draw(run: Any, max_step: int) -> None:
        do_steps(run, max_step)
        is_ours = run._params["impurity_solver"]["name"] == SOLVER_NAME
        if is_ours and max_step and run._solver_params.get("spectrum") is not False:
            # DCore's own count misses a loop that has converged early.
            with dmft_core.HDFArchive(run._output_file, "r") as archive:
                last = archive[run._output_group]["iterations"]
            for shell in range(run.n_inequiv_shells):
                draw_spectrum(work_directory(shell, last), run._mpirun_command)

    dmft_core.create_solver_params = create_solver_params
    dmft_core.DMFTCoreSolver.do_steps = do_steps_and_draw


def _require_dcore() -> None:
    if missing := [name for name in ("dcore", "mpi4py") if find_spec(name) is None]:
        raise ModuleNotFoundError(
            f"cannot find {' or '.join(missing)}; pip install dcore==4.2.0 dcorelib==0.9.7 mpi4py"
        )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="triqs-ded-dcore", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("dcore", add_help=False, help="run the DMFT loop; takes dcore's arguments")
    sigma_w = commands.add_parser(
        "sigma_w", help="write the real-frequency self-energy; replaces dcore_anacont"
    )
    sigma_w.add_argument("input_files", nargs="+", help="the input of the run")
    sigma_w.add_argument("--broadening", type=float, help="of each pole, relative to its energy")
    sigma_w.add_argument("--iteration", type=int, help="default: the last")
    sigma_w.add_argument("--np", type=int, help="the MPI ranks that draw a missing spectrum")
    return parser


def _run_dcore(arguments: list[str]) -> None:
    register()
    from dcore.dcore import run

    sys.argv = ["dcore", *arguments]
    run()


def _main(argv: Sequence[str] | None = None) -> None:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    try:
        if args.command == "dcore":
            return _run_dcore(rest)
        parser.parse_args(argv)
        _require_dcore()
        from ._interfaces.dcore.sigma_w import write_sigma_w

        write_sigma_w(args.input_files, args.broadening, args.iteration, args.np)
    except (ValueError, TypeError, OSError, ModuleNotFoundError) as error:
        sys.exit(f"ERROR: {error}")


if __name__ == "__main__":
    _main()
