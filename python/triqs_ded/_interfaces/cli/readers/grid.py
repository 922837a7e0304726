"""The numbers in a text table."""

import re
from typing import NamedTuple

import numpy as np

from ...._base.numerics import Array
from ..errors import CommandError
from .text import read_lines

_COMMENT = re.compile(r"#(?!N/A|NUM!|DIV/|VALUE!|REF!|NAME\?)|(?<!\S)[!%]|//|^```")
_MISSING_CELL = re.compile(r"(?:|n/?a|#[\w/]+[!?]?)[,;]", re.IGNORECASE)
_NOTE = re.compile(r"[^\W\d]")
_DIGITS = r"(?:\d+[.,]?\d*|[.,]\d+)"
# Fortran writes D for E, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(rf"([+-]?{_DIGITS})(?:[edqEDQ]([+-]?\d+)|([+-]\d\d\d))?")
_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[edED][+-]?\d+)?"
_PAIR = re.compile(rf"\(\s*([+-]?{_UNSIGNED})\s*,\s*([+-]?{_UNSIGNED})\s*\)")
_PYTHON_COMPLEX = re.compile(rf"(?<![\w.])\(?([+-]?{_UNSIGNED})\+?([+-]{_UNSIGNED})j\)?")


class Grid(NamedTuple):
    numbers: Array
    """[row, column]."""
    line_numbers: list[int]
    preamble: list[str]
    """The lines above the numbers, comments included."""


def _has_decimal_commas(line: str) -> bool:
    """Whether blanks separate the fields of a line with commas."""
    words = [word for word in line.split() if not _is_note(word)]
    if len(words) < 2 or any(word.startswith(",") or word.endswith(",") for word in words):
        return False
    return "\t" in line or all(_value(word) is not None for word in words)


def _words(part: str) -> list[str]:
    words = part.split()
    return [part] if words and _is_note(words[0]) else words


def _fields(line: str) -> list[str]:
    if "(" in line or "j" in line:
        line = _PYTHON_COMPLEX.sub(r" \1 \2 ", _PAIR.sub(r" \1 \2 ", line))
        line = re.sub(r"\s,|,\s", " ", line)
    if '"' in line or "'" in line:
        parts = re.findall(r"\"([^\"]*)\"|'([^']*)'|([^\s,;|\"']+)", line)
        fields = ["".join(part) for part in parts]
    elif ";" in line or "|" in line:
        fields = re.split(r"[;|]", line)
    elif "," in line and not _has_decimal_commas(line):
        fields = [field for part in line.split(",") for field in _words(part)]
    elif "\t" not in line:
        return line.split()
    else:
        fields = [field for part in line.split("\t") for field in _words(part)]
    return [stripped for field in fields if (stripped := field.strip())]


def _value(field: str) -> float | None:
    if len(field) > 100 or "_" in field:
        return None
    try:
        return float(field)
    except ValueError:
        match = _NUMBER.fullmatch(field)
    if match is None:
        return None
    return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")


def _is_note(field: str) -> bool:
    return bool(_NOTE.match(field)) and _value(field) is None


def _starts_the_numbers(line: str, fields: list[str]) -> bool:
    """Lenient, so that a first row with a fault in it is reported and not taken for a title."""
    numeric = [_value(field) is not None for field in fields]
    if any(numeric) and _MISSING_CELL.match(line):
        return True
    if len(fields) < 2:
        return False
    return sum(numeric) > len(fields) / 2 or (numeric[0] and not fields[0].isdigit())


def read_grid(path: str) -> Grid:
    rows: list[list[float | None]] = []
    line_numbers: list[int] = []
    preamble = []
    first_with: dict[str, int] = {}
    for number, line in enumerate(read_lines(path), 1):
        fields = _fields(_COMMENT.split(line, maxsplit=1)[0])
        row = [_value(field) for field in fields]
        if not rows and not _starts_the_numbers(line, fields):
            preamble.append(line)
            continue
        if not row:
            continue
        # Words after the numbers are a note on the row.
        while len(row) > max(2, len(rows[0]) if rows else 0) and _is_note(fields[-1]):
            del row[-1], fields[-1]
        if None in row:
            raise CommandError(
                f"{path}, line {number}: {fields[row.index(None)]!r:.40} is not a number; "
                "mend it, or start the line with # if it is a remark"
            )
        if rows and len(row) != len(rows[0]):
            raise CommandError(
                f"{path}, line {number}: {len(row)} value(s), but line {line_numbers[0]} has "
                f"{len(rows[0])}; complete the shorter row, or start it with # if it is a remark"
            )
        for mark in ".,":
            if mark not in first_with and mark in "".join(fields):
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
