"""Messages in the terms of the command line."""

import re

_KEYWORDS = "eps_d|half_bandwidth|n_sites|n_samples|pole_window|random_seed|max_time|n_threads"
_WORDS = (
    "U|J|beta|tolerance|gamma|coupling|energies|couplings|sampling|constraint|sigma0|broadening|eta"
)
"""Keywords that are plain words too, and so name a flag only where they come with a value."""
_ARGUMENT = re.compile(
    rf"(?<![\w/.-])(?:(?P<name>{_KEYWORDS}|{_WORDS}) ?= ?'?(?P<value>[\w+-]+)'?"
    rf"|(?P<bare>(?:{_KEYWORDS})(?![\w/]|\.\w)|^(?:{_WORDS})(?= is )|(?<=fix |eck )sigma0))"
)


class CommandError(ValueError):
    """Bad input. The message names the cause and the flag that mends it."""


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def with_flags(message: str) -> str:
    """Turns the keywords in a message of the library into flags."""

    def flag_of(keyword: str) -> str:
        return flag("solver_tolerance" if keyword == "tolerance" else keyword)

    def reword(match: re.Match[str]) -> str:
        if match["bare"]:
            return flag_of(match["bare"])
        value = {"False": "off", "True": "on"}.get(match["value"], match["value"])
        return f"{flag_of(match['name'])} {value}"

    message = re.sub(r"pole_window=\((\S+), (\S+)\)", r"--pole-window \1 \2", message)
    return _ARGUMENT.sub(reword, message)
