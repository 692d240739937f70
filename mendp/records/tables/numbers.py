"""Numbers as spreadsheets write them: with a decimal point or comma, and maybe with grouped thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

NOT_CALCULATED = "#NOT CALCULATED"
CENSORING_MARKS = "+<>* "
"""What may stand beside an age, as in 900+, <900 or 900*."""


class Stored(str):
    """A number that a workbook held as a number, so that its point is surely a decimal point."""


class Merged(Stored):
    """A number that a workbook held once, for several merged cells. It may be the total of their rows."""


class Highlighted(Stored):
    """A number in a workbook whose colour or font is not that of the first number in its column."""


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or has one of the usual marks for a missing value."""
    return len(text) < 7 and text.lower() in _BLANKS


def _pattern(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{groups}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}
_LONGEST = 100
_BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "\\n"}
_BLANKS |= {"-", "--", "\u2013", "\u2014", ".", "*"}


def readings(text: str) -> dict[str, float]:
    """The ways to read a cell as a number.

    Parameters
    ----------
    text : str
        A cell, which may have grouped thousands and an exponent.

    Returns
    -------
    dict
        Its finite value under each decimal mark that can read it. Empty if it is no number.

    Examples
    --------
    >>> readings("1,5"), readings("1,234"), readings("soon")
    ({',': 1.5}, {'.': 1234.0, ',': 1.234}, {})
    """
    if isinstance(text, Stored) or (text.isascii() and text.isdigit()):
        return dict.fromkeys(_PATTERNS, float(text)) if math.isfinite(float(text)) else {}
    if len(text) > _LONGEST:
        return {}
    if not text.isascii():  # full-width digits and no-break spaces, but not the 3 of ten cubed
        text = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text
        )
        text = text.replace("\u2212", "-").replace("\u2019", "'")
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            value = float((text.replace(match[1], "") if match[1] else text).replace(mark, "."))
            if math.isfinite(value):
                found[mark] = value
    return found


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks shown by those cells that can be read in one way only."""
    options = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for found in options if len(found) == 1 for mark in found}


def looks_grouped(cells: Sequence[str]) -> bool:
    """Whether numbers with three digits after their mark stand among whole ones, as 1.500 does beside 800."""
    whole = [cell.lstrip("0") for cell in cells if cell.isdigit() and cell.strip("0")]
    padded = any(re.fullmatch(r"\d+[.,]\d\d0", cell) for cell in cells)
    return any(padded or len(cell) == 3 for cell in whole)
