"""Text for a terminal. Nothing here reads markup, so a user's words stay as they were written.

rich is imported only where a terminal shows progress, since it slows the start of every command.
"""

import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from mendp.display import WIDE, Block, as_text, printable


def say(text: str = "") -> None:
    """Print a line, without any control character that a user's file may have held."""
    print(printable(text))


def print_blocks(blocks: Iterable[Block]) -> None:
    """Print text and tables, with all their rows."""
    print(as_text(blocks, shutil.get_terminal_size().columns if sys.stdout.isatty() else WIDE))


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal's standard error. Call what it yields with the work done and the total."""
    if not _is_watched():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """A line on a terminal's standard error, which says how far a solve has come."""
    if not _is_watched():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Solving") as line:
        yield lambda text: line.update(Text(text))


def _is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
