"""A table of lives, read as `Records`, with an account of every column."""

import dataclasses
import datetime
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from mendp.models import InputError
from mendp.models.errors import choice, inside, shown
from mendp.models.lives.records import REPAIRS, Records
from mendp.records.tables import Row, Table, key, read_table, readings
from mendp.records.tables.numbers import is_blank

from .assembly import assemble
from .columns import Columns
from .headers import is_known
from .words import UNIT_OF

COLUMNS = (
    *("time", "event", "censored", "entry", "count"),
    *("installed", "removed", "after", "by", "mode", "asset"),
)
"""The keys that name a column."""
KEYS = (*COLUMNS, "sheet", "until", "dates", "failed_when", "repairs", "covariates")
"""All the keys of `[life]` that say how records are read."""
_REMARK = re.compile(r"#+ +[^\W\d]|(source|notes?|quelle) ?:", re.IGNORECASE)


def read_records(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    sheet: str | None = None,
    installed: str | None = None,
    removed: str | None = None,
    until: datetime.date | float | str | None = None,
    dates: str | None = None,
    after: str | None = None,
    by: str | None = None,
    failed_when: Sequence[str | float] | None = None,
    mode: str | None = None,
    asset: str | None = None,
    repairs: str | None = None,
    covariates: Mapping[str, float | str] | None = None,
    unit: str | None = None,
) -> Records:
    """Read failure records from a CSV, TSV or xlsx file.

    The usual headers and layouts are recognised. Give a column's header where it is not, or "" to say that
    there is no such column.

    Parameters
    ----------
    path : path
        The file.
    time, entry : str, optional
        The age at failure or when last seen working, and the age at which observation began.
    event, censored : str, optional
        Under `event`, 1 or yes is a failure. Under `censored` it is a survivor.
    count : str, optional
        The number of units in each row.
    sheet : str, optional
        The sheet, where a workbook has several tables.
    installed, removed : str, optional
        Dates, calendar years or meter readings. The life is their difference.
    until : date or float, optional
        When the units with no removal were last seen working.
    dates : {"day-first", "month-first", "year-first"}, optional
        The order within a date, where the dates themselves do not show it.
    after, by : str, optional
        Two inspections between which a unit failed. A blank `after` is 0, and a blank `by` a survivor.
    failed_when : list of str, optional
        The words or codes in the event column that mean a failure. All others are survivors.
    mode : str, optional
        The cause of a failure. Each is fitted as a competing risk.
    asset : str, optional
        The id whose rows are one history, in its running age.
    repairs : {"minimal", "perfect", "kijima-1", "kijima-2"}, optional
        What a repair does, for histories. See `Records`.
    covariates : mapping, optional
        Columns on which the life depends, each with the value to plan for. Text names a group.
    unit : str, optional
        The unit of the ages that are wanted, such as "hours". Dates give years by default.

    Returns
    -------
    Records
        Its `reading` says how each column was read, and its `notes` what may be in doubt.

    Raises
    ------
    InputError
        If the table is faulty or its meaning unclear. It names the line, or the key that settles it.

    Examples
    --------
    >>> print(read_records("examples/bearings.csv").reading)
    The table was read with 'Cycles to Failure (millions)' as the age, and every row as a failure.
    """
    keys = _checked({name: value for name, value in locals().items() if value is not None and name != "path"})
    headers = {role: keys[role] for role in COLUMNS if role in keys}
    headers |= {f"covariates.{name}": name for name in keys.get("covariates", ())}
    wanted = {key(name) for name in headers.values() if name}
    table = read_table(path, lambda cell: key(cell) in wanted or is_known(cell), sheet)
    with inside(f"{path}: "):
        return assemble(Columns(rows_of_data(table), keys, headers))


def _checked(keys: dict[str, Any]) -> dict[str, Any]:
    for name in keys.keys() & {*COLUMNS, "sheet", "dates", "unit"}:
        if not isinstance(keys[name], str):
            raise InputError(f"{name} must be a name in quotes, not {shown(keys[name])}")
    if "repairs" in keys:
        keys["repairs"] = choice("repairs", keys["repairs"], REPAIRS)
    if "failed_when" in keys:
        words = keys["failed_when"]
        words = words if isinstance(words, list | tuple) else [words]
        if not words or not all(isinstance(word, str | int | float) for word in words):
            raise InputError(
                f'failed_when must be a list of words, such as ["Breakdown"], not {shown(words)}'
            )
        keys["failed_when"] = words
    given = keys.get("covariates", {})
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
        raise InputError(
            'covariates must be a table of columns and values, such as { load = 20, site = "North" }'
        )
    return keys


def is_remark(row: Row) -> bool:
    """A comment or a footnote, with no number beside it. Excel's #N/A is a value, and no comment."""
    return bool(_REMARK.match(row.cells[0])) and not any(map(readings, row.cells))


def _names_units(row: Row) -> bool:
    """Whether a row has units of age, such as h, and nothing else but blanks."""
    filled = [key(cell) for cell in row.cells if not is_blank(cell)]
    return bool(filled) and all(cell in UNIT_OF for cell in filled)


def rows_of_data(table: Table) -> Table:
    """The table without its remarks. One with no rows, with totals or with no header is refused."""
    table = dataclasses.replace(table, rows=tuple(row for row in table.rows if not is_remark(row)))
    if table.rows and any(table.header) and _names_units(table.rows[0]):
        pairs = zip(table.header, table.rows[0].cells, strict=True)
        header = tuple(name if is_blank(unit) else f"{name} ({unit})" for name, unit in pairs)
        table = dataclasses.replace(table, header=header, rows=table.rows[1:])
    if not table.rows:
        raise InputError("it has no records below its header")
    # A unit may be in "average" condition, so beyond the first column only the last row is suspect.
    last, totals = table.rows[-1], [row for row in table.rows if Row(row.line, row.cells[:1]).is_summary]
    if last.is_summary and (not all(last.cells) or any("total" in key(cell) for cell in last.cells)):
        totals.append(last)
    if totals:
        raise InputError(
            f"line {totals[0].line} looks like a total or an average, not a unit. Remove that row"
        )
    if len(table.header) > 1 and not any(table.header):
        raise InputError(
            "it has several columns, or decimal commas, and no header. Add a first row such as"
            ' "time,event,entry", or "time" alone above one column of lives'
        )
    return table
