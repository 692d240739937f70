"""A table of lives, read as `Records`. Where a column's meaning is unclear, we ask."""

import dataclasses
import os
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.lives.records import Records, first_fault
from mendp.records.tables import Row, Table, key, read_table, readings

from .words import flag_of, is_code, role_of, state_of, yes_means_failed

COLUMNS = ("time", "event", "censored", "entry", "count")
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
) -> Records:
    """Read lives from a CSV, TSV or xlsx file. Raises `InputError`, which names the file and the line.

    The usual headers are recognised. Give a column's header where it is not, or "" to say that there
    is no such column. Under `event`, 1 or yes is a failure; under `censored` it is a survivor.
    """
    given = dict(zip((*COLUMNS, "sheet"), (time, event, censored, entry, count, sheet), strict=True))
    for role, name in given.items():
        if not isinstance(name, str | None):
            raise InputError(f"{role} must be a name in quotes, not {shown(name)}")
    named = {role: name for role, name in given.items() if name is not None and role != "sheet"}
    wanted = {key(name) for name in named.values() if name}
    table = read_table(path, lambda cell: key(cell) in wanted or role_of(cell) is not None, sheet)
    rows = tuple(row for row in table.rows if not _is_remark(row))
    try:
        return _records(dataclasses.replace(table, rows=rows), named)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _is_remark(row: Row) -> bool:
    """A comment or a footnote, with no number beside it. Excel's #N/A is a value, and no comment."""
    return bool(_REMARK.match(row.cells[0])) and not any(map(readings, row.cells))


def _records(table: Table, named: Mapping[str, str]) -> Records:
    if not table.rows:
        raise InputError("it has no records below its header")
    if total := next((row for row in table.rows if row.is_summary and _stands_out(table, row)), None):
        raise InputError(f"line {total.line} looks like a total or an average, not a unit. Remove that row")
    if len(table.header) > 1 and not any(table.header):
        raise InputError(
            "it has several columns, or decimal commas, and no header. Add a first row such as"
            ' "time,event,entry", or "time" alone'
        )
    columns = {role: _find(table, role, name) for role, name in named.items() if name}
    if len(set(columns.values())) < len(columns):
        raise InputError("one column is named for two purposes: give each its own")
    for role in ("time", "entry", "count"):
        if role not in named and (found := _recognise(table, role, columns)) is not None:
            columns[role] = found
    if "time" not in columns:
        if len(table.header) > 1 or columns:
            raise InputError(
                f"which column holds the lives? {_how('time')} Its columns: {shown(table.header)}"
            )
        columns["time"] = 0

    def numbers(role: str, absent: float) -> np.ndarray:
        if role not in columns:
            return np.full(len(table.rows), absent)
        place = columns[role]
        blank_is_new = role == "entry"
        return _each(
            table, lambda row: 0 if blank_is_new and not row.cells[place] else table.number(row, place)
        )

    time, entry, count = numbers("time", 0), numbers("entry", 0), numbers("count", 1)
    _check_headers(table, columns, named, count)
    outcomes = _outcome_columns(table, columns, named)
    failed = _failed(table, outcomes)
    if fault := first_fault(time, failed, entry, count):
        raise InputError(f"line {table.rows[fault[0]].line}: {fault[1]}")
    return Records(
        time, failed, entry, count, notes=_notes(table, {*columns.values(), *outcomes}, bool(outcomes))
    )


def _each(table: Table, read: Callable[[Row], Any]) -> np.ndarray:
    values = []
    for row in table.rows:
        try:
            values.append(read(row))
        except InputError as error:
            raise InputError(f"line {row.line}: {error}") from None
    return np.array(values, dtype=float)


def _how(role: str, header: str = "...") -> str:
    return f'Head it "{role}", or write {role} = {shown(header)} under [life].'


def _stands_out(table: Table, row: Row) -> bool:
    """Tell a row of totals from a unit that is in "average" condition."""
    if Row(row.line, row.cells[:1]).is_summary:
        return True
    return row is table.rows[-1] and (not all(row.cells) or any("total" in key(cell) for cell in row.cells))


def _find(table: Table, role: str, name: str) -> int:
    places = [place for place, header in enumerate(table.header) if header == name.strip()]
    places = places or [place for place, header in enumerate(table.keys) if header and header == key(name)]
    if len(places) != 1:
        fault = "several columns are" if places else "no column is"
        raise InputError(
            f"{role} = {shown(name)}, but {fault} called that. Its columns: {shown(table.header)}"
        )
    return places[0]


def _recognise(table: Table, role: str, taken: Mapping[str, int]) -> int | None:
    places = [
        p for p, header in enumerate(table.header) if role_of(header) == role and p not in taken.values()
    ]
    if len(places) > 1:  # a column of dates or words is no rival to one of numbers
        places = [p for p in places if any(readings(row.cells[p]) for row in table.rows)] or places
    if len(places) > 1:
        rivals = " or ".join(shown(table.header[place]) for place in places[:5])
        raise InputError(
            f'the {role} may be in {rivals}. Choose with {role} = "..." under [life], or rename one'
        )
    return places[0] if places else None


