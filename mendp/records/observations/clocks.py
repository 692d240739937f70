"""Moments in a unit's service, as dates, calendar years or meter readings, and ages in a unit of time."""

import datetime
import math
import re
from collections.abc import Sequence
from functools import cache

from mendp.models import InputError
from mendp.models.errors import choice, number, shown
from mendp.models.labels import DAYS_IN
from mendp.records.tables import Row, Table, key, readings
from mendp.records.tables.dates import ORDERS, date_readings
from mendp.records.tables.numbers import is_blank

from .headers import DATE, YEAR, unit_of, words_of
from .words import UNIT_OF, stays_in_place, word_set

_YEARS = 1800, 2100
# A spreadsheet counts days from here. Counts in this range, from 1927 to 2091, are taken for dates.
_EPOCH, _SERIALS = datetime.date(1899, 12, 30).toordinal(), (10_000, 70_000)
_Y2K = datetime.date(2000, 1, 1).toordinal()
# What databases put where there is no date.
_NO_DATE = re.compile(
    r"[0./-]{8,}( .*)?|.*(9999|2999|2099).*|(1900-01-01|1899-12-3[01]|0?1[./]0?1[./]1900)( .*)?"
)
_MULTIPLES = {
    100.0: word_set("100 100s hundred hundreds"),
    1e3: word_set("1000 1000s 1_000 000 000s k thousand thousands 103 10_3 1e3"),
    1e6: word_set("1000000 million millions 106 10_6 1e6"),
}
# Beside any other word a number may be a condition, as in "Hours at 1000 rpm".
_BESIDE_A_MULTIPLE = re.compile(
    r"x|in|of|to|at|time|age|life|run|running|operating|service|distance|mileage|odometer|fail.*|install.*|removal"
)


def unit_named(unit: str | None) -> str | None:
    """The unit of age that a problem's `[units]` names, if we know it."""
    return UNIT_OF.get(key(unit or ""))


def plural(unit: str | None) -> str:
    return f"{unit}{'s' * (unit != 'km')}"


def conversion(own: str | None, unit: str | None, what: str) -> float:
    """The factor that takes an age in the unit `own` to the problem's `unit`, if both are known."""
    wanted = unit_named(unit)
    if own is None or wanted in (None, own):
        return 1.0
    if own not in DAYS_IN or wanted not in DAYS_IN:
        raise InputError(
            f"{what} is in {plural(own)}, but `time` under [units] is {shown(unit)}. Make them agree"
        )
    return DAYS_IN[own] / DAYS_IN[wanted]


def multiple(header: str, unit: str | None) -> float:
    """The factor from a header's multiple, as in "Hours (x1000)", to the problem's `unit`. Else it is 1.

    >>> multiple("Hours (x1000)", "hours"), multiple("Hours at 1000 rpm", "hours")
    (1000.0, 1.0)
    """
    words = key(header).split("_")
    rest = [word for word in words if word not in UNIT_OF and not _BESIDE_A_MULTIPLE.fullmatch(word)]
    sizes = [size for size, names in _MULTIPLES.items() if "_".join(rest).removeprefix("x") in names]
    if not sizes or not unit_named(unit) or re.search(r"10\W?-|\bat \d", header):
        return 1.0
    own = None if unit_of(header) else next((UNIT_OF[word] for word in words if word in UNIT_OF), None)
    return sizes[0] * conversion(own, unit, shown(header))


def looks_like_years(cells: Sequence[str]) -> bool:
    """Whether all these cells are numbers that could be calendar years."""
    return _all_within(cells, *_YEARS)


def looks_like_dates(cells: Sequence[str]) -> bool:
    """Whether all these cells are numbers that could be calendar years, or a spreadsheet's dates."""
    return looks_like_years(cells) or _all_within(cells, *_SERIALS)


def _all_within(cells: Sequence[str], low: float, high: float) -> bool:
    return bool(cells) and all(any(low <= each <= high for each in readings(c).values()) for c in cells)


