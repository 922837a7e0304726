"""Which column of a table is which."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import CommandError

IMAGINARY_FACTORS = {"im": 1.0, "gamma": -1.0, "rho": -math.pi}
"""What turns a column into the imaginary part."""
_ROLES = ("w", "re", *IMAGINARY_FACTORS, "skip")
_CUSTOMARY = {2: ["w", "im"], 3: ["w", "re", "im"]}

_PART = r"(?:real|imaginary|imag|re|im)"
_FUNCTION = r"(?:delta|hyb|δ|g|sigma|σ|part|weiss)"
_MATSUBARA = re.compile(r"i?(?:w|omega|ω|nu)_?n(?![a-z])|i_?(?:w|omega|ω)(?![a-z])|matsubara")
_FREQUENCY = re.compile(r"(?:w|e|ω|omega|energy|freq(?:uency)?)(?![a-z])")


class ColumnRoles(NamedTuple):
    roles: list[str]
    names: list[str]
    """Those of the header, if there is one, in lower case."""
    assumed: bool

    @property
    def says_matsubara(self) -> bool:
        return bool(self.names and _MATSUBARA.match(self.names[self.roles.index("w")]))


def _role(name: str) -> str:
    """Also "unclear" for a part that is scaled in an unknown way."""
    if _MATSUBARA.match(name) or _FREQUENCY.match(name):
        return "w"
    part = re.search(rf"(?<![a-z]){_PART}(?=$|[^a-z]|{_FUNCTION})", name)
    if part is None or re.search(r"err|std|uncert|axis|freq", name):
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
    text = re.sub(r"^[\s#!%/]*(columns?\s*:)?|[\"']", "", line.lower())
    text = re.sub(r" */ *", "/", re.sub(r" +(?=[(\[])", "", text))
    for separator in ";\t|,":
        yield [name.strip() for name in text.split(separator) if name.strip()]
    yield re.sub(rf"(?<![a-z_.])({_PART})\s+(?={_FUNCTION})", r"\1_", text).split()


def _header(path: str, preamble: list[str], count: int) -> list[str]:
    for names in (names for line in preamble[:-100:-1] for names in _splittings(line[:2000])):
        roles = [_role(name) for name in names]
        if len(names) == count and (set(roles) - {"w", "skip"} or roles[0] == "w"):
            return names
        if len(names) > count and "skip" not in roles[:count] and "w" in roles[:count]:
            if _is_complete(roles) and set(roles[count:]) != {"skip"}:
                raise CommandError(
                    f"the header of {path} names the columns {', '.join(names):.200}, but its "
                    f"first row has {count} numbers; fill the empty column, or remove its name"
                )
            return names[:count]
    return []


def _is_complete(roles: list[str]) -> bool:
    imaginary = sum(role in IMAGINARY_FACTORS for role in roles)
    known = set(roles) <= set(_ROLES)
    return known and roles.count("w") == 1 and imaginary == 1 and roles.count("re") <= 1


def find_layout(path: str, preamble: list[str], count: int, columns: str | None) -> ColumnRoles:
    names = _header(path, preamble, count)
    if columns is not None:
        roles = [role.strip() for role in columns.lower().split(",")]
        if not _is_complete(roles):
            raise CommandError(
                f"--columns {columns}: give w, one of im, gamma and rho, and re if there is one, "
                "in the order of the columns and with skip for the others, such as w,skip,re,im"
            )
        if len(roles) > count:
            raise CommandError(f"--columns names {len(roles)} columns, but {path} has {count}")
        return ColumnRoles(roles + ["skip"] * (count - len(roles)), names, assumed=False)

    roles = [_role(name) for name in names]
    if roles[:1] == ["skip"] and "w" not in roles:
        roles[0] = "w"
    if _is_complete(roles) and ("re" in roles or "skip" not in roles):
        return ColumnRoles(roles, names, assumed=False)
    customary = _CUSTOMARY.get(count)
    # A header that names some columns but not all may well name an error bar.
    if customary and set(roles[1:]) <= {"skip"} and not re.search("err|std", " ".join(names)):
        return ColumnRoles(customary, names, assumed=True)
    listed = f" ({', '.join(names):.200})" if names else ""
    example = ",".join(customary or ["w", "re", "im", "skip"])
    raise CommandError(
        f"{path} has {count} columns{listed}, and it is not clear which is which; give each a "
        f"role among {', '.join(_ROLES)}, as in --columns {example}"
    )
