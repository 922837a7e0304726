"""From h_int and h_loc0, in any of their forms, to arrays over the spin-orbitals."""

from collections.abc import Iterable, Mapping
from numbers import Number
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import ROUNDING, finite_array, real_number
from ..._base.numerics import Array
from ..._problem.interaction import spin_orbital_tensor
from .layout import Layout


class Terms(NamedTuple):
    """Σ one_body[a,b] d†_a d_b + ½ Σ two_body[a,b,c,d] d†_a d†_b d_d d_c."""

    one_body: Array
    two_body: Array
    other: float = 0.0
    """The largest coefficient of a term of neither form."""

    @property
    def scale(self) -> float:
        return float(max(np.abs(self.one_body).max(), 2 * np.abs(self.two_body).max()))


def _is_operator(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(
        value, list | tuple | str | bytes | set | Mapping | np.ndarray
    )


def _expand(name: str, operator: Any, layout: Layout) -> Terms:
    """Relies on the normal order in which TRIQS keeps an Operator."""
    one_body, two_body = (np.zeros((layout.n_modes,) * rank, complex) for rank in (2, 4))
    other = 0.0
    for term in operator:
        try:
            monomial, coefficient = term[0], complex(term[1])
            daggers, indices = [bool(d) for d, _ in monomial], [list(i) for _, i in monomial]
        except (TypeError, ValueError, IndexError):
            raise TypeError(f"{name} is a {type(operator).__name__}, not an Operator") from None
        finite_array(f"a coefficient of {name}", coefficient)
        modes = [layout.mode(name, index) for index in indices]
        if daggers == [True, False]:
            one_body[modes[0], modes[1]] += coefficient
        elif daggers == [True, True, False, False]:
            two_body[modes[0], modes[1], modes[3], modes[2]] += 2 * coefficient
        elif daggers:
            other = max(other, abs(coefficient))
    return Terms(one_body, two_body, other)


def _hermitian(name: str, array: Array, scale: float) -> Array:
    adjoint = array.T.conj() if array.ndim == 2 else array.transpose(2, 3, 0, 1).conj()
    asymmetry = np.abs(array - adjoint).max()
    if asymmetry > 10 * ROUNDING * scale:
        raise ValueError(
            f"{name} is not Hermitian: a term and its conjugate differ by {asymmetry:.3g}"
        )
    return np.asarray((array + adjoint) / 2)


def interaction_terms(h_int: Any, j: Any, layout: Layout) -> Terms:
    hund = real_number("J", j)
    if isinstance(h_int, Number | np.ndarray):
        one_body, two_body, other = np.zeros((layout.n_modes,) * 2), h_int, 0.0
    elif _is_operator(h_int):
        one_body, two_body, other = _expand("h_int", h_int, layout)
    else:
        raise TypeError(
            "h_int must be an Operator, a number U or a four-index NumPy array, not "
            f"{'None' if h_int is None else 'a ' + type(h_int).__name__}"
            + ("; to add up a list of terms, use sum()" if isinstance(h_int, list) else "")
        )
    if hund and (_is_operator(h_int) or np.ndim(h_int)):
        raise ValueError("J goes with a number for h_int; any other h_int holds its exchange terms")
    tensor = spin_orbital_tensor(
        "h_int", finite_array("h_int", two_body), hund, layout.n_modes // 2
    )
    scale = max(np.abs(one_body).max(), np.abs(tensor).max())
    return Terms(
        _hermitian("h_int", one_body, scale), _hermitian("h_int", tensor, scale) / 2, other
    )


def _level_blocks(h_loc0: Any, layout: Layout) -> dict[str, Array]:
    if isinstance(h_loc0, Number):
        h_loc0 = [finite_array("h_loc0", h_loc0) * np.eye(size) for size in layout.sizes.values()]
    listed = isinstance(h_loc0, list | tuple) or np.ndim(h_loc0) > 0
    if listed and len(h_loc0) == len(layout.sizes):
        h_loc0 = dict(zip(layout.sizes, h_loc0, strict=True))
    if not isinstance(h_loc0, Mapping) or set(h_loc0) != set(layout.sizes):
        raise ValueError(
            "h_loc0 must be an Operator, a number, or a list or dictionary with one matrix for "
            f"each block of gf_struct = {layout.gf_struct}"
        )
    blocks = {name: np.atleast_2d(finite_array("h_loc0", h_loc0[name])) for name in layout.sizes}
    for name, size in layout.sizes.items():
        if blocks[name].shape != (size, size):
            raise ValueError(
                f"h_loc0 has the shape {blocks[name].shape} in block {name!r} of size {size}"
            )
    return blocks


def level_matrix(h_loc0: Any, layout: Layout, scale: float) -> Array:
    """`scale` is an energy against which a lack of Hermiticity counts as rounding."""
    if _is_operator(h_loc0):
        levels, two_body, other = _expand("h_loc0", h_loc0, layout)
        if size := max(np.abs(two_body).max() / 2, other):
            raise ValueError(
                f"h_loc0 has a term of {size:.3g} that is not of the form c_dag * c; "
                "interactions belong in h_int"
            )
    else:
        levels = layout.join(_level_blocks(h_loc0, layout))
    return _hermitian("h_loc0", levels, max(scale, np.abs(levels).max()))


def quadratic_operator(operators: ModuleType, blocks: dict[str, Array]) -> Any:
    terms = (
        float(matrix[a, b]) * operators.c_dag(name, a) * operators.c(name, b)
        for name, matrix in blocks.items()
        for a, b in np.ndindex(matrix.shape)
    )
    return sum(terms, operators.Operator())
