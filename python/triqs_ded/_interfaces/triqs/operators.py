"""From h_int and other operators, in any form, to arrays over the spin-orbitals, and back."""

from collections.abc import Iterable, Mapping
from numbers import Number
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import ROUNDING, finite_array, real_number
from ..._base.numerics import Array
from ..._problem.interaction import spin_orbital_tensor
from .layout import Layout


class Monomial(NamedTuple):
    size: float = 0.0
    text: str = ""


class Terms(NamedTuple):
    """Σ one_body[a,b] d†_a d_b + ¼ Σ two_body[a,b,c,d] d†_a d†_b d_d d_c, antisymmetric."""

    one_body: Array
    two_body: Array
    other: Monomial
    """The largest term of neither form."""
    is_operator: bool
    constant: complex = 0.0

    @property
    def scale(self) -> float:
        return float(max(np.abs(self.one_body).max(), np.abs(self.two_body).max()))


class OneBodyOperator(NamedTuple):
    """constant + Σ matrix[a, b] d†_a d_b."""

    matrix: Array
    constant: complex


def _text(daggers: Iterable[bool], modes: Iterable[int], layout: Layout) -> str:
    factors = zip(daggers, modes, strict=True)
    return " * ".join(f"c{'_dag' * dagger}{layout.modes[mode]}" for dagger, mode in factors)


def _largest(array: Array, layout: Layout) -> Monomial:
    """Of a one-body or a two-body array."""
    sizes, half = np.abs(array), array.ndim // 2
    modes = np.argwhere(sizes == sizes.max())[0].tolist()
    text = _text([True] * half + [False] * half, modes[:half] + modes[half:][::-1], layout)
    return Monomial(float(sizes.max()), text)


def _antisymmetric(tensor: Array) -> Array:
    """From the U of ½ Σ U[a,b,c,d] d†_a d†_b d_d d_c."""
    tensor = tensor - tensor.transpose(1, 0, 2, 3)
    return np.asarray((tensor - tensor.transpose(0, 1, 3, 2)) / 2)


def _is_operator(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(
        value, list | tuple | str | bytes | set | Mapping | np.ndarray
    )


def _expand(name: str, operator: Any, layout: Layout) -> Terms:
    """Relies on the normal order in which TRIQS keeps an Operator."""
    one_body, two_body = (np.zeros((layout.n_modes,) * rank, complex) for rank in (2, 4))
    other, constant = Monomial(), 0j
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
            other = max(other, Monomial(abs(coefficient), _text(daggers, modes, layout)))
        else:
            constant += coefficient
    return Terms(one_body, _antisymmetric(two_body), other, is_operator=True, constant=constant)


def _one_body(name: str, operator: Any, layout: Layout, remedy: str) -> OneBodyOperator:
    terms = _expand(name, operator, layout)
    foreign = max(_largest(terms.two_body, layout), terms.other)
    if foreign.size:
        raise ValueError(
            f"{name} has a term of {foreign.size:.3g}, {foreign.text}, that is not of the form "
            f"c_dag * c; {remedy}"
        )
    return OneBodyOperator(terms.one_body, terms.constant)


def _hermitian(name: str, array: Array, scale: float, layout: Layout) -> Array:
    adjoint = array.T.conj() if array.ndim == 2 else array.transpose(2, 3, 0, 1).conj()
    asymmetry = _largest(array - adjoint, layout)
    if asymmetry.size > 10 * ROUNDING * scale:
        raise ValueError(
            f"{name} is not Hermitian: the term {asymmetry.text} and its conjugate differ by "
            f"{asymmetry.size:.3g}"
        )
    return np.asarray((array + adjoint) / 2)


def _tensor(given: Array, hund: float, layout: Layout) -> Array:
    if given.shape == (layout.n_modes,) * 4:
        return _antisymmetric(given)
    if layout.spins == "unknown":
        raise ValueError(
            f"cannot tell the two spins of each orbital in gf_struct = {layout.gf_struct}; give "
            f"h_int as an Operator or as an array of shape {(layout.n_modes,) * 4}, or name the "
            "blocks as in 'up_0' and 'down_0'"
        )
    return spin_orbital_tensor("h_int", given, hund, layout.n_modes // 2)


def interaction_terms(h_int: Any, j: Any, layout: Layout) -> Terms:
    hund = real_number("J", j)
    if isinstance(h_int, Number | np.ndarray):
        tensor = _tensor(finite_array("h_int", h_int), hund, layout)
        terms = Terms(np.zeros((layout.n_modes,) * 2), tensor, Monomial(), is_operator=False)
    elif _is_operator(h_int):
        terms = _expand("h_int", h_int, layout)
    else:
        raise TypeError(
            "h_int must be an Operator, a number U or a four-index NumPy array, not "
            f"{'None' if h_int is None else 'a ' + type(h_int).__name__}"
            + ("; to add up a list of terms, use sum()" if isinstance(h_int, list) else "")
        )
    if hund and (terms.is_operator or np.ndim(h_int)):
        raise ValueError("J goes with a number for h_int; any other h_int holds its exchange terms")
    return terms._replace(
        one_body=_hermitian("h_int", terms.one_body, terms.scale, layout),
        two_body=_hermitian("h_int", terms.two_body, terms.scale, layout),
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
        remedy = "interactions belong in h_int, and pairing cannot be solved"
        levels = _one_body("h_loc0", h_loc0, layout, remedy).matrix
    else:
        levels = layout.join(_level_blocks(h_loc0, layout))
    return _hermitian("h_loc0", levels, max(scale, np.abs(levels).max()), layout)


def correlated_pair(
    pair: Any, layout: Layout, beta: float
) -> tuple[OneBodyOperator, OneBodyOperator] | None:
    """The operators of `measure_O_tau`."""
    if pair is None:
        return None
    if not (isinstance(pair, list | tuple) and len(pair) == 2 and all(map(_is_operator, pair))):
        raise TypeError(f"measure_O_tau must be a pair of Operators, not {pair!r:.80}")
    if beta == np.inf:
        raise ValueError("measure_O_tau needs a finite beta; at T = 0 use result.susceptibility")
    remedy = "DED correlates one-body operators only, such as a spin or an occupation"
    first, second = (_one_body("measure_O_tau", operator, layout, remedy) for operator in pair)
    return first, second


def _as_operator(operators: ModuleType, array: Array, layout: Layout) -> Any:
    """Σ array[a, b] d†_a d_b, or Σ array[a, b, c, d] d†_a d†_b d_c d_d."""
    total = operators.Operator()
    for modes in np.argwhere(array).tolist():
        value = array[tuple(modes)].item()
        term = operators.Operator(1.0) * (value if value.imag else value.real)
        for place, mode in enumerate(modes):
            term *= (operators.c_dag if 2 * place < len(modes) else operators.c)(
                *layout.modes[mode]
            )
        total += term
    return total


def quadratic_operator(operators: ModuleType, matrix: Array, layout: Layout) -> Any:
    return _as_operator(operators, matrix, layout)


def interaction_operator(operators: ModuleType, h_int: Any, j: Any, layout: Layout) -> Any:
    if isinstance(h_int, operators.Operator):
        return h_int
    terms, ascending = interaction_terms(h_int, j, layout), 1 - np.tri(layout.n_modes)
    distinct = terms.two_body * np.multiply.outer(ascending, ascending)
    return sum(
        _as_operator(operators, x, layout) for x in (terms.one_body, distinct.swapaxes(2, 3))
    )