def _check_headers(
    table: Table, columns: Mapping[str, int], named: Mapping[str, str], count: np.ndarray
) -> None:
    """Refuse the recognised headers that these records give reason to doubt."""
    name = {role: table.header[place] for role, place in columns.items() if role not in named}
    if key(name.get("count", "")) == "n" and len(count) > 1 and np.all(np.diff(count) == 1):
        raise InputError(f"{shown(name['count'])} may count units or number the rows. {_how('count', 'n')}")
    lasts = "duration" in key(table.header[columns["time"]])
    if lasts and "start" in key(name.get("entry", "")):
        raise InputError(
            f"the duration may be counted from new or from {shown(name['entry'])}. Give the age at the end as"
            ' "time" and the age at the start as "entry"'
        )
    if any(len(word) > 2 and state_of(word) is False for word in key(name.get("time", "")).split("_")):
        usage = {"operating", "running", "working", "active"} & set(key(name["time"]).split("_"))
        if not usage and len(table.header) == 1:
            raise InputError(
                f'{shown(name["time"])} may hold survivors. Add a column "event" that says which'
            )


def _outcome_columns(
    table: Table, columns: Mapping[str, int], named: Mapping[str, str]
) -> dict[int, bool | None]:
    """The columns that say which units failed, each with whether a yes there means a failure."""
    if "event" in named or "censored" in named:
        return {columns[role]: role == "event" for role in ("event", "censored") if role in columns}
    free = [place for place in range(len(table.header)) if place not in columns.values()]
    cells = {place: {row.cells[place] for row in table.rows} - {""} for place in free}

    def worded(place: int) -> bool:
        return any(len(cell) > 1 and state_of(cell) is not None for cell in cells[place])

    def coded(place: int) -> bool:
        return bool(cells[place]) and all(map(is_code, cells[place]))

    clear = [p for p in free if role_of(table.header[p]) in ("event", "censored")]
    clear += [p for p in free if p not in clear and yes_means_failed(table.header[p]) is not None]
    # Beside a column of events, one headed "failure" may hold descriptions.
    clear = [p for p in clear if any(map(is_code, cells[p]))] or clear
    statuses = [p for p in free if role_of(table.header[p]) == "status"]
    found = (
        clear
        or [p for p in statuses if worded(p) or coded(p)]
        or [p for p in free if worded(p) or coded(p)]
        or [p for p in statuses if key(table.header[p]) != "type"]
    )
    for place in found:  # lone letters such as F or C could be grades or sites
        if place not in clear + statuses and not worded(place) and set(map(key, cells[place])) != {"f", "s"}:
            raise _unclear(table.header[place])
    return {place: yes_means_failed(table.header[place]) for place in found}


def _unclear(header: str) -> InputError:
    return InputError(
        f'it is unclear what column {shown(header)} says about failures. Head it "event" if 1 or yes is a'
        f' failure, or "censored" if that is a survivor. Or write event = {shown(header)} or censored ='
        f' {shown(header)} under [life], or event = "" if all units failed'
    )


def _failed(table: Table, outcomes: Mapping[int, bool | None]) -> np.ndarray:
    @cache
    def read(place: int, text: str) -> bool:
        header, yes_is_failure = table.header[place], outcomes[place]
        state, flag = state_of(text), flag_of(text)
        if key(text) == "f" and any(key(row.cells[place]) == "t" for row in table.rows):
            state, flag = None, False  # R's FALSE
        elif (
            key(text) == "f"
            and yes_is_failure is False
            and len({row.cells[place] for row in table.rows}) == 1
        ):
            raise InputError(f"{shown(text)} under {shown(header)} may mean failed or false. Write it out")
        if state is not None:
            return state
        if flag is None:
            raise InputError(
                f"{shown(header)} is {shown(text) if text else 'empty'}, which does not say whether the unit"
                " failed. Write failed or suspended, yes or no, or 1 or 0"
            )
        if yes_is_failure is None:
            raise _unclear(header)
        return flag == yes_is_failure

    def agreed(row: Row) -> bool:
        answers = {read(place, row.cells[place]) for place in outcomes}
        if len(answers) > 1:
            names = " and ".join(shown(table.header[place]) for place in outcomes)
            raise InputError(f"{names} disagree on whether the unit failed. Correct it, or name one as event")
        return all(answers)

    return _each(table, agreed)


def _notes(table: Table, used: set[int], has_outcome: bool) -> tuple[str, ...]:
    """Name the unread columns that might have changed the fit."""
    unread = [place for place in range(len(table.header)) if place not in used]
    if unread and not has_outcome:
        names = ", ".join(shown(table.header[place]) for place in unread[:8])
        return (f"No column says which units failed, so all were taken as failures. Not read: {names}.",)
    unread = [place for place in unread if not _is_label(table, place)]
    numeric = [
        shown(table.header[p]) for p in unread if any(readings(row.cells[p]) for row in table.rows[:100])
    ]
    if numeric:
        return (
            f"Columns of numbers that were not read: {', '.join(numeric[:8])}. If one holds entry ages or"
            ' counts, name it with entry = "..." or count = "..." under [life].',
        )
    return ()


def _is_label(table: Table, place: int) -> bool:
    """Whether a column only names the rows, as the unnamed first one of pandas and R does."""
    words = set(table.keys[place].split("_"))
    if place == 0 and words <= {"", "unnamed", "0"}:
        return len({row.cells[0] for row in table.rows}) == len(table.rows)
    return bool(words & {"id", "serial", "unit", "no", "nr", "index", "row"}) and "of" not in words
