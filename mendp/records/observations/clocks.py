"""Moments in a unit's service, as dates, calendar years or meter readings."""

import datetime
import math
import re
from collections.abc import Sequence
from functools import cache

from mendp.models import InputError
from mendp.models.errors import choice, number, shown
from mendp.models.labels import DAYS_IN
from mendp.records.tables import Row, Table, readings
from mendp.records.tables.dates import ORDERS, date_readings
from mendp.records.tables.numbers import is_blank

from .headers import DATE, YEAR, unit_of, words_of
from .units import unit_named
from .words import stays_in_place

_YEARS = 1800, 2100
_DAYS = datetime.date(_YEARS[0], 1, 1).toordinal(), datetime.date(_YEARS[1] + 1, 1, 1).toordinal()
# If more than this share of some numbers are calendar years, the others are slips and no meter readings.
_MOSTLY = 0.75
# A spreadsheet counts days from here. Counts in this range, from 1927 to 2091, are taken for dates.
_EPOCH, _SERIALS = datetime.date(1899, 12, 30).toordinal(), (10_000, 70_000)
_Y2K = datetime.date(2000, 1, 1).toordinal()
_A_DATE = "date, such as 2024-12-31"
# What databases put where there is no date.
_NO_DATE = re.compile(
    r"[0./-]{8,}( .*)?|[^:]*(9999|2999|2099).*|(1900-01-01|1899-12-3[01]|0?1[./]0?1[./]1900)( .*)?"
)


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
        words, units = set().union(*map(words_of, headers)), set(filter(None, map(unit_of, headers)))
        if len(units - {"year"}) > 1:
            raise InputError(f"{' and '.join(map(shown, headers))} are in different units. Give them in one")
        self.unit = min(units - {"year"}, default=None)
        self.kind = self._kind([cell for cell in cells if cell != "9999"], words, unit, dated)
        if self.kind == "meter" and "year" in units and not words & YEAR:
            self.unit = "year"
        # Beside a date, a year stands for its middle.
        self._middle = 0.5 * (dated or self.kind == "dates")
        self._order = self._settle(cells, order if order is None else choice("dates", order, ORDERS))

    def read(self, row: Row, place: int) -> float:
        """A cell's moment, or NaN if it has none. Raises `InputError`, which does not name the line."""
        text = row.cells[place]
        if is_blank(text) or (
            self.kind != "meter" and _NO_DATE.fullmatch(text) and not _all_within([text], *_SERIALS)
        ):
            return math.nan
        if text[0].isalpha() and stays_in_place(text):
            return math.nan
        if self.kind == "meter":
            return self.table.number(row, place)
        day, years = self._dates(text).get(self._order), self.kind == "years"
        if row.overlong or (day is None and (readings(text) or text.startswith("#"))):
            day = self._of_number(self.table.number(row, place))
        if day is None or not _DAYS[0] - 1 <= day < _DAYS[1] or (years and not looks_like_years([text])):
            name, example = shown(self.table.header[place]), "year, such as 2024" if years else _A_DATE
            raise InputError(f"{name} must be a {example}, not {shown(text)}")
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
            raise InputError(f"`{name}` must be a {_A_DATE}, not {shown(value)}")
        return day

    def _kind(self, cells: Sequence[str], words: set[str], unit: str | None, dated: bool) -> str:
        """What the cells are, by themselves, by the `words` of their headers and by the problem's `unit`."""
        if any(map(self._dates, cells)):
            return "dates"
        if self.unit is None and sum(looks_like_years([cell]) for cell in cells) > _MOSTLY * len(cells):
            return "years"
        day_numbers = unit_named(unit) in ("week", "month", "year") and _all_within(cells, *_SERIALS)
        packed = all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell) for cell in cells)
        return (
            "dates" if words & DATE or (self.unit is None and (dated or day_numbers or packed)) else "meter"
        )

    def _of_number(self, value: float) -> float | None:
        if _YEARS[0] <= value <= _YEARS[1]:
            return _Y2K + (value - 2000 + self._middle * (value % 1 == 0)) * DAYS_IN["year"]
        if _SERIALS[0] <= value <= _SERIALS[1]:
            return _EPOCH + value
        if len(digits := f"{value:.0f}") != 8:
            return None
        return date_readings(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}").get(ORDERS[0])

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
        if order is not None:
            return order
        orders = [each for each in ORDERS if all(each in found for found in dates.values())]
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
