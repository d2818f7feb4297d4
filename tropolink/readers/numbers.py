"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from tropolink.arrays import Bools, Floats

_MISSING_WORDS = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing", "m", "\\n")
)
_ONLY_SIGNS = re.compile(r"[-\u2013\u2014/*?.]+")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '](?=\d{3}(?!\d))")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SHOWS_MARK = re.compile(r"[+-]?[\d., ']*?([.,])\d+(?:[eE][+-]?\d+)?")

# No quantity that we read can be one of these.
_ALWAYS_MISSING = (-999.0, -999.9, -999.99, -8888.0, -9999.0, -9999.9, -9999.99, -99999.0)
# These can be real: a pressure of 999 hPa, a longitude of -99.99 degrees.
_MISSING_IF_IMPOSSIBLE = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999)
_FILL_VALUES = (32767, 32768, 65535, 99999.9, 999999, 9999999)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or a word for "no value"."""
    return cell.casefold() in _MISSING_WORDS or bool(_ONLY_SIGNS.fullmatch(cell))


def missing_codes(numbers: Floats, possible: Bools) -> Bools:
    """Which numbers are codes for "no value", given which are possible as real values."""
    size = np.abs(numbers)
    like_a_code = np.isin(size, _MISSING_IF_IMPOSSIBLE + _FILL_VALUES)
    like_a_code |= np.isfinite(size) & (size >= 1e20)
    return np.isin(numbers, _ALWAYS_MISSING) | (like_a_code & ~possible)


def reads_either_way(cell: str) -> bool:
    """Whether the mark in a cell such as 1,234 could be for decimals or for thousands."""
    return bool(_EITHER_WAY.fullmatch(cell))


def looks_grouped(cells: Sequence[str]) -> bool:
    """Whether a column is like 250, 1.500: a format that pads decimals would pad both."""
    return any(cell.isdecimal() and len(cell) < 4 for cell in cells) and any(
        cell.endswith("0") and reads_either_way(cell) for cell in cells
    )


def decimal_mark_shown(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that leaves no doubt."""
    for cell in cells:
        match = len(cell) < 40 and _SHOWS_MARK.fullmatch(cell)
        if match and cell.count(match[1]) == 1 and not reads_either_way(cell):
            return match[1]
    return None


def parse_number(cell: str, decimal_mark: str = ".") -> float:
    """The number in a cell, or NaN if it is missing. Raises ValueError for anything else."""
    if is_missing(cell):
        return math.nan
    text = unicodedata.normalize("NFKC", cell).translate(_PLAIN)
    text = _SPACED_THOUSANDS.sub("", text)
    mark = decimal_mark
    if not reads_either_way(text):
        mark = next((mark for mark in ".," if _GROUPED[mark].fullmatch(text)), mark)
    if _GROUPED[mark].fullmatch(text):
        text = text.replace("," if mark == "." else ".", "")
    return float(text.replace(",", "."))
