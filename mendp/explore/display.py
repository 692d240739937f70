"""How the results of many solves show themselves, as text and in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

Table = tuple[Sequence[str], Sequence[Sequence[object]]]

_MAX_ROWS = 60


class Tabular(ABC):
    """A result that is a table, and some sentences below it."""

    @abstractmethod
    def table(self) -> Table:
        """The headers and the rows."""

    @abstractmethod
    def remarks(self) -> list[str]:
        """What a reader should know beside the table."""

    def __repr__(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, *self.remarks()])

    def _repr_html_(self) -> str:
        head, *body = ([html.escape(cell) for cell in row] for row in self._cells())
        rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
        remarks = "".join(f"<p>{html.escape(remark)}</p>" for remark in self.remarks())
        return f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{rows}</table>{remarks}"

    def _cells(self) -> list[list[str]]:
        headers, rows = self.table()
        if len(rows) > _MAX_ROWS:
            rows = [*rows[: _MAX_ROWS // 2], ["..."] * len(headers), *rows[-_MAX_ROWS // 2 :]]
        return [[brief(value, 7) for value in row] for row in (headers, *rows)]


def brief(value: object, digits: int = 4) -> str:
    """A value for a sentence or a cell."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return "never" if value == math.inf else f"{float(f'{value:.{digits}g}'):.{max(digits, 7)}g}"


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` to `high`, as near their middle as that allows."""
    middle = low / 2 + high / 2
    rounded = [0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 17))]
    return next((value for value in rounded if low <= value <= high), middle)
