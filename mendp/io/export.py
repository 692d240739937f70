"""Write problems as TOML, and tables as CSV that a spreadsheet opens safely."""

import csv
import json
import math
import numbers
import os
from collections.abc import Iterable, Sequence

import numpy as np

from mendp.files import writing
from mendp.models import InputError
from mendp.models.errors import shown

from .problem import Problem

# A spreadsheet takes text that starts with one of these, or with its full-width form, for a formula.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def dumps(problem: Problem) -> str:
    """The text of a problem file, from which `parse` gives `problem` back.

    >>> print(dumps({"life": {"hazard": "age"}, "discount_rate": 0.1}), end="")
    discount_rate = 0.1
    <BLANKLINE>
    [life]
    hazard = "age"
    """
    settings, blocks = {}, []
    for name, value in problem.items():
        if name == "modes":
            blocks += [f"[[modes]]\n{_lines(mode)}" for mode in value]
        elif isinstance(value, dict):
            blocks.append(f"[{name}]\n{_lines(value)}")
        else:
            settings[name] = value
    return "\n".join(filter(None, [_lines(settings), *blocks]))


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table whole or not at all. Never, None and NaN are empty cells, and numbers keep all digits.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. A file that is not plain
    ASCII gets a byte-order mark, without which Excel misreads it.
    """
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    encoding = "utf-8" if all(cell.isascii() for row in cells for cell in row) else "utf-8-sig"
    with (
        writing(path) as scratch,
        open(scratch, "w", encoding=encoding, errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows(cells)


def _lines(table: Problem) -> str:
    return "".join(f"{key} = {_toml(key, value)}\n" for key, value in table.items() if value is not None)


def _toml(key: str, value: object) -> str:
    if isinstance(
        value, str
    ):  # JSON's escapes are TOML's, but a bare DEL or no-break space would not survive
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f").replace("\xa0", "\\u00a0")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(_toml(key, item) for item in value)}]"
    raise InputError(f"a problem file cannot hold {key} = {shown(value)}: give a number or a formula")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value)) if math.isfinite(value) else ""
    text = " ".join(map(_cell, value)) if isinstance(value, list | tuple) else str(value)
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS) else text
