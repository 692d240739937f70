"""The cells of a workbook, as text."""

import bisect
import re
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from typing import Any

from mendp.extras import require
from mendp.models import InputError

from . import archive
from .archive import checked_parts, packed, past_the_limit
from .numbers import NOT_CALCULATED, Highlighted, Merged, Stored

_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
# A program that writes formulas without working them out stores 0, and asks for this.
_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')

Lines = list[tuple[int, list[str]]]


def read_sheets(data: bytes) -> dict[str, Lines]:
    """The rows that hold something, with their numbers, of each visible sheet."""
    openpyxl = require("openpyxl", "records")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            parts = checked_parts(data)
            load = partial(openpyxl.load_workbook, packed(parts), read_only=True, keep_links=False)
            values, formulas = load(data_only=True), any(map(_FORMULA.search, parts.values())) and load()
            return _sheets(values, formulas, parts)
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything from zlib, the XML parser or openpyxl
        raise InputError("it is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV") from None


def _too_many_cells() -> InputError:
    return past_the_limit(f"{archive.MAX_CELLS:,} cells")


def _sheets(values: Any, formulas: Any, parts: dict[str, bytes]) -> dict[str, Lines]:
    sheets: dict[str, Lines] = {}
    seen, letters, stale = 0, 0, bool(_TO_CALCULATE.search(parts.get("xl/workbook.xml", b"")))
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible":
            continue
        lines = sheets[sheet.title] = []
        zeros, worked_out, looks = [], set(), dict[int, object]()
        written = _rows(formulas[sheet.title]) if formulas else repeat(())
        for line, (cells, sources) in enumerate(zip(_rows(sheet), written, strict=False), 1):
            seen += len(cells) + 1
            if seen > archive.MAX_CELLS or line > _LAST_ROW:
                raise _too_many_cells()
            # A long text that is stored once may stand in many cells.
            letters += sum(len(value) for cell in cells if isinstance(value := cell.value, str))
            if letters > archive.MAX_UNPACKED:
                raise past_the_limit(f"{archive.MAX_UNPACKED:,} letters")
            row = [_text(cell, looks) for cell in cells]
            for place in (place for place, source in enumerate(sources) if source.data_type == "f"):
                if not row[place] and cells[place].data_type == "n":
                    row[place] = NOT_CALCULATED
                elif row[place] in ("0", "00:00:00", "0:00:00"):
                    zeros.append((row, place))
                else:
                    worked_out.add(place)
            if any(row):
                lines.append((line, row))
        for row, place in zeros:
            if stale and place not in worked_out:
                row[place] = NOT_CALCULATED
        seen += _fill_merged(lines, parts[sheet._worksheet_path], archive.MAX_CELLS - seen)
    return sheets


def _fill_merged(lines: Lines, source: bytes, most: int) -> int:
    """Give a merged cell's value to each row that it spans, and a number to each column too. Count them.

    Text that spans columns is a title or a remark. A row that holds nothing else stays empty.
    """
    from openpyxl.utils import range_boundaries

    numbers, filled = [line for line, _ in lines], 0
    for span in _MERGED.findall(source):
        left, top, right, bottom = range_boundaries(span.decode())
        rows = lines[bisect.bisect_left(numbers, top) : bisect.bisect_right(numbers, bottom)]
        value = rows[0][1][left - 1] if rows and rows[0][0] == top and left <= len(rows[0][1]) else ""
        if not isinstance(value, Stored):
            right = left
        elif len(rows) > 1:
            value = Merged(value)
        if (filled := filled + len(rows) * (right - left + 1)) > most:
            raise _too_many_cells()
        for _, row in rows if value else ():
            row += [""] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
    return filled


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some exporters state a size that would cut the table short
    return sheet.iter_rows()


def _text(cell: Any, looks: dict[int, object]) -> str:
    """A cell as text. `looks` keeps the font and the fill of the first number in each column."""
    value = cell.value
    if not isinstance(value, int | float) or isinstance(value, bool):
        return "" if value is None else str(value).strip()
    number = repr(value).removesuffix(".0")
    try:
        style = cell.style_array
        if style.numFmtId and cell.number_format.endswith(("+", '+"')):  # it is shown as a survivor's age
            return f"{value:.12f}+"
    except IndexError:  # some exporters name styles that they do not write
        return Stored(number)
    look = style.fontId, style.fillId
    return Stored(number) if looks.setdefault(cell.column, look) == look else Highlighted(number)
