"""Makes the second pass over a part's samples when it is first needed, and keeps what it finds."""

from dataclasses import replace

import numpy as np

from .._base.numerics import Array, single_threaded_blas
from .._base.warnings import InputWarning, warn
from .._ensemble.extrapolation import extrapolated_density, extrapolated_spectrum
from .._ensemble.measurement import DensitySums, Measured, SecondPass, SpectrumSums
from .._problem.folding import interacting_orbitals
from .._sampling.plan import RULE
from .controls import Controls
from .state import Part, Run, outline, rough_part

MOST_DENSITY_ORBITALS = 6
"""With more, the density matrix would take gigabytes."""


def _is_outdated(part: Part) -> bool:
    return not part.exact and part.design.plan.rule != RULE


def kept_orbitals(part: Part) -> list[int]:
    """The orbitals of a part that its second pass does not fold into the bath."""
    return (
        (interacting_orbitals(part.problem) or [0]) if _is_outdated(part) else part.frame.orbitals
    )


class Measurer:
    """Every rank of its team must make the same calls. A team of one needs no other process."""

    def __init__(self, run: Run, controls: Controls) -> None:
        self._run, self._controls, self._team = run, controls, controls.team
        self._renewed: dict[Part, Part] = {}

    def density(self, part: Part, role: str) -> DensitySums:
        """Over the flavors of `kept_orbitals`."""
        measured = part.measured.setdefault(role, Measured())
        if any(self._team.gather(measured.density is None)):
            with single_threaded_blas(), self._controls.herald.on_duty():
                found = [each.density() for each in self._second_passes(part, role)]
                measured.density = extrapolated_density(*found) if found[1:] else found[0]
        assert measured.density is not None
        return measured.density

    def spectra(
        self, part: Part, role: str, operators: list[Array], eta: float = np.inf
    ) -> list[SpectrumSums]:
        """The operators are over the flavors of `kept_orbitals`; see `SecondPass.spectra`."""
        measured, missing = part.measured.setdefault(role, Measured()), list[Array]()
        for operator in operators:
            lacking = any(self._team.gather(measured.spectrum(operator, eta) is None))
            if lacking and not any(np.array_equal(operator, x) for x in missing):
                missing.append(operator)
        if missing:
            with single_threaded_blas(), self._controls.herald.on_duty():
                passes = [each.spectra(missing, eta) for each in self._second_passes(part, role)]
                measured.spectra += map(extrapolated_spectrum, *passes) if passes[1:] else passes[0]
        return [found for x in operators if (found := measured.spectrum(x, eta))]

    def _second_passes(self, part: Part, role: str) -> list[SecondPass]:
        n_samples, team = part.ensembles[role].n_samples, self._team
        part = self._under_present_rule(part) if _is_outdated(part) else part
        if role == "main":
            seconds = n_samples * part.design.seconds / (team.size * team.n_threads)
            self._controls.announce("solving the models again", seconds)
        plan = part.design.plans.get(role, part.design.plan)
        plans = plan.at_each_cut
        return [SecondPass(part.symmetry, x, part.steps_to_models, n_samples, team) for x in plans]

    def _under_present_rule(self, part: Part) -> Part:
        if not self._renewed:
            notice = (
                "this run was sampled by another release's rule, so its density matrix and "
                "susceptibilities come from new samples of the same size"
            )
            self._team.from_root(lambda: warn(notice, InputWarning))
        if part not in self._renewed:
            options = replace(
                self._run.options, n_sites=part.design.plan.n_sites, n_samples=part.design.n_samples
            )
            piece = outline(self._run.problem, part.orbitals, options, self._team)
            self._renewed[part] = rough_part(piece, options, self._team)
        return self._renewed[part]
