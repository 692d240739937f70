"""A table that was read: its header, its rows, and the numbers in them."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from mendp.models import InputError
from mendp.models.errors import LARGEST, SMALLEST, shown

from .numbers import CENSORING_MARKS, NOT_CALCULATED, Stored, decimal_marks, looks_grouped, readings

_SUMMARIES = {"total", "totals", "grand_total", "subtotal", "sum", "mean", "average", "median", "summe"}
_SUMMARIES |= {"mtbf", "mttf", "mtbr", "avg", "stdev", "std_dev", "standard_deviation", "mittelwert"}
_SUMMARIES |= {"gesamt", "gesamtergebnis", "gesamtsumme", "durchschnitt", "total_general", "somme", "moyenne"}
_SUMMARIES |= {"suma", "promedio", "totale", "totaal"}


class Row(NamedTuple):
    """One row of a `Table`.

    Parameters
    ----------
    line : int
        Its line in the file, or its row in the sheet, from 1.
    cells : tuple of str
        A trimmed text for each column of the header.
    overlong : bool
        Whether it had more commas than the header, so that its cells may have shifted.

    Examples
    --------
    >>> Row(9, ("Total", "120")).is_summary
    True
    """

    line: int
    cells: tuple[str, ...]
    overlong: bool = False

    @property
    def is_summary(self) -> bool:
        """Whether a cell calls this row a total or an average."""
        return any(cell[:1].isalpha() and key(cell) in _SUMMARIES for cell in self.cells)


@dataclass(frozen=True)
class Table:
    """A table as text, as `read_table` gives it.

    Parameters
    ----------
    header : tuple of str
        The headers as written. One is "" for a column without a name, and all are if there is no header.
    rows : tuple of Row
        The rows below the header that hold something.
    separator : str
        What stood between the cells, or "" for a workbook. It helps to tell the decimal mark.

    Examples
    --------
    >>> table = Table(("Hours",), (Row(2, ("1.250",)), Row(3, ("980,5",))), ";")
    >>> table.number(table.rows[0], 0)
    1250.0
    """

    header: tuple[str, ...]
    rows: tuple[Row, ...]
    separator: str = ""
    _marks: dict[int, set[str]] = field(default_factory=dict, repr=False, compare=False)
    _grouped: dict[int, bool] = field(default_factory=dict, repr=False, compare=False)

    @property
    def keys(self) -> tuple[str, ...]:
        """The header in the spelling of `key`."""
        return tuple(map(key, self.header))

    def number(self, row: Row, column: int, part: str | None = None) -> float:
        """The finite value of a cell, or of this `part` of it, such as the 900 of 900+.

        Raises `InputError`, which names the column but not the line.
        """
        text = row.cells[column] if part is None else part
        name = shown(self.header[column]) if self.header[column] else "the value"
        if row.overlong:
            raise InputError("it has more commas than the header. Quote the values that hold one")
        found = readings(text)
        if text == NOT_CALCULATED:
            raise InputError(
                f"{name} is a formula that is NOT CALCULATED. Open the workbook, and save it again"
            )
        if not found:
            raise InputError(f"{name} must be a number, not {shown(text) if text else 'empty'}")
        values = set(found.values())
        if any(value and not SMALLEST <= abs(value) <= LARGEST for value in values):
            raise InputError(f"{name} must lie between {SMALLEST:g} and {LARGEST:g} in size. Check it")
        if len(values) == 1:
            return values.pop()
        # 1,234 or 1.234: go by the column's other numbers, or else by the other columns and the separator.
        marks = self._marks_of(column)
        if not marks:
            marks = set().union(*map(self._marks_of, range(len(self.header))))
            usual = "," if self.separator == ";" else "."
            if usual in text and (self.separator == "," or marks or not self._looks_grouped(column)):
                marks.add(usual)
        if len(marks) != 1:
            low, high = sorted(values, key=abs)
            raise InputError(
                f"{name} is {shown(text)}, which may mean {low:g} or {high:g}. Save the numbers without"
                " thousands separators, or with other than three decimals"
            )
        return found[next(iter(marks))]

    def _numbers(self, column: int) -> list[str]:
        """A column's cells, without the marks of censoring."""
        cells = (row.cells[column] for row in self.rows)
        return [cell if isinstance(cell, Stored) else cell.strip(CENSORING_MARKS) for cell in cells]

    def _marks_of(self, column: int) -> set[str]:
        if column not in self._marks:
            self._marks[column] = decimal_marks(self._numbers(column))
        return self._marks[column]

    def _looks_grouped(self, column: int) -> bool:
        if column not in self._grouped:
            self._grouped[column] = looks_grouped(self._numbers(column))
        return self._grouped[column]


def key(text: str) -> str:
    """A word or header without its case, accents and punctuation.

    Parameters
    ----------
    text : str
        Only its first 200 letters count.

    Returns
    -------
    str
        Its words in lower case, joined by underscores.

    Examples
    --------
    >>> key(" Durée de vie (h) "), key("costs.replace"), key("FAILED.")
    ('duree_de_vie_h', 'costs_replace', 'failed')
    """
    if text.isascii():
        return "_".join(re.findall(r"[a-z0-9]+", text[:200].lower()))
    letters = unicodedata.normalize("NFKD", text[:200].casefold())
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))
