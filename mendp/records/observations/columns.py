"""The columns of a table of records: which one serves which purpose, and which are left over."""

import math
import unicodedata
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from mendp.files import check_legible
from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.records.tables import Row, Table, key, readings
from mendp.records.tables.dates import date_readings
from mendp.records.tables.numbers import CENSORING_MARKS, is_blank

from .headers import name_of, role_of, words_of

# What a column holds is judged from about this many of its distinct cells.
_SAMPLE = 200
# A message lists at most this many headers.
_LISTED = 30


def plain(label: str) -> str:
    """A name without its case, extra spaces and full stop, and with one code for each letter."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


class Columns:
    """A table, and an account of what each of its columns is used for.

    Attributes
    ----------
    keys
        The keys that the user gave. A column's key is its header, or "" if there is no such column.
    named
        The place of each column that a key names.
    uses, notes
        What each column that was read holds, in words, and what else a reader should know.
    """

    def __init__(self, table: Table, keys: Mapping[str, Any], headers: Mapping[str, str]) -> None:
        self.table, self.keys = table, keys
        self.named = {role: self._find(role, name) for role, name in headers.items() if name}
        if len(set(self.named.values())) < len(self.named):
            raise InputError("one column is named for two purposes: give each its own")
        self.uses, self.notes = dict[int, str](), list[str]()
        self.cells = cache(lambda place: [row.cells[place] for row in table.rows])
        self.holds = cache(self._holds)
        self.distinct = cache(lambda place: [c for c in dict.fromkeys(self.cells(place)) if not is_blank(c)])

    def name(self, place: int) -> str:
        """A column as a message calls it."""
        return shown(self.table.header[place]) if self.table.header[place] else f"column {place + 1}"

    def listed(self) -> str:
        """A sentence that lists the columns, for a message. Raises `InputError` if a header is garbled."""
        for header in self.table.header:
            check_legible("its header", header)
        names = [self.name(place) for place in range(len(self.table.header))]
        return f"Its columns: {', '.join(names[:_LISTED])}{', ...' * (len(names) > _LISTED)}"

    def header(self, place: int) -> str:
        return self.table.header[place]

    def words(self, place: int) -> set[str]:
        return words_of(self.header(place))

    def role(self, place: int) -> str | None:
        """The key that names a column, or else what its header suggests."""
        return next((role for role, each in self.named.items() if each == place), role_of(self.header(place)))

    def holding(self, *roles: str | None) -> list[int]:
        """The free columns with one of these roles that hold numbers or dates."""
        return [place for place in self.free(*roles) if self.holds(place) in ("numbers", "dates")]

    def free(self, *roles: str | None) -> list[int]:
        """The columns that are neither used nor named, and have one of these roles if any is given."""
        places = [
            p for p in range(len(self.table.header)) if p not in self.uses and p not in self.named.values()
        ]
        return [place for place in places if not roles or role_of(self.header(place)) in roles]

    def _holds(self, place: int) -> str:
        """What most of a column's cells are: "dates", "numbers" or "words", or else "nothing"."""
        cells = self.distinct(place)[:: len(self.distinct(place)) // _SAMPLE + 1]
        dates = sum(bool(date_readings(cell)) for cell in cells)
        numbers = sum(bool(readings(cell.strip(CENSORING_MARKS))) for cell in cells)
        if dates and 2 * (dates + numbers) >= len(cells):
            return "dates"
        return "nothing" if not cells else "numbers" if 2 * numbers >= len(cells) else "words"

    def pick(self, purpose: str, places: list[int]) -> int | None:
        """The column that the key `purpose` names, or else the only one among `places`."""
        if purpose in self.keys:
            return self.named.get(purpose)
        if len(places) > 1:  # a column of words is no rival to one of numbers
            places = [place for place in places if self.holds(place) in ("numbers", "dates")] or places
        if len(places) > 1:
            if len({self.header(place) for place in places}) == 1:
                raise InputError(
                    f"several columns are called {self.name(places[0])}. Put tables that stand side by side"
                    " one below the other, or give each column its own name"
                )
            rivals = " or ".join(map(self.name, places[:5]))
            raise InputError(f'`{purpose}` may be {rivals}. Choose with {purpose} = "..." under [life]')
        return places[0] if places else None

    def each(self, read: Callable[[Row], Any]) -> Array:
        """`read` of each row, with the line in any error."""
        values = []
        for row in self.table.rows:
            try:
                values.append(read(row))
            except InputError as error:
                raise InputError(f"line {row.line}: {error}") from None
        return np.array(values, dtype=float)

    def numbers(self, place: int, blank: float | None = None) -> Array:
        """A column's numbers. A blank cell is `blank`, or else an error."""
        return self.each(
            lambda row: (
                blank if blank is not None and is_blank(row.cells[place]) else self.table.number(row, place)
            )
        )

    def whole_numbers(self, place: int) -> Array | None:
        """A column's numbers if all are whole and none is negative, with NaN for a blank."""
        try:
            values = self.numbers(place, math.nan)
        except InputError:
            return None
        known = values[~np.isnan(values)]
        return values if len(known) and np.all((known >= 0) & (known % 1 == 0)) else None

    def unfilled(self, place: int) -> Array:
        """Whether each cell of a column is blank or 0."""
        filled = {cell for cell in self.distinct(place) if set(readings(cell).values()) != {0}}
        return np.array([cell not in filled for cell in self.cells(place)])

    def codes(self, place: int) -> tuple[Array, list[str]]:
        """A number for each cell, with 0 for a blank, and the first spelling of each number's text.

        Cells have one number if they are the same as `plain` sees them.
        """
        names, numbers, of_cell = [""], dict[str, int](), {}
        for cell in self.distinct(place):
            of_cell[cell] = numbers.setdefault(plain(cell), len(names))
            if of_cell[cell] == len(names):
                names.append(cell[:200])
        return np.array([of_cell.get(cell, 0) for cell in self.cells(place)]), names

    def labels(self, place: int) -> Array:
        """A column's cells, each in its first spelling."""
        codes, names = self.codes(place)
        return np.array(names)[codes]

    def refuse(self, faulty: Array, message: str) -> None:
        """Raise `message` for the first of the rows that are faulty, if any is."""
        if faulty.any():
            raise InputError(f"line {self.table.rows[int(faulty.argmax())].line}: {message}")

    def _find(self, role: str, name: str) -> int:
        headers = self.table.header
        places = [place for place, header in enumerate(headers) if header == name.strip()]
        places = places or [place for place, each in enumerate(self.table.keys) if each and each == key(name)]
        places = places or [place for place, each in enumerate(headers) if name_of(each) == key(name) != ""]
        if len(places) != 1:
            fault = "several columns are" if places else "no column is"
            raise InputError(f"{role} = {shown(name)}, but {fault} called that. {self.listed()}")
        return places[0]
