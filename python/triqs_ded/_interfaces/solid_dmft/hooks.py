"""Joins the solver to the cycle of solid_dmft 3.3 or 4.0, which has no hook for a new one."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from solid_dmft import dmft_cycle, main
from solid_dmft.dmft_tools import results_to_archive

from .interface import DEDInterface
from .options import SOLVER_TYPE
from .spectrum import ENTRIES, draw_spectra, stored_solve


def _wrap(module: Any, name: str, wrapper: Callable[[Any, dict[str, Any]], Any]) -> None:
    """`wrapper` gets the original and its arguments by name, whose order differs by version."""
    original = getattr(module, name)

    @wraps(original, updated=())
    def wrapped(*args: Any, **kwargs: Any) -> Any:
        return wrapper(original, inspect.signature(original).bind(*args, **kwargs).arguments)

    setattr(module, name, wrapped)


def _create(original: Any, arguments: dict[str, Any]) -> Any:
    if arguments["solver_params"]["type"] != SOLVER_TYPE:
        return original(**arguments)
    names = ("general_params", "solver_params", "sum_k", "icrsh", "h_int")
    return DEDInterface(*(arguments[name] for name in names))


def _step_as_cthyb(original: Any, arguments: dict[str, Any]) -> Any:
    """A step looks at the type to choose the formula for the energy, and the archive's entries."""
    types = ["cthyb" if kind == SOLVER_TYPE else kind for kind in arguments["solver_type_per_imp"]]
    return original(**arguments | {"solver_type_per_imp": types})


def _entries_with_real_axis(original: Any, arguments: dict[str, Any]) -> Any:
    general, solvers = arguments["general_params"], arguments["solvers"]
    real_axis: dict[str, Any] = {}
    for index, solver in enumerate(solvers):
        if not isinstance(solver, DEDInterface):
            continue
        source, origin, flip_spins = solver, index, False
        if general["magnetic"] and general["afm_order"] and general["afm_mapping"][index][0]:
            _, origin, flip_spins = general["afm_mapping"][index]
            source = solvers[origin]
            solver.complete_copy(source, flip_spins)
        if isinstance(source, DEDInterface):
            real_axis |= {f"{key}_{index}": getattr(solver, x) for key, x in ENTRIES.items()}
            real_axis |= stored_solve(index, solver, origin, flip_spins)
    return {key: x for key, x in original(**arguments).items() if x is not None} | real_axis


def archive_path(general: dict[str, Any]) -> Path:
    return Path(general["jobname"], f"{Path(general['seedname']).name}.h5")


def _ending_with_spectra(original: Any, arguments: dict[str, Any]) -> Any:
    """Only the end of the run tells which iteration was the last."""
    outcome = original(**arguments)
    sections = [each for each in arguments["solver_params"] if each["type"] == SOLVER_TYPE]
    if any(each["spectrum"] is not False for each in sections):
        draw_spectra(archive_path(arguments["general_params"]))
    return outcome


def join_cycle() -> None:
    for whole_run in ("dmft_cycle", "csc_flow_control"):
        _wrap(main, whole_run, _ending_with_spectra)
    factory = "create_solver" if hasattr(dmft_cycle, "create_solver") else "SolverStructure"
    _wrap(dmft_cycle, factory, _create)
    _wrap(dmft_cycle, "_dmft_step", _step_as_cthyb)
    _wrap(results_to_archive, "_compile_information", _entries_with_real_axis)
