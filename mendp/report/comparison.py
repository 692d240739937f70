"""A table of results, and its remarks, in a terminal."""

from ..explore.display import Tabular
from .text import print_table, say


def print_tabular(result: Tabular) -> None:
    """Print a comparison or a sweep, with all its rows."""
    print_table(*result.table())
    if remarks := result.remarks():
        say("\n" + "\n".join(remarks))
