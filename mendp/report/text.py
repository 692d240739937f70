"""Text for a terminal. Nothing here reads markup, so a user's words stay as they were written."""

import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from mendp.discretize import Result
from mendp.display import WIDE, Tabular, figure, printable, text_table


def say(text: str = "") -> None:
    """Print a line, without any control character that a user's file may have held."""
    print(printable(text))


def print_table(headers: Sequence[str] | None, rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print rows under headers, or as plain aligned columns if there are none."""
    if title:
        say(title)
    print(text_table(headers, rows, shutil.get_terminal_size().columns if sys.stdout.isatty() else WIDE))


def print_tabular(result: Tabular) -> None:
    """A result's table with all its rows, and then its remarks."""
    print_table(*result.table())
    if remarks := result.remarks():
        say("\n" + "\n".join(remarks))


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal's standard error. Call what it yields with the work done and the total."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:  # in older versions of rich, even a disabled bar prints an empty line
        yield lambda done, total: None
        return
    with Progress(console=console, transient=True) as bar:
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
    solver = result.method if result.route == "mdp" else result.route
    rows.append(("solved by", f"{solver} on {len(result.ages)} ages"))
    print_table(None, rows)
    for note in result.notes:
        say(f"\nNote: {note}")
