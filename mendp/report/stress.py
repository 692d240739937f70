"""The list of theorems that `mendp stress` can test."""

import textwrap
from typing import Any

from mendp.display import FORMAT
from mendp.validate.theorems import THEOREMS

from .text import say


def print_theorems() -> None:
    """Each theorem's claim, and the assumptions that can be dropped."""
    for theorem in THEOREMS.values():
        say(f"{theorem.name} ({theorem.source})")
        say(
            textwrap.fill(
                f"claims that {theorem.statement}", 100, initial_indent="  ", subsequent_indent="    "
            )
        )
        width = max(len(each.name) for each in theorem.assumptions)
        for each in theorem.assumptions:
            say(f"    {each.name:{width}}  {each.statement}")
        say()
    say("Test one with: mendp stress THEOREM [--drop ASSUMPTION]")


def theorems_as_json() -> dict[str, Any]:
    theorems = [
        {
            "name": theorem.name,
            "source": theorem.source,
            "claim": theorem.statement,
            "assumptions": {each.name: each.statement for each in theorem.assumptions},
        }
        for theorem in THEOREMS.values()
    ]
    return {"format": FORMAT, "theorems": theorems}
