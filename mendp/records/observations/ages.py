"""The ages in each row: from a time, from two inspections, or from two dates or meter readings."""

import datetime
import math
import re
from dataclasses import dataclass

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.models.labels import DAYS_IN
from mendp.records.tables import Row, key, readings
from mendp.records.tables.dates import date_readings
from mendp.records.tables.numbers import is_blank

from .clocks import Clock, conversion, looks_like_years, unit_named
from .columns import Columns
from .headers import MADE, YEAR, side_of, unit_of, words_of
from .layout import Layout
from .pairs import is_open
from .words import UNIT_OF

_NUMBER = r"(\d[\d.,' ]*?(?:[eE][-+]?\d+)?)"
# 900+ or >900 is a survivor, <900 had failed by then, and 800-900 failed in between. A unit may follow.
_MARKED = re.compile(
    rf"(?:(>=?|<=?) ?)?{_NUMBER}(?: ?(?:-|\u2013|to|\.\.) ?{_NUMBER})? ?(\+)? ?([^\W\d]+)?\.? ?(\+)?"
)
_ABOUT_UNITS = {
    "",
    "unit",
    "units",
    "uom",
    "time",
    "age",
    "life",
    "of",
    "measure",
    "einheit",
    "unite",
    "unidad",
}


@dataclass
class Ages:
    """The ages of each row, as `Records` takes them.

    Attributes
    ----------
    said
        1 where the ages themselves say that the unit failed, 0 where they say that it did not, and else NaN.
    settled
        Whether the other rows are failures by the layout itself, and not for want of a column that says.
    installed
        When each unit was installed, if the ages are counted from that.
    until
        Each unit's age at the moment that the key `until` gives.
    """

    time: Array
    after: Array
    entry: Array
    said: Array
    settled: bool = False
    unit: str | None = None
    installed: Array | None = None
    until: Array | None = None


def read_ages(columns: Columns, layout: Layout) -> Ages:
    """Each row's ages, in the problem's unit of time."""
    if layout.installed is not None:
        return _since_installation(columns, layout, layout.installed)
    if "until" in columns.keys:
        raise InputError("`until` ends the lives that have no removal, so it needs `installed` and `removed`")
    if layout.by is not None:
        columns.uses[layout.by] = "the age by which a unit had failed"
        time, after = _ages(columns, layout.by, math.nan, True), np.zeros(len(columns.table.rows))
        if layout.after is not None:
            columns.uses[layout.after] = "the age at which it last worked"
            after = _ages(columns, layout.after, 0.0)
        columns.refuse(np.isnan(time) & (after == 0) & _blank(columns, layout.after), "it has no age at all")
        ages = Ages(
            np.where(np.isnan(time), after, time), after, 0 * after, np.where(np.isnan(time), 0, math.nan)
        )
        ages.settled, units = bool(np.isnan(time).any()), [unit_of(columns.header(layout.by))]
    else:
        ages, units = (
            _from_lists(columns, layout.lists) if layout.lists else _from_time(columns, layout.times[0])
        )
    if layout.entry is not None:
        columns.uses[layout.entry] = "the age at which observation began"
        ages.entry = _ages(columns, layout.entry, 0.0)
    factor = _in_one_unit(columns, ages, units, layout.by if layout.by is not None else layout.times[-1])
    ages.time, ages.after = ages.time * factor, ages.after * factor
    for place, name in ((layout.entry, "entry"), (layout.after, "after")):
        own = None if place is None else unit_of(columns.header(place))
        again = conversion(own, ages.unit, f"`{name}`") if own and unit_named(ages.unit) else factor
        setattr(ages, name, getattr(ages, name) * again / (factor if name == "after" else 1))
    ages.after = np.where(ages.after == 0, ages.entry, ages.after)
    return ages


def _blank(columns: Columns, place: int | None) -> Array | bool:
    return place is None or np.array([is_blank(cell) for cell in columns.cells(place)])


def _ages(columns: Columns, place: int, blank: float, opens: bool = False) -> Array:
    if columns.holds(place) == "dates":
        raise InputError(f"{columns.name(place)} holds dates, so ages need `installed` too. Name that column")
    missing = is_open if opens else is_blank
    return columns.each(lambda row: blank if missing(row.cells[place]) else columns.table.number(row, place))


