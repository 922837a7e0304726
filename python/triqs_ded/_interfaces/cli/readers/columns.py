"""Which column of a table is which."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._base.numerics import Array
from ..errors import CommandError
from .curves import Hints, named_quantity
from .grid import Grid

IMAGINARY_FACTORS = {"im": 1.0, "gamma": -1.0, "rho": -math.pi}
"""What turns a column into the imaginary part."""
_ROLES = ("w", "re", *IMAGINARY_FACTORS, "skip")
_CUSTOMARY = {2: ["w", "im"], 3: ["w", "re", "im"]}

_PART = r"(?:real|imaginary|imag|re|im)"
_FUNCTION = r"(?:delta|hyb|δ|g|sigma|σ|part|weiss|up|down|dn)"
_PART_OF_NAME = re.compile(rf"(?<![a-z]){_PART}(?=$|[^a-z]|{_FUNCTION})")
_MATSUBARA = re.compile(r"i?(?:w|omega|ω|nu)_?n(?![a-z])|i_?(?:w|omega|ω)(?![a-z])|matsubara")
_FREQUENCY = re.compile(r"(?:w|e|ω|omega|energy|freq(?:uency)?)(?![a-z])")
_TIME = re.compile(r"(?<![a-z])(?:tau|τ)(?![a-z])")
_LABEL = re.compile(r"(?:[nijkl]|idx|index|spin|orb|orbital|block|flavou?r)$")
_NO_NAME = re.compile(r"[=:\d]|.*=")
_ERROR_BAR = re.compile(r"err|std|uncert")


class ColumnRoles(NamedTuple):
    roles: list[str]
    names: list[str]
    """Those of the header, if there is one, in lower case."""
    assumed: bool

    @property
    def axis(self) -> str | None:
        """What the header says of it."""
        name = self.names[self.roles.index("w")] if self.names else ""
        return "tau" if _TIME.match(name) else "matsubara" if _MATSUBARA.match(name) else None

    @property
    def counts_in_beta(self) -> bool:
        return bool(self.names and re.search(r"/\(?(beta|β)", self.names[self.roles.index("w")]))

    def pairs(self) -> list[tuple[int | None, int | None]]:
        """The columns of each function's real and imaginary part."""
        real = [k for k, role in enumerate(self.roles) if role == "re"]
        imaginary = [k for k, role in enumerate(self.roles) if role in IMAGINARY_FACTORS]
        if not (real and imaginary):
            return [(k, None) for k in real] or [(None, k) for k in imaginary]
        if self.names:
            by_name = {without_part(self.names[k]): k for k in real}
            wanted = [without_part(self.names[k]) for k in imaginary]
            if sorted(by_name) == sorted(wanted):
                real = [by_name[name] for name in wanted]
        return list(zip(real, imaginary, strict=True))

    def flag_value(self) -> str:
        return ",".join(self.roles)


def without_part(name: str) -> str:
    return _PART_OF_NAME.sub("", name, count=1).strip("-_. ")


def _role(name: str) -> str:
    """Also "unclear" for a part that is scaled in an unknown way."""
    if _ERROR_BAR.search(name):
        return "skip"
    if _MATSUBARA.match(name) or _FREQUENCY.match(name) or _TIME.match(name):
        return "w"
    part = _PART_OF_NAME.search(name)
    if part is None or re.search(r"axis|freq", name):
        return "skip"
    negated = name.startswith("-")
    over_pi = bool(re.search(r"/\(?(pi|π)", name))
    if re.search(r"\*|^-?\d|(?<![a-z])pi|π", re.sub(r"(1/|/)\(?(pi|π)\*?", "", name)):
        return "unclear"
    if part[0].startswith("re"):
        return "unclear" if negated or over_pi else "re"
    if over_pi:
        return "rho" if negated else "unclear"
    return "gamma" if negated else "im"


def _splittings(line: str) -> Iterator[list[str]]:
    """The ways to read a line as a list of names."""
    text = re.sub(r"^[\s#!%/]*(columns?\s*:)?|[\"'\\]", "", line.lower())
    text = re.sub(r" */ *", "/", re.sub(r" +(?=[(\[])", "", text))
    for separator in ";\t|,":
        yield [name.strip() for name in text.split(separator) if name.strip()]
    yield re.sub(rf"(?<![a-z_.])({_PART})\s+(?={_FUNCTION})", r"\1_", text).split()


def _header(path: str, preamble: list[str], count: int) -> list[str]:
    for names in (names for line in preamble[:-100:-1] for names in _splittings(line[:2000])):
        roles = [_role(name) for name in names]
        if any(map(_TIME.match, names[:count])):
            # A remark such as "tau = 5" or "transformed from tau" is no header.
            first = next(name for name in names if not _LABEL.match(name))
            is_first = _TIME.match(first) and not any(map(_NO_NAME.match, names))
            if len(names) >= count and (is_first or (count == 2 and named_quantity(names[0]))):
                return names[:count]
        elif len(names) == count and roles[0] == "w":
            return names
        if len(names) == count and set(roles) - {"w", "skip"}:
            return names
        if len(names) > count and "skip" not in roles[:count] and "w" in roles[:count]:
            if _is_complete(roles) and set(roles[count:]) != {"skip"}:
                raise CommandError(
                    f"the header of {path} names the columns {', '.join(names):.200}, but its "
                    f"first row has {count} numbers; fill the empty column, or remove its name"
                )
            return names[:count]
    return []


