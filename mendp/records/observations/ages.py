"""The ages in each row, where the table gives them as ages: a time, two lists, or two inspections."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.models.labels import DAYS_IN
from mendp.records.tables import Row, key, readings
from mendp.records.tables.dates import date_readings
from mendp.records.tables.numbers import is_blank

from .columns import Columns
from .headers import unit_of
from .layout import Layout
from .pairs import is_open
from .units import as_single_units, conversion, multiple, plural, unit_named
from .words import UNIT_OF, word_set

_NUMBER = r"(\d[\d.,' ]*?(?:[eE][-+]?\d+)?)"
# 900+ or >900 is a survivor, <900 had failed by then, and 800-900 failed in between. A unit may follow.
_MARKED = re.compile(
    rf"(?:(>=?|<=?) ?)?{_NUMBER}(?: ?(?:-|\u2013|to|\.\.) ?{_NUMBER})? ?(\+)? ?([^\W\d]+)?\.? ?(\+)?"
)
_ABOVE, _BELOW = re.compile("(?i)^(over|above|more than) "), re.compile("(?i)^(under|below|less than) ")
_SUSPENDED = re.compile(r"\*$|\((S|(?i:susp|suspended|censored|running))\)$")
# Some programs mark a survivor by a minus sign or by brackets, but so do others a correction.
_SET_APART = re.compile(r"-\d*[1-9][\d.,]*|[(\[]\d[\d.,]*[)\]]")
# Hours and minutes, as a logbook or a spreadsheet gives a duration.
_DURATION = re.compile(r"(?:(\d{1,9}) days?, )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_ABOUT_UNITS = word_set("unit units uom time age life of measure einheit unite unidad") | {""}

Units = list[str | None]
"""The unit of each row, or one for all."""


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
        Each unit's age at the moment that the key `until` gives, if no row needed that.
    """

    time: Array
    after: Array
    entry: Array
    said: Array
    settled: bool = False
    unit: str | None = None
    installed: Array | None = None
    until: Array | None = None

    def taken(self, rows: Array) -> "Ages":
        return replace(self, time=self.time[rows], after=self.after[rows], entry=self.entry[rows])


def read_ages(columns: Columns, layout: Layout) -> Ages:
    """Each row's ages, in the problem's unit of time."""
    if "until" in columns.keys:
        raise InputError("`until` ends the lives that have no removal, so it needs `installed` and `removed`")
    if layout.by is not None:
        ages, units = _between_inspections(columns, layout.after, layout.by)
    else:
        ages, units = _two_lists(columns, layout.lists) if layout.lists else _time(columns, layout.times[0])
    places = layout.times or [place for place in (layout.after, layout.by) if place is not None]
    factor = _in_one_unit(columns, ages, units) * common_multiple(columns, places)
    ages.time, ages.after = ages.time * factor, ages.after * factor
    if layout.entry is not None:
        ages.entry = entry_ages(columns, layout.entry, ages.unit, factor)
    ages.after = np.where(ages.after == 0, ages.entry, ages.after)
    return ages


def common_multiple(columns: Columns, places: list[int]) -> float:
    """The factor to the problem's unit from a multiple, such as 1000 hours, in these columns' headers."""
    unit = columns.keys.get("unit")
    telling = [p for p in places if unit_of(columns.header(p)) or multiple(columns.header(p), unit) != 1]
    factors = {multiple(columns.header(place), unit) for place in telling}
    if len(factors) > 1:
        raise InputError(f"{' and '.join(map(columns.name, telling))} must be in one unit")
    if (factor := max(factors, default=1.0)) != 1:
        columns.notes.append(f"{columns.name(telling[0])} was multiplied by {factor:g}, to give {unit}.")
    return factor


def entry_ages(columns: Columns, place: int, unit: str | None, factor: Array | float) -> Array:
    """A column of entry ages in `unit`. If its header names no unit, `factor` converts them."""
    columns.uses[place], own = "the age at which observation began", unit_of(columns.header(place))
    if (size := multiple(columns.header(place), unit)) != 1 or (own and unit_named(unit)):
        factor = size * conversion(own, unit, columns.name(place))
    return _numbers(columns, place, 0.0) * factor


def _numbers(columns: Columns, place: int, blank: float, missing: Callable[[str], bool] = is_blank) -> Array:
    if columns.holds(place) == "dates":
        raise InputError(f"{columns.name(place)} holds dates, so ages need `installed` too. Name that column")
    return columns.each(lambda row: blank if missing(row.cells[place]) else columns.table.number(row, place))


