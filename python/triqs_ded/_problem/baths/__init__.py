"""Hybridization functions Δ(z)."""

from .analytic import DiscreteBath, FlatBand, Semicircle
from .base import Bath
from .matsubara import MatsubaraBath
from .real_axis import RealAxisBath

KINDS: dict[str, type[Bath]] = {
    "FlatBand": FlatBand,
    "Semicircle": Semicircle,
    "DiscreteBath": DiscreteBath,
    "RealAxisBath": RealAxisBath,
    "MatsubaraBath": MatsubaraBath,
}
"""By the name under which a file stores them."""

__all__ = [
    "KINDS",
    "Bath",
    "DiscreteBath",
    "FlatBand",
    "MatsubaraBath",
    "RealAxisBath",
    "Semicircle",
]
