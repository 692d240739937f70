"""The ages in each row, where they are counted from a date, a year or a meter reading at installation."""

import datetime
import math
from itertools import compress

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.models.labels import DAYS_IN
from mendp.records.tables.dates import date_readings
from mendp.records.tables.numbers import is_blank

from .ages import Ages, common_multiple, entry_ages
from .clocks import Clock, looks_like_years
from .columns import Columns
from .headers import MADE, side_of
from .layout import Layout
from .units import conversion, plural, unit_named

_MOMENTS = {"dates": ("date", "2024-12-31"), "years": ("year", "2024"), "meter": ("reading", "120000")}
_ENDINGS = {True: "of a failure", False: "at which a survivor was last seen", None: "at which a life ended"}
# Spans that are this many times shorter than the period in which they begin are more like jobs than lives.
_BRIEF = 50


def since_installation(columns: Columns, layout: Layout, installed: int) -> Ages:
    """Each row's ages, in the problem's unit of time."""
    ends, until, entry = layout.times or [layout.by or 0], columns.keys.get("until"), layout.entry
    on_clock = entry is not None and (
        columns.holds(entry) == "dates" or looks_like_years(columns.distinct(entry))
    )
    places = [
        place for place in (installed, *ends, layout.after, entry if on_clock else None) if place is not None
    ]
    dated = bool(date_readings(str(until)))
    clock = Clock(columns.table, places, columns.keys.get("dates"), columns.keys.get("unit"), dated)
    (moment, example), (unit, factor) = _MOMENTS[clock.kind], _unit(columns, clock, installed)
    if clock.kind == "meter":
        factor *= common_multiple(columns, places)

    def read(place: int, what: str) -> Array:
        columns.uses[place] = f"the {moment} {what}"
        return columns.each(lambda row: math.nan if row.cells[place] == "-1" else clock.read(row, place))

    def age(place: int, what: str) -> Array:
        ages = (read(place, what) - origin) * factor
        columns.refuse(ages < 0, f"{columns.name(place)} is before {columns.name(installed)}")
        return ages

    origin = read(installed, "of installation")
    columns.refuse(np.isnan(origin), f"{columns.name(installed)} is empty, so the unit's age is not known")
    side = side_of(columns.header(ends[0]))
    time = age(ends[0], _ENDINGS[side] if layout.by is None else "by which a unit had failed")
    said = np.full(len(time), math.nan)
    others = {place: _ENDINGS[side_of(columns.header(place))] for place in ends[1:]}
    worked = None if layout.after is None else age(layout.after, "at which it last worked")
    for own in [age(place, what) for place, what in others.items()] + ([] if worked is None else [worked]):
        said[np.isnan(time) & ~np.isnan(own)] = 0  # it has no failure, or no removal
        time = np.where(np.isnan(time), own, time)
    last = None if until is None else (clock.moment("until", until) - origin) * factor
    if clock.kind == "dates":
        _check_dates(columns, installed, origin, origin + time / factor)
    if last is not None and "repairs" not in columns.keys and np.any(time > last):
        columns.notes.append(
            "Some lives end after `until`. It should be the moment at which the records end."
        )
    if last is None:
        columns.refuse(
            np.isnan(time),
            f"{columns.name(ends[0])} is empty, as for a unit that is still working. Say when such units were"
            f" last seen, as until = {example} under [life]",
        )
    elif (unended := np.isnan(time)).any():
        columns.refuse(unended & (last < 0), f"{columns.name(installed)} is later than `until`")
        _check_unended(columns, unended)
        columns.uses[ends[-1]] += f" (with none, it was working at {until})"
        time, said, last = np.where(unended, last, time), np.where(unended, 0, said), None
    began = np.zeros(len(time))
    if entry is not None and on_clock:
        began = np.fmax(read(entry, "at which observation began") - origin, 0) * factor
    elif entry is not None:
        began = entry_ages(columns, entry, unit, 1.0)
    after = time if layout.by is None else np.fmax(began, 0 if worked is None else worked)
    return Ages(time, after, began, said, bool(side) or layout.by is not None, unit, origin, last)


def _check_dates(columns: Columns, place: int, began: Array, ended: Array) -> None:
    """Refuse the start and end of jobs, and note ends that lie ahead. `place` is the column of starts."""
    spans, name = (ended - began)[~np.isnan(ended)], columns.name(place)
    if len(spans) and columns.role(place) == "start" and _BRIEF * np.median(spans) < np.ptp(began):
        raise InputError(
            f"the spans from {name} are short, and may be those of jobs or outages. A life runs from one"
            f" installation to its removal. If these are lives, write installed = {name} under [life]"
        )
    if np.any(ended > datetime.date.today().toordinal() + DAYS_IN["year"] / 2 + 1):  # a year is its middle
        columns.notes.append("Some lives end in the future. If those dates are only planned, remove them.")


def _check_unended(columns: Columns, unended: Array) -> None:
    """Dates that stand only beside the lives with no end may be where those ended, rather than `until`."""
    for place in columns.free():
        if columns.holds(place) == "dates" and all(map(is_blank, compress(columns.cells(place), ~unended))):
            doubt = (
                f"{columns.name(place)} has dates only for units that are taken as working at `until`. If"
                " their lives ended then, put all the ends in one column, with the outcome in another."
            )
            if "removed" not in columns.named:
                raise InputError(f"{doubt} If not, name the column of ends as `removed` under [life]")
            columns.notes.append(doubt)


def _unit(columns: Columns, clock: Clock, installed: int) -> tuple[str | None, float]:
    """The unit of the ages, and the factor that takes the clock's differences to it."""
    unit, name = columns.keys.get("unit"), columns.name(installed)
    if "installed" not in columns.keys and columns.words(installed) & MADE:
        columns.notes.append(f"Ages are counted from {name}. If service began later, name `installed`.")
    if clock.kind == "meter":
        if (factor := conversion(clock.unit, unit, name)) != 1:
            columns.notes.append(f"Ages in {plural(clock.unit)} were converted to {unit}.")
        return unit or (clock.unit and plural(clock.unit)), factor
    if unit is None and clock.kind == "dates":
        columns.notes.append(
            "The ages from dates are in years. For another unit, write `time` under [units]."
        )
    if unit_named(unit := unit or "years") not in DAYS_IN:
        raise InputError(f"dates give no age in {shown(unit)}, the `time` under [units]. Give meter readings")
    return unit, conversion("day", unit, name)