class Clock:
    """Reads some columns of a table on one scale.

    Parameters
    ----------
    places
        The columns. They share one order of day and month.
    order
        That order, if the user gave it.
    unit
        The problem's unit of time.
    dated
        Whether the readings will be compared with a date.
    option
        How the user gives an order, for messages.

    Attributes
    ----------
    kind
        "dates" and "years" are read as days. A "meter" is read as it stands.
    """

    def __init__(
        self,
        table: Table,
        places: Sequence[int],
        order: str | None,
        unit: str | None,
        dated: bool = False,
        option: str = 'dates = "{}"',
    ) -> None:
        self.table, self._dates, self._option = table, cache(date_readings), option
        headers = [table.header[place] for place in places]
        columns = [list(dict.fromkeys(row.cells[place] for row in table.rows)) for place in places]
        cells = [cell for column in columns for cell in column if self._dates(cell) or readings(cell)]
        words, units = set().union(*map(words_of, headers)), set(map(unit_of, headers)) - {None}
        if len(units - {"year"}) > 1:
            raise InputError(f"{' and '.join(map(shown, headers))} are in different units. Give them in one")
        self.unit = min(units - {"year"}, default=None)  # type: ignore[type-var]
        long_unit = unit_named(unit) in ("week", "month", "year")
        self.kind = "meter"
        if any(map(self._dates, cells)):
            self.kind = "dates"
        elif self.unit is None and looks_like_years(cells):
            self.kind = "years"
        elif (
            words & DATE
            or (self.unit is None and (dated or (long_unit and _all_within(cells, *_SERIALS))))
            or (self.unit is None and all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell) for cell in cells))
        ):
            self.kind = "dates"
        elif "year" in units and not words & YEAR:
            self.unit = "year"
        # Beside a date, a year stands for its middle.
        self._middle = 0.5 * (dated or self.kind == "dates")
        self._order = self._settle(cells, order if order is None else choice("dates", order, ORDERS))

    def read(self, row: Row, place: int) -> float:
        """A cell's moment, or NaN if it has none. Raises `InputError`, which does not name the line."""
        text = row.cells[place]
        if is_blank(text) or (
            self.kind == "dates" and _NO_DATE.fullmatch(text) and not _all_within([text], *_SERIALS)
        ):
            return math.nan
        if text[0].isalpha() and stays_in_place(text):
            return math.nan
        if self.kind == "meter":
            return self.table.number(row, place)
        day = self._dates(text).get(self._order)
        if row.overlong or (day is None and (readings(text) or text.startswith("#"))):
            day = self._of_number(self.table.number(row, place))
        if day is None:
            name = shown(self.table.header[place])
            raise InputError(f"{name} must be a date, such as 2024-12-31, not {shown(text)}")
        return day

    def moment(self, name: str, value: object) -> float:
        """The moment that the key `name` gives as a value."""
        if self.kind == "meter":
            if isinstance(value, datetime.date):
                raise InputError(f"`{name}` is a date, but the table has meter readings. Give one of those")
            return number(name, value)
        found = date_readings(str(value))
        if len(set(found.values())) > 1:
            raise InputError(
                f"{name} = {shown(value)} may have its day or its month first. Write it as 2024-12-31"
            )
        day = next(iter(found.values()), None)
        if day is None and (values := readings(str(value))):
            day = self._of_number(min(values.values()))
        if day is None:
            raise InputError(f"`{name}` must be a date, such as 2024-12-31, not {shown(value)}")
        return day

    def _of_number(self, value: float) -> float | None:
        if _YEARS[0] <= value <= _YEARS[1]:
            return _Y2K + (value - 2000 + self._middle * (value % 1 == 0)) * DAYS_IN["year"]
        if _SERIALS[0] <= value <= _SERIALS[1]:
            return _EPOCH + value
        digits = f"{value:.0f}"
        return (
            date_readings(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}").get(ORDERS[0])
            if len(digits) == 8
            else None
        )

    def _settle(self, cells: Sequence[str], order: str | None) -> str:
        """The one order that reads all the dates, or any if they agree."""
        dates = {cell: found for cell in cells if (found := self._dates(cell))}
        typed = [cell for cell, found in dates.items() if len(found) < len(ORDERS)]
        stored = [cell for cell in dates if not self.table.separator and cell.endswith(" 00:00:00")]
        # A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text.
        swapped = len(stored) > 2 and all(cell[8:10] <= "12" for cell in stored)
        if order is None and swapped and typed and all(len(dates[cell]) == 1 for cell in typed):
            raise InputError(
                f"some dates are text, such as {shown(typed[0])}, and the spreadsheet may have swapped day"
                " and month in the others. Import them again or, if they are right, give"
                f" {self._option.format(*dates[typed[0]])}"
            )
        orders = [each for each in ORDERS if all(each in found for found in dates.values())]
        if order is not None:
            return order
        if not orders:
            one, other = (next((c for c in dates if each not in dates[c]), typed[0]) for each in ORDERS[:2])
            raise InputError(
                f"the dates {shown(one)} and {shown(other)} are not in one order. Write all as 2024-12-31"
            )
        for cell, found in dates.items():
            if len({found[each] for each in orders}) > 1:
                ways = " or ".join(map(self._option.format, orders))
                raise InputError(
                    f"day and month could be swapped in {shown(cell)} and all the other dates. Write them as"
                    f" 2024-12-31, or say which comes first: {ways}"
                )
        return orders[0]
