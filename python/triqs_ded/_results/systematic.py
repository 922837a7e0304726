"""The changes of an ensemble from which its systematic error is judged."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._base.numerics import Array, diagonal, single_threaded_blas
from .._planning.careful import UNLISTED_ERROR, checks
from .._problem.baths import Bath, MatsubaraBath
from .._problem.baths.density import Density
from .._problem.baths.density_fit import fit_density
from .._problem.baths.matsubara import informative_length
from .._problem.problem import BathBlock, Problem
from .._run.state import Part
from .._sampling.plan import Plan

COMPARISONS = {"smaller": "main", "coarser": "twin"}
"""Each rougher ensemble, and the one that it is set against."""
WIDTHS = 0.6, 1.6
"""Factors on the smoothing. The first shows what it has flattened, and the second what it left."""
_LOOSER = 4.0
"""The factor on the misfit of a bath."""


def _remaining_share(role: str, plan: Plan, heat: float) -> float:
    """The error of the main ensemble, over its difference from this one. An error that falls by a
    factor q in each step leaves 1 / (q − 1) of the last. A standing ladder gains much from each of
    its first nodes, and little from later ones."""
    if role == "smaller" and (plan.quiet or plan.sampling != "matched"):
        return min(max(0.4 * (plan.n_sites - 3), 0.2), 1.0)
    if role == "smaller":
        # With the imaginary axis taken care of, only what converges slowly is left.
        return 1.0 if plan.lowest.min() < heat else 0.6
    return 0.4


def is_calibrated(plan: Plan) -> bool:
    """The ensembles of earlier rules report their plain differences, as they did when stored."""
    return plan.rule >= 3


def bias_from(
    role: str, part: Part, value: Callable[[str], Array], noise: Callable[[str], Array | float]
) -> Array:
    """What the difference from the ensemble of this role says, as far as it is not their noise.
    The functions give a quantity and its standard error for any role."""
    finer, plan, heat = COMPARISONS[role], part.design.plan, part.problem.first_matsubara
    change = np.abs(value(finer) - value(role))
    if not is_calibrated(plan):
        return np.asarray(change)
    # The twins are the same samples, so their noise cancels.
    if role == "coarser":
        return np.asarray(_remaining_share(role, plan, heat) * change)
    variance = noise(finer) ** 2 + noise(role) ** 2
    change = change**3 / (change**2 + 2 * variance + 1e-300)
    of_sites = _remaining_share(role, plan, heat) * change
    return np.asarray(np.hypot(of_sites, _rejection(part) * noise(finer)))


def careful_error(parts: list[Part], kind: str, value: Callable[[str], Array]) -> Array:
    """The "statistical" error is that of the twists, and any other that of the sites and the cut.
    `value` gives, for any role, a quantity to which these parts contribute."""
    careful = [part for part in parts if part.careful]
    every = {check.rougher: check for part in careful for check in checks(part.design)}
    square = np.zeros(np.shape(value("main")))
    for size, rougher, finer, share in every.values():
        if (size == "twists") == (kind == "statistical"):
            sums = [part.ensembles.get(role) for part in careful for role in (rougher, finer)]
            known = all(each.weight.any() for each in sums if each)
            square += np.abs(share * (value(rougher) - value(finer))) ** 2 if known else np.nan
    if kind != "statistical" and careful:
        unlisted = max(part.ensembles["main"].unlisted_share for part in careful)
        square += np.abs(UNLISTED_ERROR * unlisted * value("main")) ** 2
    return np.asarray(np.sqrt(square))


def careful_changes(part: Part, value: Callable[[str], Array]) -> Array:
    """[check, ...]: how far a quantity may be off for each reason, with its sign."""
    known = {role for role, ensemble in part.ensembles.items() if ensemble.weight.any()}
    changes = [
        share * (value(finer) - value(rougher))
        for _, rougher, finer, share in checks(part.design)
        if {rougher, finer} <= known
    ]
    return np.array(changes or [0 * value("main")])


def _rejection(part: Part) -> float:
    """The bias from rejected samples, in standard errors. A matched ensemble is right on average
    only as a whole, and each sample that it loses differs by about the scatter of one."""
    sums = part.ensembles["main"]
    lost = 1 - sums.weight.sum() / sums.n_samples
    return float(lost * np.sqrt(sums.n_samples) * (part.design.plan.sampling == "matched"))


@lru_cache(maxsize=16)
def _loosely_fitted(bath: Bath) -> Bath:
    if not (isinstance(bath, MatsubaraBath) and isinstance(bath._fit, Density)) or bath._size:
        return bath
    length, other = informative_length(bath.wn, bath.delta), MatsubaraBath.__new__(MatsubaraBath)
    with single_threaded_blas():
        other._use(fit_density(bath.wn[:length], bath.delta[:length], slack=_LOOSER))
    return other


def with_other_fit(problem: Problem) -> Problem | None:
    """With baths that fit their tables less closely. None if no bath was fitted."""
    blocks = tuple(BathBlock(flavors, _loosely_fitted(bath)) for flavors, bath in problem.baths)
    return None if blocks == problem.baths else replace(problem, baths=blocks)


def damping_factors(part: Part) -> Array:
    """A guess at what the other fit does to the residues of Σ: they follow the bath's damping."""
    problem, x = part.problem, part.ensembles["main"].energies
    z = x + 1j * np.hypot(0.05 * x, part.design.plan.lowest.min())
    old, new = (
        diagonal(each.hybridization(z)).imag.sum(axis=-1)
        for each in (problem, with_other_fit(problem) or problem)
    )
    return np.asarray(np.clip(new / old, 0.5, 2))
