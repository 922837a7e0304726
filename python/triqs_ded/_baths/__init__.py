"""Hybridization functions Δ(z)."""

from .analytic import DiscreteBath, FlatBand, Semicircle
from .base import Bath
from .matsubara import MatsubaraBath
from .real_axis import RealAxisBath

KINDS: dict[str, type[Bath]] = {
    kind.__name__: kind
    for kind in (FlatBand, Semicircle, DiscreteBath, RealAxisBath, MatsubaraBath)
}

__all__ = [
    "KINDS",
    "Bath",
    "DiscreteBath",
    "FlatBand",
    "MatsubaraBath",
    "RealAxisBath",
    "Semicircle",
]
