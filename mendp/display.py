"""How values and tables are shown, in a terminal, a notebook or a page. A user's words stay words."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Table = tuple[Sequence[str] | None, Sequence[Sequence[object]]]
"""Headers, if there are any, and rows."""
Block = str | Table
"""Some lines of text, or a table. Text that ends with a colon is the title of what follows."""

# The version of problem files and of JSON output.
FORMAT = 1
# The width of text that goes to no terminal.
WIDE = 160
_MAX_ROWS = 60
_MOST_DIGITS = ContextVar("most_digits", default=17)
# A number within this share of one with so few digits was stated, not computed. Few others are, by chance.
_STATED_DIGITS, _STATED_WITHIN = 5, 1e-8


class Shown(ABC):
    """A result. It states its `blocks` and its JSON, and then prints in a terminal and in a notebook.

    A dataclass that derives from it needs ``repr=False``.
    """

    @abstractmethod
    def blocks(self) -> Sequence[Block]:
        """The text and the tables that a reader sees. Empty text is left out."""

    @abstractmethod
    def _json(self) -> dict[str, Any]:
        """The keys of `to_dict`, in which infinite numbers are still allowed."""

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, with None for never."""
        return strict({"format": FORMAT, **self._json()})

    def __repr__(self) -> str:
        return as_text(map(shortened, self.blocks()))

    def _repr_html_(self) -> str:
        return as_html(map(shortened, self.blocks()))


class Tabular(Shown):
    """A result that is a table, and some sentences below it."""

    @abstractmethod
    def table(self) -> Table:
        """The headers and the rows."""

    @abstractmethod
    def remarks(self) -> list[str]:
        """What a reader should know beside the table."""

    def blocks(self) -> Sequence[Block]:
        return [self.table(), "\n".join(self.remarks())]


def as_text(blocks: Iterable[Block], width: int = WIDE) -> str:
    """Blocks with a blank line between them."""
    texts = [printable(each) if isinstance(each, str) else text_table(*each, width) for each in blocks]
    return "".join(text + ("\n" if text.endswith(":") else "\n\n") for text in texts if text).rstrip("\n")


def as_html(blocks: Iterable[Block]) -> str:
    """Blocks as paragraphs and tables."""
    return "".join(paragraphs(b.splitlines()) if isinstance(b, str) else html_table(*b) for b in blocks)


def strict(value: Any) -> Any:
    """`value` with None for every float that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def noted(notes: Iterable[str]) -> list[str]:
    """Notes, each marked as one."""
    return [f"Note: {note}" for note in notes]


def figure(value: object, digits: int = 7) -> str:
    """A value for a sentence or a cell: an infinite age is "never", and None is blank.

    >>> figure(12345.678, 3), figure([0.5, math.inf]), figure(None)
    ('12300', '0.5, never', '')
    """
    if isinstance(value, float):
        if digits > _MOST_DIGITS.get() and not is_round(value):
            digits = _MOST_DIGITS.get()
        return "never" if value == math.inf else f"{significant(value, digits):.{max(digits, 7)}g}"
    if isinstance(value, list | tuple):
        return ", ".join(figure(item, digits) for item in value) or "none"
    return "" if value is None else str(value)


def is_round(value: float) -> bool:
    """Whether `value` has so few digits that it must be a count, or a figure from the problem itself."""
    return math.isclose(value, significant(value, _STATED_DIGITS), rel_tol=_STATED_WITHIN)


def significant(value: float, digits: int) -> float:
    """`value` rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


@contextmanager
def rounded_to(digits: int) -> Iterator[None]:
    """Within the block, a `figure` has no more significant digits than these, unless it `is_round`.

    So a limit that lies at the end of a warranty stays there, and is not moved to one side of it.

    >>> with rounded_to(2):
    ...     figure(1234.5678), figure(1095.0)
    ('1200', '1095')
    """
    before = _MOST_DIGITS.set(digits)
    try:
        yield
    finally:
        _MOST_DIGITS.reset(before)


def supported_digits(value: float, low: float, high: float) -> int:
    """The significant digits of `value` that mean something if the truth may lie from `low` to `high`.

    The last is that of half the range. There are at least two, and at most six.

    >>> supported_digits(36.39447, 35.1, 37.9), supported_digits(36.39447, 36.2, 36.6)
    (2, 3)
    """
    doubt = (high - low) / 2
    if not (0 < abs(value) < math.inf and doubt < math.inf):
        return 2
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(doubt)) + 1 if doubt > 0 else 6
    return min(max(digits, 2), 6)


def printable(text: str) -> str:
    """`text` without any control character that a user's file may have held."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def shortened(block: Block) -> Block:
    """A table without its middle rows, if it is too long for a notebook's cell."""
    if isinstance(block, str) or len(block[1]) <= _MAX_ROWS:
        return block
    headers, rows = block
    return headers, [*rows[: _MAX_ROWS // 2], ["..."] * len(rows[0]), *rows[-_MAX_ROWS // 2 :]]


def text_table(headers: Sequence[str] | None, rows: Iterable[Sequence[object]], width: int = WIDE) -> str:
    """Rows under headers, or plain aligned columns if there are none. Long cells are folded."""
    import rich.box
    import rich.console
    import rich.table
    from rich.text import Text

    table = rich.table.Table(
        box=rich.box.SIMPLE_HEAD if headers else None, show_header=bool(headers), show_edge=False
    )
    cells = [[Text(printable(figure(value))) for value in row] for row in rows]
    for header in headers or [""] * max(map(len, cells), default=0):
        table.add_column(Text(printable(header)), overflow="fold")
    for row in cells:
        table.add_row(*row)
    console = rich.console.Console(width=width, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        console.print(table)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def escaped(value: object) -> str:
    """A value as the text of an HTML element or attribute."""
    return html.escape(printable(figure(value)))


def paragraphs(texts: Iterable[str], kind: str = "") -> str:
    """HTML paragraphs, of the class `kind`. Empty text is left out."""
    opening = f'<p class="{kind}">' if kind else "<p>"
    return "".join(f"{opening}{escaped(text)}</p>\n" for text in texts if text)


def html_table(headers: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> str:
    """Rows under headers, if there are any."""
    names = "".join(f'<th scope="col">{escaped(header)}</th>' for header in headers or ())
    head = f"<thead><tr>{names}</tr></thead>" if names else ""
    body = "".join(f"<tr>{''.join(f'<td>{escaped(cell)}</td>' for cell in row)}</tr>\n" for row in rows)
    return f'<div class="table"><table>{head}<tbody>\n{body}</tbody></table></div>\n'
