"""The lines of a text file, however it was saved."""

import codecs
import re
import unicodedata

from ..errors import CommandError

MOST_BYTES = 64_000_000
MOST_LINES = 250_000

# The mark of UTF-32 starts with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MINUS_SIGNS = "\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_PLAIN = str.maketrans(dict.fromkeys(_MINUS_SIGNS, "-") | dict.fromkeys(_INVISIBLE, ""))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 3:
            return encoding
    return "utf-8"


def read_lines(path: str) -> list[str]:
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    too_large = CommandError(
        f"{path} is too large: a table may have {MOST_BYTES // 10**6} MB and {MOST_LINES} lines; "
        "thin it out"
    )
    if len(data) > MOST_BYTES or data.count(b"\n") > MOST_LINES:
        raise too_large
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Numbers are the same in every code page; only words can come out wrong.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    if re.search(r"[\x00-\x08]", text):
        raise CommandError(
            f"{path} is neither a text table nor an HDF5 file; unpack it, or save it as text"
        )
    text = _COLOUR.sub("", text)
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    lines = re.split(r"\r*\n|\r", text, maxsplit=MOST_LINES + 1)
    if len(lines) > MOST_LINES + 1:
        raise too_large
    return lines
