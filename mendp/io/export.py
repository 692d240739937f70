"""Write problems as TOML, and tables as CSV that a spreadsheet opens safely."""

import csv
import math
import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import tomli_w

from mendp.files import writing
from mendp.kind import Tables
from mendp.models import InputError
from mendp.models.errors import shown

# A spreadsheet takes text that starts with one of these, or with its full-width form, for a formula.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
_WIDEST = 100


def dumps(problem: Tables) -> str:
    """The text of a problem file, from which `parse` gives `problem` back.

    >>> print(dumps({"life": {"hazard": "age"}, "discount_rate": 0.1}), end="")
    discount_rate = 0.1
    <BLANKLINE>
    [life]
    hazard = "age"
    """
    # A no-break space is read as a plain one unless it is escaped.
    return _section([], _plain("", problem)).lstrip("\n").replace("\xa0", "\\u00a0")


def write_csv(
    path: str | os.PathLike[str], header: Sequence[str] | None, rows: Iterable[Sequence[object]]
) -> None:
    """Write a table whole or not at all. Never, None and NaN are empty cells, and numbers keep all digits.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. A file that is not plain
    ASCII gets a byte-order mark, without which Excel misreads it.
    """
    cells = [[_cell(value) for value in row] for row in (header or (), *rows)]
    encoding = "utf-8" if all(cell.isascii() for row in cells for cell in row) else "utf-8-sig"
    with (
        writing(path) as scratch,
        open(scratch, "w", encoding=encoding, errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows(cells)


def _section(path: list[str], table: Tables) -> str:
    """A table under its heading. Those within it take one line each, as people write them, where they fit."""
    lines, sections = [], []
    for key, value in table.items():
        if isinstance(value, dict) and (not path or len(_line(key, value)) > _WIDEST):
            sections.append(_section([*path, key], value))
        elif not path and isinstance(value, list) and any(isinstance(item, dict) for item in value):
            sections += [
                f"\n[[{_key(key)}]]\n" + "".join(f"{_line(*x)}\n" for x in item.items()) for item in value
            ]
        else:
            lines.append(f"{_line(key, value)}\n")
    heading = f"\n[{'.'.join(map(_key, path))}]\n" if path and (lines or not sections) else ""
    return "".join([heading, *lines, *sections])


def _line(key: str, value: Any) -> str:
    if not isinstance(value, dict):
        return tomli_w.dumps({key: value}).rstrip("\n")
    inside = ", ".join(_line(*item) for item in value.items())
    return f"{_key(key)} = " + (f"{{ {inside} }}" if value else "{}")


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _plain(key: str, value: object) -> Any:
    """`value` in the types that TOML has, with whole numbers as integers and no empty keys."""
    if isinstance(value, dict):
        return {name: _plain(name, item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(key, item) for item in value]
    if isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        return int(float(value)) if repr(float(value)).endswith(".0") else float(value)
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
