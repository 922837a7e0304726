"""The numbers in a text table."""

import re
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..errors import CommandError
from .text import read_lines

_COMMENT = re.compile(r"#(?!N/A|NUM!|DIV/|VALUE!|REF!)|!|//|(?<!\d)%")
_DIGITS = r"(?:\d+[.,]?\d*|[.,]\d+)"
_NUMBER = re.compile(
    # Fortran drops the letter from an exponent of three digits.
    rf"(?P<mantissa>[+-]?{_DIGITS})(?:[edq](?P<power>[+-]?\d+)|(?P<long>[+-]\d\d\d))?"
    r"|[+-]?(?:nan|inf|infinity)",
    re.IGNORECASE,
)
_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[edED][+-]?\d+)?"
_PAIR = re.compile(rf"\(\s*([+-]?{_UNSIGNED})\s*,\s*([+-]?{_UNSIGNED})\s*\)")
_PYTHON_COMPLEX = re.compile(rf"(?<![\w.])\(?([+-]?{_UNSIGNED})\+?([+-]{_UNSIGNED})j\)?")


class Grid(NamedTuple):
    numbers: Array
    """[row, column]."""
    line_numbers: list[int]
    preamble: list[str]
    """The lines above the numbers, comments included."""


def _fields(line: str) -> list[str]:
    if "(" in line or "j" in line:
        line = _PYTHON_COMPLEX.sub(r" \1 \2 ", _PAIR.sub(r" \1 \2 ", line))
        line = re.sub(r"\s,|,\s", " ", line)
    if '"' in line or "'" in line:
        parts = re.findall(r"\"([^\"]*)\"|'([^']*)'|([^\s,;|\"']+)", line)
        fields = ["".join(part) for part in parts]
    elif ";" in line or "|" in line:
        fields = re.split(r"[;|]", line)
    else:
        fields = line.split()
        # Commas within fields that blanks separate are decimal commas.
        if len(fields) == 1 or any(f.startswith(",") or f.endswith(",") for f in fields):
            fields = line.replace(",", " ").split()
    return [stripped for field in fields if (stripped := field.strip())]


def _value(field: str) -> float | None:
    match = _NUMBER.fullmatch(field) if len(field) < 100 else None
    if match is None:
        return None
    if match["mantissa"] is None:
        return float(field)
    return float(f"{match['mantissa'].replace(',', '.')}e{match['power'] or match['long'] or 0}")


def _starts_the_numbers(fields: list[str]) -> bool:
    """Lenient, so that a first row with a fault in it is reported and not taken for a title."""
    if len(fields) < 2:
        return False
    numeric = sum(_value(field) is not None for field in fields)
    fraction_first = _value(fields[0]) is not None and not fields[0].isdigit()
    return numeric > len(fields) / 2 or fraction_first


def read_grid(path: str) -> Grid:
    rows: list[list[float | None]] = []
    line_numbers, preamble = [], []
    first_with: dict[str, int] = {}
    for number, line in enumerate(read_lines(path), 1):
        fields = _fields(_COMMENT.split(line, maxsplit=1)[0])
        row = [_value(field) for field in fields]
        if not rows and not _starts_the_numbers(fields):
            preamble.append(line)
            continue
        if not row:
            continue
        if None in row:
            raise CommandError(
                f"{path}, line {number}: {fields[row.index(None)]!r:.40} is not a number; "
                "mend it, or start the line with # if it is a remark"
            )
        if rows and len(row) != len(rows[0]):
            raise CommandError(
                f"{path}, line {number}: {len(row)} value(s), but line {line_numbers[0]} has "
                f"{len(rows[0])}; complete the row, or start it with # if it is a remark"
            )
        for mark in ".,":
            if mark not in first_with and any(mark in field for field in fields):
                first_with[mark] = number
        rows.append(row)
        line_numbers.append(number)
    if len(first_with) == 2:
        raise CommandError(
            f"{path} has a decimal point in line {first_with['.']} and a decimal comma in line "
            f"{first_with[',']}; use one of them, and no separators of thousands"
        )
    if len(rows) < 2:
        raise CommandError(
            f"{path} holds no table; give rows of a frequency, Re Delta and Im Delta, or of a "
            "frequency and Im Delta"
        )
    return Grid(np.array(rows), line_numbers, preamble)