def _is_complete(roles: list[str], *, in_time: bool = False) -> bool:
    kinds = set(roles) & set(IMAGINARY_FACTORS)
    real, imaginary = roles.count("re"), sum(role in kinds for role in roles)
    if not set(roles) <= set(_ROLES) or roles.count("w") != 1 or len(kinds) > 1:
        return False
    return real in (0, imaginary) if imaginary else in_time and real > 0


def _given_layout(path: str, names: list[str], count: int, hints: Hints) -> ColumnRoles:
    assert hints.columns is not None
    roles = [role.strip() for role in hints.columns.lower().split(",")]
    if len(roles) > count:
        raise CommandError(f"--columns names {len(roles)} columns, but {path} has {count}")
    layout = ColumnRoles(roles + ["skip"] * (count - len(roles)), names, assumed=False)
    if not _is_complete(roles, in_time="w" in roles and (hints.axis or layout.axis) == "tau"):
        raise CommandError(
            f"--columns {hints.columns}: give w once, and for each function one of im, gamma and "
            "rho, and re if there is one; in the order of the columns, and with skip for the "
            "others, such as w,skip,re,im. A function of tau needs re alone, and --axis tau"
        )
    return layout


def _is_whole(numbers: Array) -> Array:
    return np.asarray(np.all(numbers == numbers.round(), axis=0))


def _labels_and_padding(numbers: Array) -> tuple[int, int]:
    """The leading columns that number the functions, and the trailing ones of zeros."""
    is_label = _is_whole(numbers)
    is_label &= [2 * len(np.unique(column)) <= len(column) for column in numbers.T]
    spare = max(numbers.shape[1] - 3, 0)
    labels = int(np.argmin(np.r_[is_label[:spare], False]))
    return labels, int(
        np.argmax(np.r_[np.abs(numbers).max(axis=0)[::-1][: spare - labels] != 0, True])
    )


def _layout_in_time(path: str, names: list[str], count: int) -> ColumnRoles:
    """Where nothing names the parts, a name alone tells a function from an error bar."""
    roles = [_role(name) for name in names] or ["w"] + ["skip"] * (count - 1)
    if "w" not in roles:
        roles[0] = "w"
    if "re" not in roles:
        for k in range(count):
            is_function = names and not (_ERROR_BAR.search(names[k]) or _LABEL.match(names[k]))
            if roles[k] == "skip" and (count == 2 or is_function):
                roles[k] = "re"
    if _is_complete(roles, in_time=True) and "re" in roles:
        return ColumnRoles(roles, names, assumed=False)
    raise CommandError(
        f"{path} has {count} columns, and it is not clear which is which; give w for tau, re for "
        f"each function and skip for the others, as in --columns w,re{',skip' * (count - 2)}"
    )


def find_layout(path: str, grid: Grid, hints: Hints) -> ColumnRoles:
    count = grid.numbers.shape[1]
    names = _header(path, grid.preamble, count)
    if hints.columns is not None:
        return _given_layout(path, names, count, hints)
    if hints.axis == "tau" or any(map(_TIME.match, names)):
        return _layout_in_time(path, names, count)

    roles = [_role(name) for name in names]
    if roles[:1] == ["skip"] and "w" not in roles:
        roles[0] = "w"
    imaginary = [name for name, role in zip(names, roles, strict=True) if role in IMAGINARY_FACTORS]
    is_distinct = len(set(imaginary)) == len(imaginary)
    if _is_complete(roles) and is_distinct and ("re" in roles or "skip" not in roles):
        return ColumnRoles(roles, names, assumed=False)
    labels, padding = _labels_and_padding(grid.numbers)
    customary = _CUSTOMARY.get(count - labels - padding)
    # A header that names some columns but not all may well name an error bar.
    if customary and set(roles[1:]) <= {"skip"} and not _ERROR_BAR.search(" ".join(names)):
        return ColumnRoles(["skip"] * labels + customary + ["skip"] * padding, names, assumed=True)
    listed = f" ({', '.join(names):.200})" if names else ""
    if roles.count("re") > len(imaginary) and "unclear" not in roles and "skip" not in roles:
        raise CommandError(
            f"the header of {path}{listed} names a real part without its imaginary one; add that "
            "column, or give --columns if the names are wrong"
        )
    raise CommandError(
        f"{path} has {count} columns{listed}, and it is not clear which is which; give each a "
        f"role among {', '.join(_ROLES)}, as in {_examples(grid.numbers)}"
    )


def _examples(numbers: Array) -> str:
    """Roles that suit the numbers: whole ones count something, and Im Δ does not turn positive."""
    first = int(np.argmin(_is_whole(numbers)[:-1]))
    lead, rest = ["skip"] * first + ["w"], numbers[numbers[:, first] >= 0, first + 1 :]
    is_negative = rest.max(axis=0, initial=-np.inf) < -0.02 * rest.min(axis=0, initial=0)
    if len(is_negative) == 1:
        return f"--columns {','.join([*lead, 'im'])}"
    gap = int(np.argmax(is_negative[1:]))
    one = [*lead, *["skip"] * gap, "re", "im", *["skip"] * (len(is_negative) - gap - 2)]
    pairs = len(is_negative) // 2
    for roles in (["re", "im"] * pairs, ["re"] * pairs + ["im"] * pairs):
        if 2 < len(roles) == len(is_negative) and is_negative[np.array(roles) == "im"].all():
            first_two = (0, roles.index("im"))
            alone = [role if k in first_two else "skip" for k, role in enumerate(roles)]
            return (
                f"--columns {','.join(lead + roles)} for {pairs} spins or orbitals side by side, "
                f"or --columns {','.join(lead + alone)} for the first alone"
            )
    return f"--columns {','.join(one)}"
