"""Converts the text after a flag into its value."""

import math
from argparse import ArgumentTypeError
from collections.abc import Callable


def _number(text: str, allowed: Callable[[float], bool], wanted: str) -> float:
    try:
        value = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value) or not allowed(value):
        hint = " (with a decimal point, and spaces between numbers)" if "," in text else ""
        raise ArgumentTypeError(f"got {text.strip()!r}; give {wanted}{hint}")
    return value


def finite(text: str) -> float:
    return _number(text, math.isfinite, "a finite number")


def positive(text: str) -> float:
    return _number(text, lambda x: 0 < x < math.inf, "a finite number above zero")


def positive_or_infinite(text: str) -> float:
    return _number(text, lambda x: x > 0, "a number above zero, or inf")


def non_negative(text: str) -> float:
    return _number(text, lambda x: 0 <= x < math.inf, "zero or a finite number above it")


def share(text: str) -> float:
    return _number(text, lambda x: 0 < x <= 1, "a number above 0 and up to 1")


def whole(low: int, high: float = math.inf) -> Callable[[str], int]:
    wanted = f"a whole number from {low}" + (f" to {high}" if high < math.inf else " up")

    def convert(text: str) -> int:
        value = _number(text, lambda x: x.is_integer() and low <= x <= high, wanted)
        # A long seed has more digits than a float keeps.
        return int(text) if text.isdecimal() else int(value)

    return convert


def constraint(text: str) -> float | str:
    words: dict[str, float | str] = {"auto": "auto", "on": 1, "true": 1, "off": 0, "false": 0}
    if text.lower() in words:
        return words[text.lower()]
    return _number(text, lambda x: 0 <= x <= 1, "on, off, auto or a strength from 0 to 1")
