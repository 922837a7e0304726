"""How accurately the core solves each model of a plan."""

import math

import numpy as np

from .. import _core
from .._base.numerics import Tree
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry, nearly_equal
from .._sampling.models import total_sites
from .._sampling.plan import Plan

_PEAK_ERROR = 1e-4
"""Of an exact spectrum, relative to a peak of weight 1. Each digit costs Lanczos steps."""
_MULTIPLET_ERROR = 0.2
"""Of Σ near the real axis, over the distance of the Hubbard bands. An insulator converges on the
imaginary axis long before Lanczos has placed its multiplets."""
_BAND_ERROR = 1e-3
"""The same for one orbital in a gapped bath, whose few poles would stand still as false peaks."""
_SINGLET_ERROR = 5e-4
"""Of G at the lowest node, times the distance of the Hubbard bands. G does not fall with the Kondo
scale, so its tolerance need not either."""
_PROPAGATOR_CUT = {"careful": 8, "sample": 3, "spectrum": 2}
"""Over the cut of a state. A propagator's error is smooth in it, and so can be taken out of careful
models; a sample's poles are its line shape."""
_LANCZOS_PER_CUT = 6e3
"""The tolerance of a careful model's propagators. It leaves a fiftieth of the cut's error."""
_FULL_WINDOW, _WINDOW_OVER_SITES = 12, 8
"""Of a careful model without a cut, in units of T: at least the first, and the second more than its
sites, which multiply the states out there. It leaves about 1e-5 of G."""
_WINDOW_PER_SEARCH = 28
"""The least Boltzmann factor of a spectrum's sample, over the square of its search's cut."""
_PANEL, _GUARDS, _ONE_PANEL_CUT = 16, 3, 2e-4
"""The states of a sector are sought in panels, of which a few are guards. A careful model with a
finer cut gets more panels, so that the cut's error includes that of the states left out."""


def thermal_window(problem: Problem, plan: Plan) -> float:
    """States further above the ground state are left out. Their Boltzmann factor is below 2e-9 for
    an exact solution, and in proportion to the cut for a careful model. For a rough sample it is
    1e-4; or 1e-3 for several orbitals of up to five sites, which have fewer states out there and
    larger other errors. The floor lies above the error of the energies, and above the splitting of
    nearly equal orbitals."""
    if plan.exact:
        return max(20 / problem.beta, 1e-10 * plan.highest)
    floor = 1e-3 * float(plan.lowest.min())
    if problem.n_orbitals > 1:
        floor = max(floor, nearly_equal(problem))
    if plan.careful:
        full = max(_FULL_WINDOW, total_sites(problem, plan.n_sites) + _WINDOW_OVER_SITES)
        return max((-math.log(plan.cut) if plan.cut else full) / problem.beta, floor)
    if plan.search_cut:
        return max(-math.log(_WINDOW_PER_SEARCH * plan.search_cut**2) / problem.beta, floor)
    return max((6.9 if problem.n_orbitals > 1 and plan.n_sites <= 5 else 9.2) / problem.beta, floor)


def singlet_only(problem: Problem, symmetry: Symmetry, plan: Plan) -> bool:
    """The fast case: one repulsive orbital with equal spins, at T = 0 and under the full
    constraint. A sample then counts only if its ground state is the singlet with the reference's
    filling, so no other sector needs to be searched."""
    repulsive = problem.n_orbitals == 1 and problem.interaction[0, 1, 0, 1].real >= 0
    return bool(
        repulsive
        and not problem.links
        and symmetry.equal_spins
        and problem.beta == math.inf
        and plan.constraint == 1
    )


def _real_axis_probes(problem: Problem, plan: Plan, eta: float) -> list[tuple[complex, float]]:
    """Along the whole line on which an exact spectrum is shown. The core holds G to the tolerance
    over U², and a peak of G has the height 1 / eta."""
    tolerance = _PEAK_ERROR / eta * (problem.interaction_scale or 1.0) ** 2
    line = np.arange(-1.5 * plan.highest, 1.5 * plan.highest, 2 * eta) + 1j * eta
    return [(z, tolerance) for z in line]


def _selection(plan: Plan) -> Tree:
    """How determinants are selected, and thermal states drawn."""
    kind = "careful" if plan.careful else "spectrum" if plan.search_cut else "sample"
    panels = round(math.sqrt(_ONE_PANEL_CUT / plan.cut)) if plan.careful and plan.cut else 1
    return {
        "cut": plan.cut,
        "search_cut": plan.search_cut,
        "propagator_cut": _PROPAGATOR_CUT[kind] * plan.cut,
        "drawn_states": plan.drawn_states,
        "full_weight": 1 / (4 if plan.careful else max(plan.drawn_states, 4)),
        "most_states": _PANEL * max(panels, 1) - _GUARDS,
    }


def core_parameters(
    problem: Problem, symmetry: Symmetry, plan: Plan, eta: float | None = None
) -> _core.Parameters:
    """With `eta`, an exact solution converges at that distance from the real axis too."""
    lowest, band, exact = float(plan.lowest.min()), plan.highest / 4, plan.exact
    cold = problem.beta == math.inf
    # The bound behind this tolerance is generous, most of all for a sum over many states: the
    # errors are far below the sampling noise.
    warm = max(_LANCZOS_PER_CUT * plan.cut, 0.03) if plan.careful else 0.2
    tolerance = 1e-8 if exact else 0.03 if cold else warm
    # It is absolute, and Σ goes as U².
    tolerance *= 1.0 if exact else min(1.0, max(problem.interaction_scale / band, 1e-4)) ** 2
    finest = lowest if cold else math.sqrt(lowest * min(lowest, problem.first_matsubara))
    residual = 1e-12 * plan.highest if exact else 2e-3 * finest
    if plan.cut:
        # Selected determinants work in single precision, and their cut is the larger error.
        residual = max(1e-2 * finest, 1e-6 * plan.highest)
    several = problem.n_orbitals > 1 and not exact
    multiplets = [band * complex(x, 0.1 * abs(x)) for x in (-1.5, -0.7, 0.7, 1.5) if several]
    # A careful model need not converge near the real axis, which would take half its time.
    multiplets *= not plan.careful
    bands = [band * (side + 0.1j) for side in (-1, 1) if plan.gapped and not several]
    merge_step = 0.025 if plan.careful else 0.05
    if exact:
        merge_step = 3e-3 * min(1.0, (eta or plan.eta) / plan.eta)
    low_error = tolerance * lowest
    if singlet_only(problem, symmetry, plan) and not exact:
        low_error = max(low_error, _SINGLET_ERROR * problem.interaction_scale**2 / band)
    return _core.Parameters(
        beta=problem.beta,
        energy_window=thermal_window(problem, plan),
        state_tolerance=residual,
        probes=[
            (1j * lowest, low_error),
            *((band * (side + 0.3j), tolerance * band) for side in (-1, 1)),
            *((z, _MULTIPLET_ERROR * band) for z in multiplets),
            *((z, _BAND_ERROR * band) for z in bands),
            *(_real_axis_probes(problem, plan, eta) if eta else ()),
        ],
        lowest=lowest,
        band=band,
        max_poles=6000 if exact else 400,
        merge_step=merge_step,
        singlet_only=singlet_only(problem, symmetry, plan),
        exhaustive=exact,
        **_selection(plan),
    )
