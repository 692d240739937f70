"""The present age of each unit in a register: as stated, from its use so far, or from its installation."""

import datetime
import math

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.labels import DAYS_IN
from mendp.records.observations.ages import column_of_units
from mendp.records.observations.clocks import Clock
from mendp.records.observations.columns import Columns
from mendp.records.observations.headers import MADE, name_of, role_of, unit_of, words_of
from mendp.records.observations.units import as_single_units, conversion, multiple, plural, unit_named
from mendp.records.observations.words import UNIT_OF
from mendp.records.tables import Row, key
from mendp.records.tables.numbers import is_blank

from .age_columns import (
    AS_OF,
    OVERHAULED,
    RENEWED,
    WITH_UNIT,
    are_years,
    hints_at_an_age,
    is_installation,
    is_like_an_age,
    is_use,
    on_the_calendar,
)

AGES = ("age", "present_age", "current_age", "alter", "edad", "idade", "leeftijd")


class Ages:
    """Reads each row's age from whichever column gives it. Raises `InputError` if that is unclear.

    Attributes
    ----------
    used
        The places of the columns that are read.
    today
        The date on which the units have these ages, if it is known.
    notes
        How the ages were read, where that is not plain.
    """

    def __init__(
        self, columns: Columns, unit: str | None, today: datetime.date | None, dates: str | None
    ) -> None:
        self.columns, self.unit, self.today, self.notes = columns, unit, today, list[str]()
        free = [place for place in columns.free() if not columns.header(place).startswith("#")]
        named = [place for place in free if self._is_called_age(place)]
        if len(named) > 1:
            raise InputError(f"columns {' and '.join(map(columns.name, named))} both give age: remove one")
        self.suspects = [place for place in free if place not in named and is_like_an_age(columns, place)]
        origins = [place for place in self.suspects if is_installation(columns, place)]
        origins = [place for place in origins if not words_of(columns.header(place)) & MADE] or origins
        renewals = [place for place in self.suspects if RENEWED.search(name_of(columns.header(place)))]
        calendar = unit_named(unit) in DAYS_IN
        self.stated = named[0] if named else self._column_of_use(origins if calendar else [])
        gaps = self.stated is None or any(map(is_blank, columns.cells(self.stated)))
        self.origin = origins[0] if gaps and calendar and len(origins) == 1 and not renewals else None
        self.used = [place for place in (self.stated, self.origin) if place is not None]
        if not self.used:
            self.suspects = self.suspects or [place for place in free if hints_at_an_age(columns, place)]
            if self.suspects:
                raise InputError(self._why_unread(renewals, origins))
        if self.stated is not None:
            self._prepare_stated(self.stated)
        if self.origin is not None:
            self._prepare_dates(self.origin, dates)
        if self.origin is not None or (self.stated is not None and not named):
            self._check_renewals()

    def of(self, row: Row) -> float | None:
        """A unit's age, or None if it was just installed. An `InputError` does not name the line."""
        name = self.columns.name
        cell = "" if self.stated is None else row.cells[self.stated]
        if self.stated is not None and cell and (self.origin is None or not is_blank(cell)):
            return self._stated_age(row, self.stated)
        if self.origin is not None and self.today is not None:
            if math.isnan(installed := self.clock.read(row, self.origin)):
                raise InputError(
                    f"{name(self.origin)} has no date, so its age is not known. Give one, even a rough one"
                )
            days = self.today.toordinal() - installed
            if days <= -1 and not (self.clock.kind == "years" and days > -DAYS_IN["year"] / 2 - 2):
                raise InputError(f"{name(self.origin)} is later than {self.today}. Check it, and --today")
            return max(days, 0) * conversion("day", self.unit, "")
        if filled := [place for place in self.suspects if not is_blank(row.cells[place])]:
            raise InputError(
                f"it has no age, though {name(filled[0])} suggests one. Give its age, or 0 if it is new"
            )
        if self.stated is not None and not self._is_called_age(self.stated):
            raise InputError(
                f"{name(self.stated)} is empty, so its age is not known. Give it, or 0 if it is new"
            )
        return None

    def _is_called_age(self, place: int) -> bool:
        return name_of(self.columns.header(place)) in AGES

    def _column_of_use(self, origins: list[int]) -> int | None:
        """The column such as "Hours run", if there is one. Without it, one of `origins` may give the ages."""
        places = [place for place in self.suspects if is_use(self.columns, place, self.unit)]
        if len(rivals := places or origins) > 1:
            names = " or ".join(map(self.columns.name, rivals))
            raise InputError(
                f"the age may come from {names}. Start the other's header with # to leave it out"
            )
        return places[0] if places else None

    def _prepare_stated(self, place: int) -> None:
        columns = self.columns
        if (unit_of(columns.header(place)) or unit_named(self.unit)) == "year" and are_years(columns, place):
            raise InputError(
                f"{columns.name(place)} holds calendar years, and no ages. If they are those of installation,"
                ' head it "Year installed"'
            )
        self.factor, self.units = self._factor(place), self._units_beside(place)
        self.rewritten = as_single_units(columns.distinct(place))
        if self.units is not None:
            self.used.append(self.units)
        if not self._is_called_age(place):
            self._check_use(place)
        for each in columns.holding():
            if AS_OF.search(name_of(columns.header(each))) and columns.holds(each) == "dates":
                self.notes.append(f"The ages were taken as today's, and not as of {columns.name(each)}.")

    def _prepare_dates(self, place: int, order: str | None) -> None:
        self.clock = Clock(self.columns.table, [place], order, self.unit, dated=True, option="--dates {}")
        end = "." if self.today else ", which is today: for another date, give --today."
        self.today = self.today or datetime.date.today()
        self.notes.append(
            f"Ages are the {self.unit} from {self.columns.name(place)} to {self.today}{end}"
            + " A year stands for its middle." * (self.clock.kind == "years")
            + " Each unit is taken to run round the clock." * (not on_the_calendar(unit_named(self.unit)))
        )

    def _units_beside(self, stated: int) -> int | None:
        """The column with each age's unit. D under "Unit" may be a machine, and MO under "State" a place."""
        if (place := column_of_units(self.columns, stated)) is None:
            return None
        shortest = 2 if self.columns.words(place) & {"unit", "units", "uom"} else 3
        return place if max(map(len, self.columns.distinct(place))) >= shortest else None

    def _stated_age(self, row: Row, place: int) -> float:
        """An age, whose unit may stand in its cell, in a column beside it, or in the header."""
        found = WITH_UNIT.fullmatch(self.rewritten.get(row.cells[place], row.cells[place])[:100])
        part, word = found.groups() if found and key(found[2]) in UNIT_OF else (None, "")
        word = word or ("" if self.units is None else row.cells[self.units])
        value = self.columns.table.number(row, place, part)
        if is_blank(word):
            return self.factor * value
        own, wanted = UNIT_OF.get(key(word)), unit_named(self.unit)
        if self.unit is None and part is None and len(self.columns.distinct(self.units)) == 1:
            return value
        if own is None or (own != wanted and not on_the_calendar(own, wanted)):
            raise InputError(
                f"its age is in {shown(word)}. Give all ages in the unit of `time` under [units]"
            )
        return value * conversion(own, self.unit, "")

    def _check_use(self, stated: int) -> None:
        """Refuse use so far beside a reading at installation, since it may then be the whole machine's."""
        columns, own = self.columns, unit_of(self.columns.header(stated))
        for place in self.suspects:
            header = columns.header(place)
            began = role_of(header) == "installed" or RENEWED.search(name_of(header))
            alike = columns.holds(place) == "numbers" and unit_of(header) == own
            if began and alike and not (own == "year" and are_years(columns, place)):
                raise InputError(
                    f"{columns.name(stated)} may not be the present unit's age, given {columns.name(place)}."
                    ' Give that age in a column "age"'
                )

    def _factor(self, place: int) -> float:
        header, name = self.columns.header(place), self.columns.name(place)
        own, wanted = unit_of(header), unit_named(self.unit)
        if own and wanted and own != wanted and not on_the_calendar(own, wanted):
            raise InputError(
                f"{name} is in {plural(own)}, but `time` under [units] is {shown(self.unit)}. Make them agree"
            )
        size = multiple(header, self.unit)
        if not self._is_called_age(place) or (own and wanted and own != wanted) or size != 1:
            self.notes.append(f"Ages were read from {name}, and are given in {self.unit}.")
        return size * conversion(own, self.unit, name)

    def _check_renewals(self) -> None:
        """Refuse ages that count from installation, beside an overhaul that may have made a unit new."""
        columns = self.columns
        for place in self.suspects:
            name = name_of(columns.header(place))
            if place not in self.used and (RENEWED.search(name) or OVERHAULED.search(name)):
                raise InputError(
                    f"the age may count from {columns.name(place)}, and not come from"
                    f" {columns.name(self.used[0])}. If that work makes"
                    ' a unit new, give the time since then in a column "age". If not, start its header with #'
                )

    def _why_unread(self, renewals: list[int], origins: list[int]) -> str:
        name, leave = self.columns.name, "If it is no age, start its header with #"
        if renewals:
            return (
                f"a unit's age may count from {name(renewals[0])}. Give the date on which the present unit"
                f' was new in one column "installed", or its age as "age". {leave}'
            )
        if origins:
            return (
                f"{name(origins[0])} gives ages only if the problem's are in a unit of the calendar. Write"
                ' time = "years" or the like under [units], or add a column "age"'
            )
        wanted = (
            f"in {self.unit}"
            if self.unit
            else "in the unit of the problem, which `time` under [units] can name"
        )
        return (
            f"{name(self.suspects[0])} looks like an age, but cannot be read as one, and the units would be"
            f' planned as new. Give each age {wanted}, in a column "age", or a date in a column "installed".'
            f" {leave}"
        )
