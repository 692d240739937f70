"""The papers side by side with theory and mendp, for a terminal."""

import textwrap
from collections.abc import Sequence

from mendp.display import figure
from mendp.validate.papers import Reproduction
from mendp.validate.papers.rows import Row

from .text import print_table, say

_HEADERS = ("", "printed", "analytic", "mendp", "by", "differ by", "")


def print_papers(papers: Sequence[Reproduction]) -> None:
    """A table for each part of each paper, its misprints, and last a line for each paper."""
    for paper in papers:
        say(f"{paper.title}\n{'=' * len(paper.title)}\n")
        if paper.remark:
            say(f"{textwrap.fill(paper.remark, 100)}\n")
        for part, rows in paper.parts.items():
            print_table(_HEADERS, map(_cells, rows), part)
            for row in rows:
                if row.status == "misprint":
                    say(f"Misprint: {row.misprint}.")
            say()
    for paper in papers:
        say(str(paper))


def _cells(row: Row) -> list[object]:
    difference = "" if row.difference is None else f"{row.difference:.0e}" if row.difference else "0"
    status = row.status if row.status != "mismatch" else "MISMATCH"
    return [
        row.item,
        row.printed,
        figure(row.analytic, 10),
        figure(row.mdp, 10),
        row.route,
        difference,
        status,
    ]
