"""Hybridization functions Δ(z)."""

from .analytic import FlatBand, Semicircle
from .base import Bath
from .discrete import DiscreteBath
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
