"""The cells of a workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from mendp.extras import require
from mendp.models import InputError

from .numbers import Stored

MAX_UNPACKED = 50_000_000
# Counting the empty ones to the left of a filled one, and empty rows, since each costs time.
MAX_CELLS = 2_000_000
_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")

Lines = list[tuple[int, list[str]]]


def read_sheets(data: bytes) -> dict[str, Lines]:
    """The rows that hold something, with their numbers, of each visible sheet."""
    openpyxl = require("openpyxl", "records")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            calculated = any(map(_FORMULA.search, _checked_parts(data)))
            values = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            formulas = calculated and openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, keep_links=False
            )
            return _sheets(values, formulas)
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything from zlib, the XML parser or openpyxl
        raise InputError("it is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV") from None


def _checked_parts(data: bytes) -> list[bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED:
            raise InputError(
                f"it unpacks to more than the limit of {MAX_UNPACKED / 1e6:g} MB. Save the one table as CSV"
            )
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise zipfile.BadZipFile
        # A sized read stops at the size that a part declares, whatever it really holds.
        parts = [archive.open(member).read(member.file_size + 1) for member in members]
    if any(b"<!ENTITY" in part.replace(b"\0", b"") for part in parts):
        raise zipfile.BadZipFile
    # openpyxl holds a whole row in memory before we can count it. A cell is two XML elements.
    if sum(part.count(b"<") - part.count(b"</") for part in parts) > 2 * MAX_CELLS:
        raise _too_many_cells()
    return parts


def _too_many_cells() -> InputError:
    return InputError(f"it has more than the limit of {MAX_CELLS:,} cells. Save the one table as CSV")


def _sheets(values: Any, formulas: Any) -> dict[str, Lines]:
    sheets: dict[str, Lines] = {}
    seen = 0
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible":
            continue
        lines = sheets[sheet.title] = []
        written = _rows(formulas[sheet.title]) if formulas else repeat(())
        for line, (cells, sources) in enumerate(zip(_rows(sheet), written, strict=False), 1):
            seen += len(cells) + 1
            if seen > MAX_CELLS or line > _LAST_ROW:
                raise _too_many_cells()
            row = [_text(cell.value) for cell in cells]
            for place, source in enumerate(sources):
                if source.data_type == "f" and not row[place] and cells[place].data_type == "n":
                    row[place] = "#NOT CALCULATED"
            if any(row):
                lines.append((line, row))
    return sheets


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some exporters state a size that would cut the table short
    return sheet.iter_rows()


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()