def _from_time(columns: Columns, place: int) -> tuple[Ages, list[str | None]]:
    header, units = columns.header(place), list[str | None]()
    columns.uses[place] = "the age"
    if "time" not in columns.keys and columns.holds(place) == "dates":
        raise InputError(
            f"{columns.name(place)} holds dates, and no ages. Name the two columns between which a life runs, as"
            " `installed` and `removed` under [life]"
        )
    if "time" not in columns.keys and (not unit_of(header) or words_of(header) & YEAR):
        whole = all(cell.isdigit() for cell in columns.distinct(place))
        if (
            whole
            and looks_like_years(columns.distinct(place))
            and not words_of(header) & {"age", "life", "time"}
        ):
            raise InputError(
                f"{columns.name(place)} may hold calendar years. If so, name the columns `installed` and `removed`"
                f" under [life]. If it holds ages, write time = {shown(header)}"
            )

    def read(row: Row) -> tuple[float, float, float]:
        text = row.cells[place]
        marked = None if readings(text) or date_readings(text) else _MARKED.fullmatch(text[:100])
        if marked is None or (marked[5] and key(marked[5]) not in UNIT_OF):
            units.append(None)
            return (value := columns.table.number(row, place)), value, math.nan
        sign, low, high, plus = marked[1] or "", marked[2], marked[3], marked[4] or marked[6]
        if bool(sign) + bool(high) + bool(plus) > 1:
            raise InputError(f"{columns.name(place)} must be a number, not {shown(text)}")
        units.append(UNIT_OF.get(key(marked[5] or "")))
        first, last = (columns.table.number(row, place, part) for part in (low, high or low))
        said = 0 if plus or sign.startswith(">") else 1 if sign or high else math.nan
        return last, 0 if sign.startswith("<") else first, said

    time, after, said = columns.each(read).T
    if (said == 0).any():
        columns.uses[place] += ", with + or > for a survivor"
    beside = _column_of_units(columns, place)
    if beside is not None:
        columns.uses[beside] = "its unit"
        units = [
            own or UNIT_OF.get(key(cell)) for own, cell in zip(units, columns.cells(beside), strict=True)
        ]
    units = [own or unit_of(header) for own in units] if any(units) else [unit_of(header)]
    return Ages(time, after, 0 * time, said, bool((said == 0).any())), units


def _column_of_units(columns: Columns, time: int) -> int | None:
    for place in columns.free():
        known = [key(cell) in UNIT_OF for cell in columns.distinct(place)]
        spelt = any(len(cell) > 1 and key(cell) in UNIT_OF for cell in columns.distinct(place))
        if (
            words_of(columns.header(place)) <= _ABOUT_UNITS
            and known
            and (spelt or (all(known) and not unit_of(columns.header(time))))
        ):
            return place
        if place == time + 1 and spelt and all(known):
            return place
    return None


def _from_lists(columns: Columns, lists: tuple[int, int]) -> tuple[Ages, list[str | None]]:
    """The failures' ages and then the survivors', as a table of twice as many rows. A blank is NaN."""
    columns.uses |= dict(zip(lists, ("the ages of the failures", "those of the survivors"), strict=True))
    time = np.concatenate([_ages(columns, place, math.nan) for place in lists])
    units = [unit_of(columns.header(place)) for place in lists]
    size = len(columns.table.rows)
    own = [units[0]] * size + [units[1]] * size if all(units) else [units[0] or units[1]]
    return Ages(time, time, 0 * time, np.repeat([1.0, 0.0], size), True), own


def _in_one_unit(columns: Columns, ages: Ages, units: list[str | None], place: int) -> Array | float:
    """The factor from each row's unit to the problem's or, if that names none, to the longest."""
    found, ages.unit = set(units), columns.keys.get("unit")
    if len(found) > 1:
        columns.refuse(
            np.array([own is None for own in units]), "its age has no known unit, as the others have"
        )
        if not found <= DAYS_IN.keys():
            raise InputError(
                f"the ages are in {' and in '.join(sorted(map(str, found)))}s. Give them in one unit"
            )
        if ages.unit is not None and unit_named(ages.unit) is None:
            raise InputError("the ages are in several units, and `time` under [units] is none of them")
    if ages.unit is None and None not in found:
        ages.unit = max(map(str, found), key=lambda own: DAYS_IN.get(own, 0))
        ages.unit += "s" * (ages.unit != "km")
    factors = {own: conversion(own, ages.unit, columns.name(place)) for own in found}
    if others := sorted(f"{own}s" for own, factor in factors.items() if factor != 1):
        how = "" if "unit" in columns.keys else " For another unit, write `time` under [units]."
        columns.notes.append(f"Ages in {' and '.join(others)} were converted to {ages.unit}.{how}")
    return np.array([factors[own] for own in units]) if len(found) > 1 else factors[units[0]]


