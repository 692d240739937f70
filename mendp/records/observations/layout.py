"""Which columns give the ages."""

from collections.abc import Callable
from dataclasses import dataclass, field

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array

from .clocks import looks_like_dates, looks_like_years
from .columns import Columns
from .headers import MADE, METER, is_plain_age, is_removal, name_of, side_of, unit_of
from .lists import two_lists
from .pairs import meaning

_READING = METER | {"age", "time"}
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


def find_layout(columns: Columns, failed: Callable[[list[int]], Array | None]) -> Layout:
    """The layout that the keys and the headers show. `failed` reads the outcomes, apart from some columns."""
    if len({"time", "removed", "by"} & columns.named.keys()) > 1:
        raise InputError("only one of `time`, `removed` and `by` can say where a life ends. Keep one")
    times, ends = _ages(columns)
    entries = [p for p in columns.holding("entry") if not (times + ends and columns.holds(p) == "dates")]
    layout = Layout(entry=columns.pick("entry", entries))
    if _from_installation(columns, layout, times, ends):
        return layout
    plain = [p for p in times if is_plain_age(columns.header(p)) or side_of(columns.header(p)) is False]
    times = plain or times
    starts = [place for place in columns.holding("start") if not (times and _dated(columns, place))]
    if _between_inspections(columns, layout, times, ends, starts):
        return layout
    if "time" not in columns.keys and (lists := two_lists(columns, times + ends)):
        return Layout(list(lists), lists=lists)

    time = columns.pick("time", times + ends or columns.holding("end"))
    if time is None and (len(columns.table.header) > 1 or columns.named):
        raise InputError(
            'which column holds the lives? Head it "time", or write time = "..." under [life]. For two dates'
            f" or readings, name `installed` and `removed`. {columns.listed()}"
        )
    layout.times = [time := time or 0]
    if layout.entry is None and (start := columns.pick("entry", starts)) is not None:
        role = meaning(columns, start, time, failed([start, time]))
        if role == "after":
            return Layout(after=start, by=time)
        setattr(layout, role, start)
    if "time" not in columns.keys and layout.installed is None:
        _check_time(columns, time)
    return layout


def _dated(columns: Columns, place: int) -> bool:
    return columns.holds(place) == "dates" or looks_like_years(columns.distinct(place))


def _ages(columns: Columns) -> tuple[list[int], list[int]]:
    """The columns that may hold the age: under a word for time, and under a word such as End."""
    if "time" in columns.named:
        return [columns.named["time"]], []
    times = [place for place in columns.free("time") if columns.holds(place) != "dates"]
    times = [place for place in times if columns.holds(place) == "numbers"] or times
    if "time" in columns.keys or {"removed", "by"} & columns.named.keys():
        times = []
    lone = [place for place in columns.holding("after", "by") if not _dated(columns, place)]
    others = columns.holding("end") + [p for p in columns.holding("installed") if not _dated(columns, p)]
    if len(lone) == 1 and not (times or others or {"after", "by"} & {*columns.keys}):
        times = lone  # such as the age when last seen
    return times, [place for place in columns.holding("end") if not _dated(columns, place)]


def _from_installation(columns: Columns, layout: Layout, times: list[int], ends: list[int]) -> bool:
    """Whether ages are counted from a column of dates, years or readings. If so, complete the layout."""
    named = columns.named
    origins = [] if "installed" in columns.keys else columns.holding("installed")
    origins = [place for place in origins if not columns.words(place) & MADE] or origins
    metered = [p for p in origins if not _dated(columns, p) and "date" not in columns.words(p)]
    readings = [] if "time" in named else [p for p in times if is_removal(columns.header(p))] + ends
    if not (
        {"installed", "removed"} & named.keys() or (origins and not times + ends) or (metered and readings)
    ):
        metered = [p for p in metered if unit_of(columns.header(p)) or columns.words(p) & _READING]
        if metered and times and "time" not in named:
            time = columns.name(times[0])
            raise InputError(
                f"{time} may be the life itself (time = {time}), or a reading from which"
                f" {columns.name(metered[0])} is to be taken (removed = {time}). Write one under [life]"
            )
        return False
    origin = columns.pick("installed", (metered if readings else []) or origins or columns.holding("start"))
    if origin is None:
        raise InputError('a life that ends at `removed` needs a start: write installed = "..." under [life]')
    layout.installed, name = origin, columns.name(origin)
    if "age" in columns.words(origin) and not {"installed", "removed"} & named.keys():
        raise InputError(
            f"{name} may be the age of a used unit (entry = {name}), or that of the machine into which a new"
            f" one went (installed = {name}). Write one under [life]"
        )

    def alike(*roles: str | None) -> list[int]:
        """The columns with these roles whose cells could be on the same clock as the installation."""
        places = [p for p in columns.free(*roles) if p != origin and columns.holds(p) != "words"]
        if columns.holds(origin) != "dates":
            return places
        return [p for p in places if columns.holds(p) != "numbers" or looks_like_dates(columns.distinct(p))]

    layout.by = columns.pick("by", [] if "removed" in named else alike("by"))
    if layout.by is not None:
        layout.after = columns.pick("after", alike("after"))
        return True
    found = alike("removed", "end")
    if not _dated(columns, origin):
        found += readings + [p for p in alike("time") if side_of(columns.header(p)) is False]
    if _dated(columns, origin) or looks_like_dates(columns.distinct(origin)):
        found += _other_dates(columns, origin, anything=not found)
        sides = {None, *(side_of(columns.header(place)) for place in found)}
        dates = [
            place
            for place in alike(None)
            if columns.holds(place) == "dates" or looks_like_dates(columns.distinct(place))
        ]
        found += [place for place in dates if side_of(columns.header(place)) not in sides]  # as "Failed on"
    layout.times = _removals(columns, origin, list(dict.fromkeys(found)))
    if "after" in named:
        layout.after, layout.by, layout.times = named["after"], layout.times[0], []
    return True


