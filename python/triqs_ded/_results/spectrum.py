"""The set of models that answers on the real axis, drawn when it is first needed."""

from dataclasses import replace

from .._base.numerics import single_threaded_blas
from .._base.warnings import AccuracyWarning, warn
from .._ensemble.team import OutOfTime, Team
from .._run.controls import Controls
from .._run.rough import drawn, planned
from .._run.state import Run
from .diagnosis import require_accepted_samples, warn_of_doubts, warn_of_tilt


class Spectrum:
    """It keeps the samples in the run. They depend on the run's inputs alone."""

    def __init__(self, run: Run, alone: Controls, resumes: bool) -> None:
        """`resumes` is for a solve, which goes on with the samples of its checkpoint."""
        self._run, self._alone = run, alone
        self._is_due = run.careful and (resumes or not (run.rough and run.rough.has_samples))

    @property
    def at_hand(self) -> Run | None:
        """The samples, if no work is needed to get them."""
        rough = self._run.rough if self._run.careful else self._run
        return rough if rough and rough.has_samples and not self._is_due else None

    def __call__(self, controls: Controls | None = None) -> Run:
        """The careful models stand in if the time allows no samples."""
        controls = controls or self._alone
        if any(controls.team.gather(self._is_due)):
            self._draw(controls.anew(self._run.max_time))
            self._is_due = False
        return self.at_hand or self._run

    def planned(self, controls: Controls | None = None, team: Team | None = None) -> Run:
        """With its sizes, and perhaps without samples."""
        run, controls = self._run, controls or self._alone
        if not run.careful:
            return run
        team = team or controls.team
        # One rank may have been asked alone.
        run.rough = team.from_root(lambda: run.rough)
        if run.rough is None:
            with single_threaded_blas():
                run.rough = planned(run.problem, run.options, run.parts, controls, team)
        return run.rough

    def _draw(self, controls: Controls) -> None:
        run, team, hurried = self._run, controls.team, controls.team.until(controls.deadline)
        save = controls.save or self._alone.save
        if save:
            controls = replace(controls, save=lambda rough: save(replace(run, rough=rough)))
        try:
            with single_threaded_blas(), controls.herald.on_duty():
                run.rough = rough = drawn(self.planned(controls, hurried), controls, hurried)
        except OutOfTime:
            notice = (
                f"max_time={run.max_time:g} is too short for the samples of a spectrum, so the "
                "real axis shows the few poles of the careful models, broadened. Call extend for "
                "a true spectrum"
            )
            team.from_root(lambda: warn(notice, AccuracyWarning))
            return
        require_accepted_samples(rough)
        team.from_root(lambda: warn_of_doubts(rough, of_errors=False))
        team.from_root(lambda: warn_of_tilt(rough, run))