def _between_inspections(columns: Columns, after: int | None, by: int) -> tuple[Ages, Units]:
    last, units = _numbers(columns, by, math.nan, is_open), {unit_of(columns.header(by))}
    first, opened = np.full(len(last), math.nan), np.isnan(last)
    if after is not None:
        columns.uses[after], first = "the age at which a unit last worked", _numbers(columns, after, math.nan)
        if len(units := (units | {unit_of(columns.header(after))}) - {None} or {None}) > 1:
            raise InputError(f"{columns.name(after)} and {columns.name(by)} must be in one unit")
    columns.uses[by] = "the age by which it had failed"
    columns.refuse(opened & np.isnan(first), "it has no age at all")
    time, said = np.where(opened, first, last), np.where(opened, 0, math.nan)
    return Ages(time, np.nan_to_num(first), np.zeros(len(time)), said, settled=True), [*units]


def _two_lists(columns: Columns, lists: tuple[int, int]) -> tuple[Ages, Units]:
    """The failures' ages and then the survivors', as a table of twice as many rows. A blank is NaN."""
    columns.uses |= dict(zip(lists, ("the ages of the failures", "those of the survivors"), strict=True))
    time = np.concatenate([_numbers(columns, place, math.nan) for place in lists])
    size, (first, second) = len(columns.table.rows), (unit_of(columns.header(place)) for place in lists)
    units = [first or second] * size + [second or first] * size
    return Ages(time, time, np.zeros(2 * size), np.repeat([1.0, 0.0], size), settled=True), units


def _time(columns: Columns, place: int) -> tuple[Ages, Units]:
    units: Units = []
    usual, rewritten = unit_of(columns.header(place)), as_single_units(columns.distinct(place))

    def read(row: Row) -> tuple[float, float, float]:
        text = rewritten.get(row.cells[place], row.cells[place])
        if _SET_APART.fullmatch(text[:100]):
            raise InputError(f"the time is {shown(text)}. If that marks a survivor, use a plus, as in 900+")
        if (duration := _DURATION.fullmatch(text)) and (duration[4] or usual == "hour"):
            days, hours, minutes, seconds = map(float, duration.groups("0"))
            units.append("hour")
            return (value := 24 * days + hours + (minutes + seconds / 60) / 60), value, math.nan
        marked = None
        if not readings(text) and not date_readings(text):
            signed = _ABOVE.sub(">", _BELOW.sub("<", " ".join(text[:100].split())))
            marked = _MARKED.fullmatch(_SUSPENDED.sub("+", signed))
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
    marks = bool((said == 0).any())
    written = dict.fromkeys(
        found[0] for cell in columns.distinct(place) if (found := _SUSPENDED.search(cell))
    )
    columns.uses[place] = "the age" + f" ({' or '.join(written or '+>')} for a survivor)" * marks
    if "*" in written:
        columns.notes.append(
            "An age with a star was taken as a survivor's. If it marks a footnote, remove it."
        )
    if (beside := column_of_units(columns, place)) is not None:
        columns.uses[beside] = "its unit"
        named = {cell: UNIT_OF.get(key(cell)) for cell in columns.distinct(beside)}
        columns.refuse(
            np.array([not is_blank(cell) and not named[cell] for cell in columns.cells(beside)]),
            f"{columns.name(beside)} names no unit that we know. Give all ages in one unit",
        )
        units = [own or named.get(cell) for own, cell in zip(units, columns.cells(beside), strict=True)]
    return Ages(time, after, np.zeros(len(time)), said, settled=marks), [own or usual for own in units]


def column_of_units(columns: Columns, time: int) -> int | None:
    """The column that gives each row's unit for the ages in the column `time`, if one does."""
    for place in columns.free():
        cells = columns.distinct(place)
        spelt = any(len(cell) > 1 and key(cell) in UNIT_OF for cell in cells[:100])
        known = bool(cells) and all(key(cell) in UNIT_OF for cell in cells)
        # Under "Unit", the letters D and H may name two machines.
        if columns.words(place) <= _ABOUT_UNITS and (spelt or (known and not unit_of(columns.header(time)))):
            return place
        if place == time + 1 and spelt and known:
            return place
    return None


def _in_one_unit(columns: Columns, ages: Ages, units: Units) -> Array | float:
    """The factor from each row's unit to the problem's or, if that names none, to the longest."""
    found, ages.unit = set(units), columns.keys.get("unit")
    if len(found) > 1:
        columns.refuse(np.array([own is None for own in units]), "its age has no known unit, as others have")
        if not found <= DAYS_IN.keys() or (ages.unit and not unit_named(ages.unit)):
            raise InputError(
                f"the ages are in {' and '.join(sorted(map(plural, found)))}. Give them in one unit"
            )
    if ages.unit is None and None not in found:
        ages.unit = plural(max(found, key=lambda own: DAYS_IN.get(own or "", 0)))
    factors = {own: conversion(own, ages.unit, "the table") for own in found}
    if others := sorted(plural(own) for own, factor in factors.items() if factor != 1):
        how = "" if "unit" in columns.keys else " For another unit, write `time` under [units]."
        columns.notes.append(f"Ages in {' and '.join(others)} were converted to {ages.unit}.{how}")
    return np.array([factors[own] for own in units]) if len(found) > 1 else factors[units[0]]
