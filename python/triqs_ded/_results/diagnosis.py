"""Says when a finished run cannot be trusted."""

import numpy as np

from .._base.numerics import Array, diagonal
from .._base.warnings import AccuracyWarning, ConvergenceWarning, warn
from .._ensemble.average import Average
from .._problem.problem import Problem
from .._run.state import Part, Run
from .._sampling.plan import Plan
from .estimates import Estimator
from .shaping import Shaping

_LARGE_ERROR = 0.1
"""Of the largest |G(iω)|."""
_LARGE_SHORTFALL = 0.1
"""Of Σ₁. Sound ensembles of few sites lose a few percent, and a frozen moment a third or more."""
_LARGE_TILT = 0.25
"""Of Σ(iω) − Σ_H. Sound samples miss it by a few percent."""
_MANY_UNLISTED = {False: 0.4, True: 0.02}
"""Of the thermal weight, by whether the models are careful. At half of the first, Σ moves by less
than the noise of a default run."""
_FAINT_SIGMA = 0.25
"""√Σ₁ over U, for an orbital that is 7 % filled."""


def require_accepted_samples(run: Run) -> None:
    for part in run.parts:
        ensemble = part.ensembles["main"]
        if not ensemble.weight.any():
            raise ValueError(
                f"no accepted sample: the constraint rejected all {ensemble.n_samples}. Raise "
                "n_samples or max_time, or check sigma0; for a gapped bath or a local moment, set "
                "constraint=False"
            )


def _sigma0_mismatch(part: Part) -> float:
    """By how much Re Σ(0) misses the Σ₀ that was used, if that is more than noise and matters."""
    plan, problem, ensemble = part.design.plan, part.frame.solved, part.ensembles["main"]
    # Matched samples feel Σ₀ only through the constraint.
    influence = 1.0 if plan.sampling == "independent" else plan.constraint
    if np.count_nonzero(ensemble.weight) < 4 or not influence:
        return 0.0
    replicas = part.solved_mean(jackknife=True).pruned()
    found = diagonal(replicas.low_energy(plan.finest, problem.first_matsubara)[0]).real
    mismatch = np.abs(found.mean(axis=0) - diagonal(plan.sigma0))
    noise = np.sqrt(len(found) - 1) * found.std(axis=0)
    # Σ₀ enters through the phase shift, which changes on the scale |G₀⁻¹(0)|.
    delta = np.diagonal(diagonal(problem.hybridization(1j * np.tile(plan.lowest, 2))))
    scale = np.abs(diagonal(problem.levels + plan.sigma0) + delta)
    return float(np.max(mismatch * (mismatch > 6 * noise + 0.2 * scale / influence)))


def sum_rule_shortfall(part: Part) -> float:
    """The largest share of Σ₁ that the average has lost, over the spins and orbitals."""
    mean = part.mean()
    lost = diagonal(mean.hartree_variance).real
    whole = diagonal(mean.first_moment).real + lost
    # An orbital that is nearly empty or full has next to no Σ₁, and may lose it without harm.
    negligible = (_FAINT_SIGMA * part.problem.interaction_scale) ** 2
    return float(np.max(lost / np.maximum(whole, negligible or np.inf)))


def _warn_of_frozen_moments(parts: list[Part]) -> None:
    shortfall = max(map(sum_rule_shortfall, parts), default=0.0)
    if shortfall > _LARGE_SHORTFALL:
        warn(
            f"the 1/w tail of Sigma misses its sum rule by {shortfall:.0%}, because the "
            "occupations differ so much from one sample to the next: their random baths freeze a "
            "moment or a charge that should fluctuate. Raise n_sites or the temperature",
            AccuracyWarning,
        )


def _warn_of_unlisted_states(parts: list[Part]) -> None:
    shares = [(part.ensembles["main"].unlisted_share, part.careful) for part in parts]
    if share := max((x for x, careful in shares if x > _MANY_UNLISTED[careful]), default=0.0):
        warn(
            f"the models have so many thermal states that about {share:.0%} of their weight was "
            "given to lower states, as if it were colder. Compare with a smaller n_sites",
            AccuracyWarning,
        )


def _warn_of_large_errors(run: Run, lowest: float) -> None:
    z, estimator = 1j * lowest * np.array([1, 3, 9, 27, 81]), Estimator(run)

    def green(problem: Problem, _: Plan, mean: Average) -> Array:
        by_flavor = diagonal(problem.green(z, mean.sigma(z))).swapaxes(1, 2)
        return np.asarray(np.mean(np.split(by_flavor, 2, axis=1), axis=0))

    size = np.abs(estimator(green)).max(axis=-1, keepdims=True)
    for kind, remedy in (("statistical", "raise n_samples"), ("finite_size", "raise n_sites")):
        error = float(np.max(estimator(green, kind) / size))
        name = f"the {kind.replace('_', '-')} error of G"
        if run.careful:
            remedy = "raise n_sites" if run.options.n_sites else "give a smaller tolerance"
        if np.isnan(error):
            warn(f"{name} is unknown, as too few samples were kept; {remedy}", AccuracyWarning)
            return
        if error > _LARGE_ERROR:
            warn(f"{name} reaches {error:.0%}; {remedy}", AccuracyWarning)
            return


def warn_of_tilt(rough: Run, careful: Run) -> None:
    pairs = zip(rough.parts, careful.parts, strict=True)
    tilt = max(Shaping(part, anchor).tilt() for part, anchor in pairs if anchor.careful)
    if tilt > _LARGE_TILT:
        warn(
            f"the samples of the spectrum miss Sigma(iw) of the careful models by {tilt:.0%}. They "
            "are tilted onto it, but their line shape is in doubt; raise n_samples or n_sites",
            AccuracyWarning,
        )


def warn_of_doubts(run: Run, *, of_errors: bool = True) -> None:
    sampled = [part for part in run.parts if not part.exact]
    mismatch = (
        max(map(_sigma0_mismatch, sampled), default=0.0) if run.options.sigma0 is None else 0.0
    )
    if mismatch:
        warn(
            f"sigma0 did not converge: Re Sigma(0) still differs from it by {mismatch:.3g}. Raise "
            "n_samples or n_sites, or fix sigma0",
            ConvergenceWarning,
        )
    _warn_of_frozen_moments(sampled)
    _warn_of_unlisted_states(sampled)
    lowest = min((float(part.design.plan.lowest.min()) for part in sampled), default=0.0)
    if not all(part.design.resolved for part in sampled):
        n_sites = max(part.design.plan.n_sites for part in sampled)
        warn(
            f"the Kondo scale is below what n_sites={n_sites} resolves, so the result "
            f"does not hold below about |w| = {10 * lowest:.2g}. Raise n_sites or the temperature",
            AccuracyWarning,
        )
    elif sampled and of_errors:
        _warn_of_large_errors(run, lowest)
