"""The cells of a workbook, as text."""

import bisect
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from mendp.extras import require
from mendp.models import InputError

from .numbers import NOT_CALCULATED, Merged, Stored

MAX_UNPACKED = 50_000_000
# Counting the empty ones to the left of a filled one, and empty rows, since each costs time.
MAX_CELLS = 2_000_000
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
            parts = _checked_parts(data)
            calculated = any(map(_FORMULA.search, parts.values()))
            values = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            formulas = calculated and openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, keep_links=False
            )
            return _sheets(values, formulas, parts)
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything from zlib, the XML parser or openpyxl
        raise InputError("it is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV") from None


def _checked_parts(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED:
            raise InputError(
                f"it unpacks to more than the limit of {MAX_UNPACKED / 1e6:g} MB. Save the one table as CSV"
            )
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise zipfile.BadZipFile
        # A sized read stops at the size that a part declares, whatever it really holds.
        parts = {each.filename: archive.open(each).read(each.file_size + 1) for each in members}
    if any(b"<!ENTITY" in part.replace(b"\0", b"") for part in parts.values()):
        raise zipfile.BadZipFile
    # openpyxl holds a whole row in memory before we can count it. A cell is two XML elements.
    if sum(part.count(b"<") - part.count(b"</") for part in parts.values()) > 2 * MAX_CELLS:
        raise _too_many_cells()
    return parts


def _too_many_cells() -> InputError:
    return InputError(f"it has more than the limit of {MAX_CELLS:,} cells. Save the one table as CSV")


def _sheets(values: Any, formulas: Any, parts: dict[str, bytes]) -> dict[str, Lines]:
    sheets: dict[str, Lines] = {}
    seen, stale = 0, bool(_TO_CALCULATE.search(parts.get("xl/workbook.xml", b"")))
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible":
            continue
        lines = sheets[sheet.title] = []
        zeros, worked_out = [], set()
        written = _rows(formulas[sheet.title]) if formulas else repeat(())
        for line, (cells, sources) in enumerate(zip(_rows(sheet), written, strict=False), 1):
            seen += len(cells) + 1
            if seen > MAX_CELLS or line > _LAST_ROW:
                raise _too_many_cells()
            row = [_text(cell.value) for cell in cells]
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
        seen += _fill_merged(lines, parts[sheet._worksheet_path], MAX_CELLS - seen)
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


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()
