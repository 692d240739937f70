"""Find the table in a file: its sheet, its separator and its header."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator
from itertools import islice, zip_longest

from mendp.files import read_bytes, read_text
from mendp.models import InputError
from mendp.models.errors import shown

from .dates import date_readings
from .numbers import CENSORING_MARKS, readings
from .table import Row, Table, key
from .xlsx import Lines, read_sheets

MAX_BYTES = 20_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 500
# With the empty ones, which a spreadsheet may save up to its own last row and column.
_MOST_LINES, _WIDEST = 2_000_000, 16_384
# The header must be among this many filled rows, which also decide the separator.
_HEAD = 50
_SEPARATORS = "\t;|,"
_ONE_COLUMN = "\x1f"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MISSING = {"", "n_a", "na", "nan", "null", "none", "inf", "infinity", "unknown", "value", "ref"}
_IN_BRACKETS = re.compile(r"[(\[]\D*[)\]]")
_DASHES = "-\u2013\u2014"
# A line that is drawn below the header, or a row of units that names none.
_RULE = re.compile(f"[{_DASHES}=_:+ ]+")

Known = Callable[[str], bool]


def read_table(path: str | os.PathLike[str], known: Known | None = None, sheet: str | None = None) -> Table:
    """Read a CSV, TSV or xlsx file as text.

    Parameters
    ----------
    path : path
        The file. Its content tells its kind, its encoding and its separator.
    known : callable, optional
        Whether a cell, as written, is a header that the caller expects. It tells the header from titles
        above it, and the table from a sheet of notes.
    sheet : str, optional
        The sheet to read, where a workbook has several tables.

    Returns
    -------
    Table

    Raises
    ------
    InputError
        If the file is damaged, empty or past a limit. The message names it.

    Examples
    --------
    >>> table = read_table("examples/bearings.csv")
    >>> table.header, len(table.rows)
    (('Cycles to Failure (millions)',), 23)
    """
    known = known or (lambda _: False)
    data = read_bytes(path, MAX_BYTES)
    text = "" if data.startswith((b"PK\x03\x04", _OLD_EXCEL)) else read_text(path, MAX_BYTES)
    try:
        if data.startswith(_OLD_EXCEL):
            raise InputError("it is an old or encrypted workbook. Save it as xlsx or CSV, with no password")
        if data.startswith(b"PK\x03\x04"):
            return _table(_pick_sheet(read_sheets(data), known, sheet), known, "")
        if sheet is not None:
            raise InputError("it is not a workbook, so it has no sheets: remove sheet")
        return _from_text(text, known)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_text(text: str, known: Known) -> Table:
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise _too_many_rows()
    text = re.sub(r"(?m)^```\w*\r?$", "", text)
    if hint := re.match(r'"?sep=([^\r\n"])"?(?=[\r\n])', text, re.IGNORECASE):
        text, separator = text[hint.end() :], hint[1]
    else:
        separator = _separator(text[:200_000], known)
    return _table(list(islice(_split(text, separator), MAX_ROWS + _HEAD + 1)), known, separator)


def _split(text: str, separator: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    stream = io.StringIO(text, newline=None)
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if strict and len(cells) > _WIDEST:
                raise _too_many_columns()
            if "".join(cells).strip():
                yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(
                f"line {line}: a quotation mark is out of place, or a value is far too long. Check that line"
            ) from None


def _separator(text: str, known: Known) -> str:
    """The one that shows most known headers, or else that splits nearly every line."""
    heads = {mark: list(islice(_split(text, mark, strict=False), _HEAD)) for mark in _SEPARATORS}
    split = {mark: sum(len(cells) > 1 for _, cells in lines) for mark, lines in heads.items()}

    def merit(mark: str) -> tuple[int, bool]:
        place = _header_place(heads[mark], known)
        names = [] if place is None else heads[mark][place][1]
        return len(names) > 1 and sum(map(known, names)), split[mark] > max(split.values()) / 2

    best = max(_SEPARATORS, key=merit)
    place = _header_place(heads[best], known)
    if best != "," or place is None or len(heads[best][place][1]) > 1:
        return best
    # Under a single header, commas belong to the numbers, unless they set off what may be events.
    rows = [cells for _, cells in heads[best][place + 1 :]]
    flags = all(len(cells) > 1 and cells[-1] in ("0", "1") for cells in rows)
    return best if flags else _ONE_COLUMN


def _header_place(lines: Lines, known: Known) -> int | None:
    """The row of words with most known headers, and then most cells, above the first row of data."""
    rows = [[cell for cell in cells[: MAX_COLUMNS + 1] if cell] for _, cells in lines[:_HEAD]]
    width = sorted(map(len, rows))[len(rows) // 2] if rows else 0
    rows = [[cell.strip(CENSORING_MARKS) or cell for cell in cells] for cells in rows]  # 900+ is a number too
    has_numbers = [any(map(readings, cells)) for cells in rows]
    best, merit = None, (-1, 0)
    for place, cells in enumerate(rows):
        found = (sum(map(known, cells)), len(cells))
        if any(map(date_readings, cells)) and not has_numbers[place]:
            if merit[0] > 0 and merit[1] >= max(width, 2):
                break
            continue  # such as "Exported, 2024-01-31"
        if has_numbers[place] and (found[0] < 2 or readings(cells[0])):
            if readings(cells[0]) or (merit[0] > 0 and merit[1] >= width) or len(cells) > 2:
                break
            continue  # such as "Rows exported, 23"
        # A title may be as wide as the header, and have the same words. The header is the lower of them.
        wordy = found[0] == len(cells) or len(cells) == 1
        wordy = wordy and not any(key(cell) in _MISSING or re.search(r"\d", cell) for cell in cells)
        if found > merit or (found == merit and wordy and any(has_numbers)):
            best, merit = place, found
    return best


def _pick_sheet(sheets: dict[str, Lines], known: Known, wanted: str | None) -> Lines:
    if wanted is not None:
        for name, lines in sheets.items():
            if name.casefold().strip() == wanted.casefold().strip():
                return lines
        raise InputError(f"it has no sheet {shown(wanted)}. Choose from: {shown(list(sheets))}")

    def merit(lines: Lines) -> tuple[bool, bool, bool]:
        place = _header_place(lines, known)
        named = place is not None and any(map(known, lines[place][1])) and len(lines) > place + 1
        return named, any(readings(cell) for _, cells in lines[:_HEAD] for cell in cells), bool(lines)

    merits = {name: merit(lines) for name, lines in sheets.items()}
    best = [name for name in sheets if sheets[name] and merits[name] == max(merits.values())]
    if len(best) > 1:
        raise InputError(f"several sheets may hold the table: {shown(best)}. Name one, or hide the others")
    return sheets[best[0]] if best else []


def _table(lines: Lines, known: Known, separator: str) -> Table:
    if not lines:
        raise InputError("it is empty. Check that the export worked")
    _check_upright(lines, known)
    place = _header_place(lines, known)
    names = [] if place is None else lines[place][1]
    body = lines if place is None else lines[place + 1 :]
    if len(body) > MAX_ROWS:
        raise _too_many_rows()
    if any(map(known, names)):
        body = [line for line in body if line[1] != names]  # a report repeats its header on each page
        body = [line for n, line in enumerate(body) if n > 1 or not _RULE.fullmatch("".join(line[1]))]
        if len(body) > 1 and _gives_units(units := [cell.strip(_DASHES) for cell in body[0][1]], body[1][1]):
            names = [" ".join(pair).strip() for pair in zip_longest(names, units, fillvalue="")]
            del body[0]
    if _has_row_names(names, body, separator):
        names = ["", *names]
    used = {column for cells in [names, *(c for _, c in body)] for column, cell in enumerate(cells) if cell}
    if len(used) > MAX_COLUMNS or len(used) * len(body) > MAX_BYTES:
        raise _too_many_columns()
    named = [column for column, name in enumerate(names) if name]
    end = named[-1] + 1 if named and separator == "," else None
    columns = sorted(column for column in used if end is None or column < end)

    def fitted(cells: list[str]) -> tuple[str, ...]:
        return tuple(cells[column] if column < len(cells) else "" for column in columns)

    rows = (Row(line, fitted(cells), end is not None and any(cells[end:])) for line, cells in body)
    return Table(fitted(names), tuple(rows), separator)


def _too_many_rows() -> InputError:
    return InputError(f"it has more than the limit of {MAX_ROWS:,} rows. Split it, or merge equal rows")


def _too_many_columns() -> InputError:
    return InputError(f"it has more than the limit of {MAX_COLUMNS} columns, or too many cells. Remove some")


def _check_upright(lines: Lines, known: Known) -> None:
    """Refuse a table that is on its side: no row is a header, but a header begins a long row of values."""
    rows = [[cell for cell in cells[:MAX_COLUMNS] if cell] for _, cells in lines[:_HEAD]]
    if any(sum(map(known, cells)) > 1 and len(set(cells)) == len(cells) for cells in rows):
        return
    for cells in rows:
        if len(cells) > max(len(lines), 2) and known(cells[0]):
            values = [cell for cell in cells if readings(cell.strip(CENSORING_MARKS)) or date_readings(cell)]
            if 2 * len(values) > len(cells):
                raise InputError(
                    f"it seems to be on its side, with {shown(cells[0])} along a row. Give each unit a row,"
                    " with the headers at the top. In a spreadsheet, copy it and choose Paste, Transpose"
                )


def _gives_units(cells: list[str], below: list[str]) -> bool:
    """Whether a row has only words in brackets, and one of them stands above a number."""
    above_a_number = any(cell and readings(value) for cell, value in zip(cells, below, strict=False))
    return above_a_number and all(_IN_BRACKETS.fullmatch(cell) for cell in cells if cell)


def _has_row_names(names: list[str], body: Lines, separator: str) -> bool:
    """R's `write.table` numbers the rows, and gives that column no place in the header."""
    if len(names) < 2 or not separator or not all(names) or len(body) < 3:
        return False
    return all(len(cells) == len(names) + 1 and cells[0] == str(n) for n, (_, cells) in enumerate(body, 1))