def _since_installation(columns: Columns, layout: Layout, installed: int) -> Ages:
    ends = [layout.by] if layout.by is not None else layout.times
    dated_entry = layout.entry is not None and (
        columns.holds(layout.entry) == "dates" or looks_like_years(columns.distinct(layout.entry))
    )
    places = [
        p for p in (installed, *ends, layout.after, layout.entry if dated_entry else None) if p is not None
    ]
    unit, until = columns.keys.get("unit"), columns.keys.get("until")
    dated = isinstance(until, datetime.date) or bool(date_readings(str(until)))
    clock = Clock(columns.table, places, columns.keys.get("dates"), unit, dated)
    if clock.kind != "meter" and unit is None:
        unit = "years"
        if clock.kind == "dates":
            columns.notes.append(
                "Ages were worked out from dates, in years. For another unit, write `time` under [units]."
            )
    if clock.kind != "meter" and unit_named(unit) not in DAYS_IN:
        raise InputError(
            f"dates give no age in {shown(unit)}, which is `time` under [units]. Give meter readings"
        )
    factor = conversion(clock.unit if clock.kind == "meter" else "day", unit, columns.name(installed))
    if factor != 1 and clock.kind == "meter":
        columns.notes.append(f"Ages in {clock.unit}s were converted to {unit}.")
    moment = {"dates": "date", "years": "year", "meter": "reading"}[clock.kind]
    columns.uses[installed] = f"the {moment} of installation"
    if "installed" not in columns.keys and words_of(columns.header(installed)) & MADE:
        columns.notes.append(
            f"Ages are counted from {columns.name(installed)}. If service began later, name `installed`."
        )
    origin = columns.each(lambda row: clock.read(row, installed))
    columns.refuse(np.isnan(origin), f"{columns.name(installed)} is empty, so the unit's age is not known")

    def age(place: int, what: str) -> Array:
        columns.uses[place] = f"the {moment} {what}"
        opens = place == layout.by
        moments = columns.each(
            lambda row: math.nan if opens and is_open(row.cells[place]) else clock.read(row, place)
        )
        columns.refuse(moments < origin, f"{columns.name(place)} is before {columns.name(installed)}")
        return (moments - origin) * factor

    sides = [side_of(columns.header(place)) for place in ends]
    what = {True: "of a failure", False: "at which a survivor was last seen", None: "at which a life ended"}
    time, said = np.full(len(origin), math.nan), np.full(len(origin), math.nan)
    for place, side in zip(ends, sides, strict=True):  # the column of failures is the first
        own = age(place, "by which it had failed" if place == layout.by else what[side])
        if place != ends[0]:
            said[np.isnan(time) & ~np.isnan(own)] = 0 if sides[0] or side is False else math.nan
        time = np.where(np.isnan(time), own, time)
    after = time.copy() if layout.by is None else np.zeros(len(time))
    if layout.after is not None:
        after = np.nan_to_num(age(layout.after, "at which it last worked"))
        said[np.isnan(time)] = 0
        time = np.where(np.isnan(time) & (after > 0), after, time)
    last = None if until is None else (clock.moment("until", until) - origin) * factor
    if (unended := np.isnan(time)).any():
        if last is None:
            example = {"dates": "2024-12-31", "years": "2024", "meter": "120000"}[clock.kind]
            columns.refuse(
                unended,
                f"{columns.name(ends[0])} is empty, as for a unit that is still working. Say when such units were"
                f" last seen, as until = {example} under [life]",
            )
        assert last is not None
        columns.refuse(unended & (last < 0), f"{columns.name(installed)} is later than `until`")
        columns.uses[ends[-1]] += f" (with none, it was working at {until})"
        time, said, last = np.where(unended, last, time), np.where(unended, 0, said), None
    entry = np.zeros(len(time))
    if layout.entry is not None and dated_entry:
        columns.uses[layout.entry] = f"the {moment} at which observation began"
        began = columns.each(lambda row: clock.read(row, layout.entry or 0))
        entry = np.fmax(began - origin, 0) * factor
    elif layout.entry is not None:
        columns.uses[layout.entry] = "the age at which observation began"
        entry = _ages(columns, layout.entry, 0.0) * conversion(
            unit_of(columns.header(layout.entry)), unit, "`entry`"
        )
    after = np.where(np.isnan(after), time, np.where(after == 0, entry, after))
    unit = unit or (clock.unit and clock.unit + "s" * (clock.unit != "km"))
    return Ages(time, after, entry, said, bool(sides[0]) or layout.by is not None, unit, origin, last)
