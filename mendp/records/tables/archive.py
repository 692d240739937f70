"""The parts of a workbook, held to limits before openpyxl sees any of them."""

import io
import re
import zipfile

from mendp.models import InputError

MAX_UNPACKED = 50_000_000
# Formats alone, down to a sheet's last row, take this many times as much. They are cut off unread.
_WITH_FORMATS = 5
# Counting the empty ones to the left of a filled one, and empty rows, since each costs time.
MAX_CELLS = 2_000_000
# openpyxl takes far longer over a style, a name or a sheet than over a cell.
MAX_STYLES = 500_000
MAX_PARTS = 2000
_SHEET = re.compile(rb'[<:]sheet [^<>]{0,999}?:id="([^"]+)"')
# How a value, a text and a formula end in a cell's XML, or how a formula with no text begins.
_CONTENT = (b"v>", b"is>", b"f>", b"<f ", b":f ")


def checked_parts(data: bytes) -> dict[str, bytes]:
    """Each part by its name, without the empty rows at the end of a sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > MAX_PARTS:
            raise past_the_limit(f"{MAX_PARTS:,} sheets and other parts")
        if sum(member.file_size for member in members) > _WITH_FORMATS * MAX_UNPACKED:
            raise _too_large()
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise zipfile.BadZipFile
        # A sized read stops at the size that a part declares, whatever it really holds.
        parts = {each.filename: _trimmed(archive.open(each).read(each.file_size + 1)) for each in members}
    if sum(map(len, parts.values())) > MAX_UNPACKED:
        raise _too_large()
    if any(b"<!ENTITY" in part.replace(b"\0", b"") for part in parts.values()):
        raise zipfile.BadZipFile
    sheets = _SHEET.findall(parts.get("xl/workbook.xml", b""))
    if len(set(sheets)) < len(sheets) or len(sheets) > len(parts):  # one part would be read many times
        raise zipfile.BadZipFile
    # openpyxl holds a whole row in memory before we can count it. A cell is two XML elements.
    elements = {name: part.count(b"<") - part.count(b"</") for name, part in parts.items()}
    if sum(elements.values()) > 2 * MAX_CELLS:
        raise past_the_limit(f"{MAX_CELLS:,} cells")
    if sum(elements.get(name, 0) for name in ("xl/styles.xml", "xl/workbook.xml")) > MAX_STYLES:
        raise past_the_limit(f"{MAX_STYLES:,} styles and names")
    return parts


def packed(parts: dict[str, bytes]) -> io.BytesIO:
    """A workbook of these parts."""
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return data


def past_the_limit(limit: str) -> InputError:
    return InputError(f"it has more than the limit of {limit}. Save the one table as CSV")


def _too_large() -> InputError:
    return InputError(
        f"it unpacks to more than the limit of {MAX_UNPACKED / 1e6:g} MB. Save the one table as CSV"
    )


def _trimmed(part: bytes) -> bytes:
    """A sheet without the rows after the last that holds something. Any other part is left as it is."""
    end = part.rfind(b"</", 0, max(part.rfind(b"sheetData>"), 0))
    last = max(part.rfind(mark, 0, max(end, 0)) for mark in _CONTENT)
    row_end = part.find(b"row>", last, end) if last >= 0 else -1
    kept = row_end + len(b"row>")
    return part[:kept] + part[end:] if row_end >= 0 and kept < end else part
