"""Which columns give the ages."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array

from .clocks import looks_like_dates, looks_like_years
from .columns import Columns
from .headers import (
    COUNT,
    MADE,
    NUMBER,
    is_plain_age,
    is_removal,
    name_of,
    role_of,
    side_of,
    unit_of,
    words_of,
)
from .pairs import meaning

_READING = {"age", "odometer", "meter", "reading", "mileage", "time"}
_INSPECTION = {"inspection", "inspections", "inspected", "readout", "checked"}


@dataclass
class Layout:
    """The places of the columns, by their keys.

    Attributes
    ----------
    times
        The column of ages or, with `installed`, those that end a life, with that of failures first.
    lists
        A column of the failures' ages, and one of the survivors'.
    """

    times: list[int] = field(default_factory=list)
    entry: int | None = None
    after: int | None = None
    by: int | None = None
    installed: int | None = None
    lists: tuple[int, int] | None = None

    @property
    def places(self) -> list[int]:
        return [p for p in (*self.times, self.entry, self.after, self.by, self.installed) if p is not None]


def find_layout(columns: Columns, failed: Callable[[list[int]], Array | None]) -> Layout:
    """The layout that the keys and the headers show. `failed` reads the outcomes from beside some columns."""
    keys, named = columns.keys, columns.named
    if len({"time", "removed", "by"} & named.keys()) > 1:
        raise InputError(
            "only one of `time`, `removed` and `by` can say where a life ends: remove the others"
        )

    def holding(*roles: str) -> list[int]:
        return [place for place in columns.free(*roles) if columns.holds(place) in ("numbers", "dates")]

    def dated(place: int) -> bool:
        return columns.holds(place) == "dates" or looks_like_years(columns.distinct(place))

    times = [p for p in columns.free("time") if columns.holds(p) != "dates"]
    times = [p for p in times if columns.holds(p) == "numbers"] or times
    lone = [p for p in holding("after", "by") if not dated(p)]
    if not times and not holding("end", "installed") and len(lone) == 1 and not {"after", "by"} & keys.keys():
        times = lone  # such as the age when last seen
    ages = [p for p in holding("end") if not dated(p)]
    if "time" in named:
        times, ages = [named["time"]], []
    elif "time" in keys or {"installed", "removed", "by"} & named.keys():
        times = [p for p in times if "installed" in named and is_removal(columns.header(p))]

    entries = [p for p in holding("entry") if not (times + ages and dated(p) and columns.holds(p) == "dates")]
    layout = Layout(entry=columns.pick("entry", entries))
    origins = holding("installed")
    origins = [p for p in origins if not words_of(columns.header(p)) & MADE] or origins
    metered = [p for p in origins if not dated(p) and "date" not in words_of(columns.header(p))]
    removals = [p for p in times if is_removal(columns.header(p)) and "time" not in named]
    if (
        "installed" in named
        or "removed" in named
        or (origins and not times + ages)
        or (metered and (removals or ages))
    ):
        if "installed" not in keys and metered and removals + ages:
            origins = metered
        layout.installed = columns.pick("installed", origins or holding("start"))
        if layout.installed is None:
            raise InputError(
                'a life that ends at `removed` needs a start too: write installed = "..." under [life]'
            )
        if "age" in words_of(columns.header(layout.installed)) and "installed" not in named:
            first = shown(columns.header(layout.installed))
            raise InputError(
                f"{first} may be the age of a used unit (entry = {first}), or that of the machine into which a new"
                f" one went (installed = {first}). Write one of them under [life]"
            )
        return _with_removal(columns, layout, dated(layout.installed), removals + ages)

    times = [
        p for p in times if is_plain_age(columns.header(p)) or side_of(columns.header(p)) is False
    ] or times
    if readings := [
        p for p in metered if unit_of(columns.header(p)) or words_of(columns.header(p)) & _READING
    ]:
        if times and not {"time", "installed"} & keys.keys():
            raise InputError(
                f"{columns.name(times[0])} may be the life itself (time = {columns.name(times[0])}), or a reading from"
                f" which {columns.name(readings[0])} is to be taken (removed = {columns.name(times[0])}). Write one"
                " of them under [life]"
            )
    starts = [p for p in holding("start") if not (times and dated(p))]
    afters = [p for p in holding("after") if p not in times and (not dated(p) or not times + ages)]
    layout.after = columns.pick("after", afters if "time" not in named else [])
    layout.by = columns.pick("by", holding("by") if not times or layout.after is not None else [])
    if layout.after is not None or layout.by is not None:
        if layout.by is None:
            layout.by = named["time"] if "time" in named else columns.pick("by", ages or times)
            unsure = layout.by in times and layout.after is not None and "after" not in named
            if unsure and not name_of(columns.header(layout.after or 0)).startswith("last_inspected"):
                first = columns.name(layout.after or 0)
                raise InputError(
                    f"a unit may have failed at any age between {first} and {columns.name(layout.by or 0)}. If so, write"
                    f' after = {first} under [life]. If the age of each failure is known, write after = ""'
                )
        if layout.by is None:
            raise InputError(
                'a failure after `after` needs an age by which it had happened: write by = "..." under [life]'
            )
        if layout.after is None and "after" not in keys:
            layout.after = columns.pick("after", starts)
        return layout

    if "time" not in keys and (lists := _two_lists(columns, times + ages)):
        return Layout(list(lists), lists=lists)
    ends = times + ages or holding("end")
    if "time" not in named and starts and len(ends) > 1 and "entry" not in keys and ages:
        raise InputError(
            f'`time` may be {" or ".join(map(columns.name, ends[:5]))}. Choose with time = "..." under [life],'
            " or name `installed` and `removed`"
        )
    time = columns.pick("time", ends)
    if time is None and len(columns.table.header) == 1 and not named:
        time = 0
    if time is None:
        raise InputError(
            'which column holds the lives? Head it "time", or write time = "..." under [life]. For two dates or'
            f" readings, name `installed` and `removed`. Its columns: {shown(columns.table.header)}"
        )
    layout.times = [time]
    if layout.entry is None and "entry" not in keys and (start := columns.pick("entry", starts)) is not None:
        if "duration" in words_of(columns.header(time)):
            raise InputError(
                f"the duration may be counted from new or from {columns.name(start)}. Give the age at the end as"
                ' "time" and the age at the start as "entry", or write entry = "" if each unit was new'
            )
        role = meaning(columns, start, time, failed([start, time]))
        if role == "after":
            return Layout(after=start, by=time)
        setattr(layout, role, start)
    if "time" not in keys and layout.installed is None:
        _check_time(columns, time)
    return layout


def _with_removal(columns: Columns, layout: Layout, dated: bool, readings: list[int]) -> Layout:
    def alike(places: list[int]) -> list[int]:
        kinds = {"nothing", columns.holds(layout.installed or 0)} | ({"dates", "numbers"} if dated else set())
        return [place for place in places if place != layout.installed and columns.holds(place) in kinds]

    layout.by = columns.pick("by", alike(columns.free("by")) if "removed" not in columns.named else [])
    if layout.by is not None:
        layout.after = columns.pick("after", alike(columns.free("after")))
        return layout
    ends = alike(columns.free("removed", "end")) + (readings if not dated else [])
    if columns.holds(layout.installed or 0) == "dates":
        ends = [p for p in ends if columns.holds(p) != "numbers" or looks_like_dates(columns.distinct(p))]
    if not dated:
        ends += [p for p in alike(columns.free("time")) if side_of(columns.header(p)) is False]
    if dated or looks_like_dates(
        columns.distinct(layout.installed or 0)
    ):  # as under "Failed" or "Failure time"
        others = [
            p
            for p in columns.free()
            if p != layout.installed
            and (columns.holds(p) == "dates" or looks_like_dates(columns.distinct(p)))
        ]
        ends += [
            p
            for p in others
            if p in columns.free("event", "censored", "after", "removed")
            or (p in columns.free("time") and columns.holds(p) == "dates")
        ]
        ends = ends or [p for p in others if name_of(columns.header(p)) in ("date", "event_date", "year")]
    ends = list(dict.fromkeys(ends))
    sides = [side_of(columns.header(place)) for place in ends]
    if "removed" not in columns.keys and len(ends) > 1 and all(sides.count(side) < 2 for side in sides):
        layout.times = [ends[sides.index(side)] for side in (True, None, False) if side in sides]
        return layout
    removed = columns.named.get("time") if "time" in columns.named else columns.pick("removed", ends)
    if removed is None or "time" in columns.named:
        raise InputError(
            f"{columns.name(layout.installed or 0)} says when a life began. Which column says when it ended? Write"
            f' removed = "..." under [life], or time = "..." alone for ages. Its columns: {shown(columns.table.header)}'
        )
    layout.times, layout.after = [removed], columns.named.get("after")
    if layout.after is not None:
        layout.by, layout.times = removed, []
    return layout


def _two_lists(columns: Columns, times: list[int]) -> tuple[int, int] | None:
    """A column of the failures' ages and one of the survivors', where no other column gives ages."""
    places = [
        p for p in columns.free("time", "end", "event", "censored", None) if columns.holds(p) != "words"
    ]
    places = [
        p
        for p in places
        if columns.holds(p) != "dates" and not words_of(columns.header(p)) & (NUMBER | COUNT)
    ]
    sides = [[p for p in places if side_of(columns.header(p)) is side] for side in (True, False)]
    if [len(each) for each in sides] != [1, 1] or set(times) - {sides[0][0], sides[1][0]}:
        return None
    lists = sides[0][0], sides[1][0]
    values = np.array([columns.numbers(place, math.nan) for place in lists])
    if any(np.isin(each[~np.isnan(each)], (0, 1)).all() for each in values if not np.isnan(each).all()):
        return None  # a flag
    for own, other, place in ((*values, lists[0]), (*values[::-1], lists[1])):
        if (
            times
            and place not in times
            and not np.any(own % 1)
            and (not own.all() or own.max() < other.min() / 10)
        ):
            raise InputError(
                f'{columns.name(place)} may be a list of ages, or a count in each row. Head it "suspension times" for'
                " ages. For counts, give the columns time, failures and suspensions"
            )
    others = [
        p
        for p in (*columns.free(), *columns.named.values())
        if p not in lists and columns.holds(p) != "nothing"
    ]
    if not times and any(
        columns.holds(p) == "numbers" and role_of(columns.header(p)) is None for p in others
    ):
        return None  # two counts, beside ages under a header that we do not know
    if others:
        columns.refuse(
            ~np.isnan(values).any(axis=0),
            f"{columns.name(lists[0])} and {columns.name(lists[1])} both hold an age, and {columns.name(others[0])}"
            ' suggests that a row is one unit. Leave one of them empty, or choose with time = "..." under [life]',
        )
    return lists


def _check_time(columns: Columns, place: int) -> None:
    """Refuse a recognised header that may mean something else than the age at failure."""
    name, header = columns.name(place), shown(columns.header(place))
    if side_of(columns.header(place)) is False and len(columns.table.header) == 1:
        raise InputError(f'{name} may hold survivors. Add a column "event" that says which')
    if words_of(columns.header(place)) & _INSPECTION:
        raise InputError(
            f"{name} may be the age at which a failure was found, and not that at which it happened. If so write"
            f" by = {header} under [life], with `after` for the inspection before. If not, write time = {header}"
        )
