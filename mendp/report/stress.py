"""The list of theorems that `mendp stress` can test."""

import textwrap
from typing import Any

from mendp.display import Block, Shown
from mendp.validate.theorems import THEOREMS


class Catalogue(Shown):
    """Each theorem's claim, and the assumptions that can be dropped."""

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for theorem in THEOREMS.values():
            claim = textwrap.fill(f"{theorem.name} ({theorem.source}) claims that {theorem.statement}", 100)
            blocks += [f"{claim}. It assumes:", (None, [(a.name, a.statement) for a in theorem.assumptions])]
        return [*blocks, "Test one with: mendp stress THEOREM [--drop ASSUMPTION]"]

    def _json(self) -> dict[str, Any]:
        theorems = [
            {"name": theorem.name, "source": theorem.source, "claim": theorem.statement}
            | {"assumptions": {each.name: each.statement for each in theorem.assumptions}}
            for theorem in THEOREMS.values()
        ]
        return {"theorems": theorems}
