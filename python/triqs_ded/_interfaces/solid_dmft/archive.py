"""Adds the real-frequency results to solid_dmft's archive, under the names that Hubbard-I uses."""

from typing import Any

from solid_dmft.dmft_tools import results_to_archive

from .interface import DEDInterface


def archive_real_axis() -> None:
    compile_information = results_to_archive._compile_information

    def with_real_axis(sum_k: Any, general: Any, sections: Any, solvers: Any, *rest: Any) -> Any:
        entries = compile_information(sum_k, general, sections, solvers, *rest)
        for index, solver in enumerate(solvers):
            if not isinstance(solver, DEDInterface):
                continue
            if general["magnetic"] and general["afm_order"]:
                is_copy, source, flip_spins = general["afm_mapping"][index]
                if is_copy and not isinstance(solvers[source], DEDInterface):
                    continue
                if is_copy:
                    solver.copy_real_axis(solvers[source], flip_spins)
            entries[f"Sigma_Refreq_{index}"] = solver.Sigma_Refreq
            entries[f"Gimp_Refreq_{index}"] = solver.G_Refreq
        return entries

    results_to_archive._compile_information = with_real_axis
