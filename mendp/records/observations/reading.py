"""A table of lives, read as `Records`, with an account of every column."""

import dataclasses
import datetime
import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mendp.models import InputError
from mendp.models.errors import choice, inside, number, shown
from mendp.models.formulas.pieces import Array
from mendp.models.lives.records import REPAIRS, Records, first_fault
from mendp.records.tables import Row, Table, key, read_table, readings

from .ages import Ages, read_ages
from .columns import Columns
from .counts import read_count, two_counts
from .headers import is_id, is_known, role_of, side_of, words_of
from .histories import check_repeats, read_histories
from .layout import find_layout
from .outcomes import in_words, read_modes, read_outcomes

COLUMNS = (
    "time",
    "event",
    "censored",
    "entry",
    "count",
    "installed",
    "removed",
    "after",
    "by",
    "mode",
    "asset",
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
    table = dataclasses.replace(table, rows=tuple(row for row in table.rows if not _is_remark(row)))
    with inside(f"{path}: "):
        _check_table(table)
        return _records(Columns(table, keys, headers))


def _checked(keys: dict[str, Any]) -> dict[str, Any]:
    for name in keys.keys() & {*COLUMNS, "sheet", "dates", "unit"}:
        if not isinstance(keys[name], str):
            raise InputError(f"{name} must be a name in quotes, not {shown(keys[name])}")
    if "repairs" in keys:
        keys["repairs"] = choice("repairs", keys["repairs"], REPAIRS)
    if "failed_when" in keys:
        words = (
            keys["failed_when"] if isinstance(keys["failed_when"], list | tuple) else [keys["failed_when"]]
        )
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


def _is_remark(row: Row) -> bool:
    """A comment or a footnote, with no number beside it. Excel's #N/A is a value, and no comment."""
    return bool(_REMARK.match(row.cells[0])) and not any(map(readings, row.cells))


def _check_table(table: Table) -> None:
    if not table.rows:
        raise InputError("it has no records below its header")
    for row in (row for row in table.rows if row.is_summary):
        # A unit may be in "average" condition.
        marked = not all(row.cells) or any("total" in key(cell) for cell in row.cells)
        if Row(row.line, row.cells[:1]).is_summary or (row is table.rows[-1] and marked):
            raise InputError(f"line {row.line} looks like a total or an average, not a unit. Remove that row")
    if len(table.header) > 1 and not any(table.header):
        raise InputError(
            "it has several columns, or decimal commas, and no header. Add a first row such as"
            ' "time,event,entry", or "time" alone'
        )


def _records(columns: Columns) -> Records:
    size, repairs = len(columns.table.rows), columns.keys.get("repairs")

    def failed_beside(places: list[int]) -> Array | None:
        trial = Columns(columns.table, columns.keys, {})
        trial.named, trial.uses = columns.named, dict.fromkeys(places, "")
        return None if two_counts(trial) is not None else read_outcomes(trial, np.full(size, math.nan))[0]

    layout = find_layout(columns, failed_beside)
    ages = read_ages(columns, layout)
    rows, outcomes, modes = np.arange(size), list[int](), np.full(size, "")
    if layout.lists or (counts := two_counts(columns)) is not None:  # each row is two records
        if repairs or "mode" in columns.named:
            raise InputError("`repairs` and `mode` need one row for each failure, and one column of ages")
        rows, failed = np.tile(rows, 2), np.arange(2 * size) < size
        if layout.lists:
            count = read_count(columns, ~np.isnan(ages.time[:size]))[rows] * ~np.isnan(ages.time)
        else:
            columns.refuse(
                (ages.said == 0) & (counts[0] > 0), "it counts failures, but its age is a survivor's"
            )
            count, ages = counts.ravel(), _taken(ages, rows)
        kept = count != 0
    else:
        found, outcomes = read_outcomes(columns, ages.said)
        failed = ages.said != 0 if found is None else found
        columns.uses |= {place: in_words(columns, place, failed) for place in outcomes}
        modes = np.broadcast_to(read_modes(columns, failed, outcomes), size)
        count, kept = read_count(columns, failed), np.ones(size, dtype=bool)
        if repairs is None:
            check_repeats(columns, ages, failed, count)
    assets = None
    if repairs is not None:
        assets, kept = read_histories(columns, ages, failed, outcomes)
        if ages.until is not None:
            rows, failed, count, kept, ages = _watched_until(columns, assets, failed, count, kept, ages)
    elif ages.until is not None:
        columns.notes.append(
            "Every row has a removal, so `until` was not used. Units still in service need rows too."
        )
    covariates, plan_for = _covariates(columns)
    numbers = [each[kept] for each in (ages.time, failed, ages.entry, count, ages.after)]
    rows = rows[kept]
    if fault := first_fault(*numbers, mode=np.where(failed[kept], modes[rows], ""), repeated=bool(repairs)):
        raise InputError(f"line {columns.table.rows[rows[fault[0]]].line}: {fault[1]}")
    reading = _account(columns, assumed=not outcomes and not ages.settled and len(failed) == size)
    return Records(
        *numbers[:4],
        after=numbers[4],
        mode=modes[rows],
        asset=None if assets is None else assets[rows],
        repairs=repairs,
        covariates={name: values[rows] for name, values in covariates.items()},
        plan_for=plan_for,
        notes=tuple(dict.fromkeys(columns.notes)),
        reading=reading,
        unit=ages.unit,
    )


def _taken(ages: Ages, rows: Array) -> Ages:
    return dataclasses.replace(ages, time=ages.time[rows], after=ages.after[rows], entry=ages.entry[rows])


def _watched_until(
    columns: Columns, assets: Array, failed: Array, count: Array, kept: Array, ages: Ages
) -> tuple[Array, Array, Array, Array, Ages]:
    """A log of failures alone: add a last row at `until` to each history that ends in a failure."""
    assert ages.until is not None
    columns.refuse(ages.time > ages.until, "it is later than `until`")
    order = np.lexsort((~failed, ages.time, assets))
    lasts = order[np.append(assets[order][1:] != assets[order][:-1], True)]
    rows = np.append(np.arange(len(failed)), lasts := lasts[failed[lasts]])
    longer = _taken(ages, rows)
    longer.time[len(failed) :] = longer.after[len(failed) :] = ages.until[lasts]
    columns.notes.append("An asset whose last row is a failure was taken as observed until `until`.")
    return rows, np.append(failed, ~failed[lasts]), count[rows], kept[rows], longer


def _covariates(columns: Columns) -> tuple[dict[str, Array], dict[str, float | str]]:
    values, plan_for = {}, dict[str, float | str]()
    for name, planned in columns.keys.get("covariates", {}).items():
        place = columns.named[f"covariates.{name}"]
        if isinstance(planned, str | bool):
            columns.uses[place], values[name] = "a covariate of groups", columns.labels(place)
            columns.refuse(
                values[name] == "", f"{columns.name(place)} is empty, but `covariates` needs its group"
            )
            plan_for[name] = group_named(str(planned), np.unique(values[name]).tolist())
        else:
            columns.uses[place], values[name] = "a covariate", columns.numbers(place)
            number(f"covariates.{name}", planned, signed=True)
            plan_for[name] = planned
    return values, plan_for


def group_named(text: str, groups: Sequence[str]) -> str:
    """The group that `text` spells, whatever its case and spaces, or else `text`."""
    return next((group for group in groups if group.casefold().split() == text.casefold().split()), text)


def _account(columns: Columns, assumed: bool) -> str:
    """How each column was read, in a sentence. Unread columns that might change the fit also get a note."""
    unread = [place for place in range(len(columns.table.header)) if place not in columns.uses]

    def names(places: list[int]) -> str:
        return ", ".join(map(columns.name, places))

    for place in unread if assumed and not {"event", "time"} & columns.keys.keys() else ():
        if columns.holds(place) == "numbers" and side_of(columns.header(place)) is False:
            raise InputError(
                f"{columns.name(place)} seems to be about survivors, but it is unclear how. Name it as `censored` under"
                ' [life], with `event` too if both are counts. Or write event = "" if all units failed'
            )
    if assumed and (unread or any("installation" in use for use in columns.uses.values())):
        rest = f" Not read: {names(unread[:8])}. If one says so, name it as `event`." if unread else ""
        columns.notes.append(f"No column says which units failed, so all were taken as failures.{rest}")
    telling = [place for place in unread if not _is_label(columns, place)]
    if numeric := [place for place in telling if columns.holds(place) == "numbers"]:
        columns.notes.append(
            f"Columns of numbers that were not read: {names(numeric[:8])}. If one holds entry ages or counts, name"
            " it as `entry` or `count` under [life]. If the life depends on it, list it in `covariates`."
        )
    grouping = [p for p in telling if columns.holds(p) == "words" and role_of(columns.header(p)) is None]
    if grouping := [p for p in grouping if 1 < len(columns.distinct(p)) <= len(columns.table.rows) / 3]:
        columns.notes.append(
            f"The groups under {names(grouping[:8])} were pooled. To tell them apart, see `covariates`."
        )
    parts = [f"{columns.name(place)} as {use}" for place, use in columns.uses.items()]
    parts += ["every row as a failure"] * assumed
    sentence = f"The table was read with {', '.join(parts[:-1])}{', and ' * (len(parts) > 1)}{parts[-1]}."
    return sentence + (f" Not used: {names(unread)}." if unread else "")


def _is_label(columns: Columns, place: int) -> bool:
    """Whether a column only names the rows, as the unnamed first one of pandas and R does."""
    words = words_of(columns.header(place))
    if place == 0 and words <= {"", "unnamed", "0"}:
        return len(columns.distinct(0)) == len(columns.table.rows)
    return is_id(columns.header(place)) or (
        bool(words & {"id", "no", "num", "nr", "index", "row"}) and "of" not in words
    )
