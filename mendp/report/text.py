"""Text for a terminal. Nothing here reads markup, so a user's words stay as they were written."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..discretize import Result


def figure(value: object, digits: int = 7) -> str:
    """A value as a table shows it: an infinite age is "never", and None is blank."""
    if isinstance(value, float):
        return "never" if value == math.inf else f"{value:.{digits}g}"
    if isinstance(value, list | tuple):
        return ", ".join(figure(item, digits) for item in value) or "none"
    return "" if value is None else str(value)


def say(text: str = "") -> None:
    """Print a line, without any control character that a user's file may have held."""
    print(_printable(text))


def print_table(headers: Sequence[str] | None, rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print rows under headers, or as plain aligned columns if there are none."""
    table = Table(box=box.SIMPLE_HEAD if headers else None, show_header=bool(headers), show_edge=False)
    cells = [[Text(_printable(figure(value))) for value in row] for row in rows]
    for header in headers or [""] * max(map(len, cells), default=0):
        table.add_column(Text(_printable(header)), overflow="fold")
    for row in cells:
        table.add_row(*row)
    if title:
        say(title)
    console = Console(highlight=False)
    console.width = console.width if console.is_terminal else 160
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal's standard error. Call what it yields with the work done and the total."""
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def print_result(result: Result) -> None:
    """The policy in words, and then its details."""
    say(str(result))
    say()
    rows: list[tuple[str, object]] = [("form", result.form)]
    if result.life is not None:
        rows.append(("fitted life", str(result.unit.life)))
    rows.append(("a working unit's action changes at", result.good_switches))
    if result.unit.repairable:
        rows.append(("a failed unit's action changes at", result.failed_switches))
    rows.append(("resolved up to age", figure(result.resolved_until, 3)))
    rows.append(("solved by", f"{result.method} on {len(result.ages)} ages"))
    print_table(None, rows)
    for note in result.notes:
        say(f"\nNote: {note}")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