def _other_dates(columns: Columns, origin: int, anything: bool) -> list[int]:
    """Columns of dates under headers such as Failed or Failure time or, for want of `anything` else, Date."""
    dates = [place for place in columns.free() if place != origin and columns.holds(place) == "dates"]
    like = dates + [p for p in columns.free() if p != origin and looks_like_dates(columns.distinct(p))]
    found = [p for p in columns.free("event", "censored", "after") if p in like]
    found += [place for place in columns.free("time") if place in dates]
    plain = [place for place in like if name_of(columns.header(place)) in ("date", "event_date", "year")]
    return found or (plain if anything else [])


def _removals(columns: Columns, origin: int, places: list[int]) -> list[int]:
    """The column that ends a life, or one for the failures and others for the rest."""
    sides = [side_of(columns.header(place)) for place in places]
    if "time" not in columns.named:
        if "removed" not in columns.keys and len(places) > 1 and len(set(sides)) == len(sides):
            return [places[sides.index(side)] for side in (True, None, False) if side in sides]
        if (removed := columns.pick("removed", places)) is not None:
            return [removed]
    raise InputError(
        f"{columns.name(origin)} says when a life began. Which column says when it ended? Write removed ="
        f' "..." under [life], or time = "..." alone for ages. {columns.listed()}'
    )


def _between_inspections(
    columns: Columns, layout: Layout, times: list[int], ends: list[int], starts: list[int]
) -> bool:
    """Whether the table gives the inspections before and after a failure. If so, complete the layout."""
    afters = [
        p for p in columns.holding("after") if p not in times and not (times + ends and _dated(columns, p))
    ]
    after = columns.pick("after", [] if "time" in columns.named else afters)
    by = columns.pick("by", columns.holding("by") if after is not None or not times else [])
    if after is None and by is None:
        return False
    if by is None:
        by = columns.pick("by", ends or times)
        if after is None or by is None:
            raise InputError(
                '`after` needs the age by which the unit had failed: write by = "..." under [life]'
            )
        as_in_weibull_plus_plus = name_of(columns.header(after)).startswith("last_inspected")
        if by in times and "after" not in columns.named and not as_in_weibull_plus_plus:
            raise InputError(
                f"a unit may have failed at any age between {columns.name(after)} and {columns.name(by)}. If"
                f" so, write after = {columns.name(after)} under [life]. If its age is known, write after ="
                ' ""'
            )
    layout.after, layout.by = columns.pick("after", starts) if after is None else after, by
    return True


def _check_time(columns: Columns, place: int) -> None:
    """Refuse a recognised header that may mean something else than the age at failure."""
    name, header, words = columns.name(place), columns.header(place), columns.words(place)
    if side_of(header) is False and len(columns.table.header) == 1:
        raise InputError(f'{name} may hold survivors. Add a column "event" that says which')
    if words & _INSPECTION and "last" not in words:
        raise InputError(
            f"{name} may be the age at which a failure was found, and not that at which it happened. If so,"
            f" write by = {name} under [life], with `after` for the inspection before. If not, time = {name}"
        )
    if words & {"log", "log10", "ln"}:
        columns.notes.append(
            f"{name} was read as the ages themselves. If it holds their logarithms, undo them."
        )
    whole = all(cell.isdigit() for cell in columns.distinct(place))
    maybe_years = whole and unit_of(header) in (None, "year") and not words & {"age", "life", "time", "ttf"}
    if columns.holds(place) == "dates" or (maybe_years and _dated(columns, place)):
        raise InputError(
            f"{name} seems to hold dates or years. Name the two columns between which a life runs, as"
            f" `installed` and `removed` under [life]. If it holds ages, write time = {shown(header)}"
        )
