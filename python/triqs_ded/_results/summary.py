"""A result as text."""

import math

import numpy as np

from .energy import is_summed
from .values import Values

_ROWS = {
    "density": "density",
    "friedel_density": "density (Friedel)",
    "magnetization": "magnetization",
    "double_occupancy": "double occupancy",
    "quasiparticle_weight": "quasiparticle weight",
    "sigma0": "sigma0",
    "kondo_half_width": "Kondo half-width",
}


def _describe(result: Values) -> str:
    return f"{result._size}, constraint {result.constraint:.2g}, acceptance {result.acceptance:.1%}"


def summarize(result: Values) -> str:
    problem = result._run.problem
    cold = problem.beta == math.inf
    lines = [f"Anderson impurity at {'T = 0' if cold else f'beta = {problem.beta:g}'}"]
    if result._run.drops_bath:
        lines.append("the bath was dropped: Sigma is that of the bare atom (Hubbard-I)")
    elif result.sampling == "exact":
        lines.append(f"one model of {result.n_sites} site(s) an orbital, diagonalized exactly")
    else:
        kind = "careful models" if result._run.careful else f"{result.sampling} sampling"
        lines.append(f"{kind}: {_describe(result)}")
    rough = result._spectrum.at_hand
    if result._run.careful:
        drawn = _describe(Values(rough)) if rough else "drawn on first use"
        lines.append(f"{result.sampling} sampling for the real axis: {drawn}")
    if cut := max(part.design.plan.cut for part in result._run.parts):
        lines.append(f"selected determinants down to an amplitude of {cut:g}")
    if result.input_change:
        lines.append(f"Delta was changed by at most {result.input_change:.1e} to be causal")

    metallic = cold and result.constraint > 0
    shown = dict.fromkeys(_ROWS, True) | {
        "friedel_density": metallic,
        "magnetization": not result._run.equal_spins,
        "kondo_half_width": result.sampling != "exact" and rough is not None,
    }
    sources = result, result.errors, result.finite_size_errors
    table = {
        name: [np.atleast_1d(getattr(s, name)) for s in sources] for name in _ROWS if shown[name]
    }
    for a in range(problem.n_orbitals):
        own = problem.flavors_of([a])
        up, down = (f"{level:g}" for level in problem.levels[own, own].real)
        baths = " / ".join(
            dict.fromkeys(repr(x) for flavors, x in problem.baths if set(own) & set(flavors))
        )
        lines += [
            "",
            (f"orbital {a}: " if problem.orbital_axis else "")
            + f"eps_d = {up if up == down else f'{up} / {down}'}, "
            + f"U = {problem.interaction[(*own, *own)].real:g}, {baths}",
            f"{'':22}{'value':>12}{'statistical':>13}{'finite size':>13}",
        ]
        lines += [
            f"{_ROWS[name]:22}{value[a]:12.5g}{statistical[a]:13.1e}{finite_size[a]:13.1e}"
            for name, (value, statistical, finite_size) in table.items()
            if np.isfinite(value[a])
        ]
    if all(map(is_summed, result._run.parts)):
        energy, noise, bias = (s.interaction_energy for s in sources)
        lines += ["", "all orbitals:"] * (problem.n_orbitals > 1)
        lines.append(f"{'interaction energy':22}{energy:12.5g}{noise:13.1e}{bias:13.1e}")
    return "\n".join(lines)
