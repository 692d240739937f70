"""A crew's rule for exact readings, as a headline and a table."""

import math
from collections.abc import Iterator
from itertools import groupby

from mendp.display import Table
from mendp.models.inspected import Decision, InspectedUnit, InspectionPolicy, Schedule

_REPLACE = "replace"

Bands = list[tuple[float, str]]
"""Each order in words, after the wear or age from which it holds."""


def orders(unit: InspectedUnit, policy: InspectionPolicy) -> tuple[list[str], Table]:
    """The headline's sentences, and the table. `policy` must begin with an inspection."""
    bands = {
        name: _bands(unit, each) for name, each in zip(unit.reading_names, policy.schedules, strict=True)
    }
    first = unit.units.span(policy.schedules[0].at(0).wait)
    inspect = (
        f"inspect every {first}"
        if unit.every
        else f"inspect a new unit after {first}, and then as the table says"
    )
    headers = {"wear": ["if the wear reads"], "age": ["in grade", "at an age"], None: ["in grade"]}[
        unit.variable
    ]
    rows = [
        [*[name] * (unit.variable != "wear"), *[place] * bool(unit.variable), order]
        for name, each in bands.items()
        for place, (_, order) in zip(_places(unit, each), each, strict=True)
    ]
    return [inspect, *_replacement(unit, bands)], ([*headers, "then"], rows)


def _bands(unit: InspectedUnit, schedule: Schedule) -> Bands:
    def pieces() -> Iterator[tuple[float, str]]:
        points, waits = [*schedule.points.tolist(), math.inf], schedule.waits.tolist()
        for k, decision in enumerate(map(Decision, waits, schedule.replaces)):
            if points[k] == points[k + 1]:
                continue
            if waits[k + 1 : k + 2] not in ([], [decision.wait]):  # the wait runs down to a fixed age
                yield points[k], f"replace at {unit.units.age(points[k] + decision.wait)} without inspecting"
            else:
                yield (
                    points[k],
                    "keep it" if unit.every and not decision.replace else decision.describe(unit.units),
                )

    return [next(same) for _, same in groupby(pieces(), key=lambda band: band[1])]


def _places(unit: InspectedUnit, bands: Bands) -> list[str]:
    say = unit.units.number if unit.variable == "wear" else unit.units.span
    edges = [say(start) for start, _ in bands[1:]]
    return [f"below {edges[0]}", *(f"from {edge}" for edge in edges)] if edges else ["any"]


def _replacement(unit: InspectedUnit, bands: dict[str, Bands]) -> list[str]:
    """A sentence on when a reading leads to replacement at once, if one does."""
    limits = {name: each[-1][0] for name, each in bands.items() if each[-1][1] == _REPLACE}
    if not limits:
        return []
    if unit.variable == "wear":
        (limit,) = limits.values()
        return [f"replace a unit at once if its wear reads {unit.units.number(limit)} or more"]
    if any(limits.values()):
        return ["replace a unit by its grade and its age, as in the table"]
    return [f"replace a unit when it is found in grade {' or '.join(limits)}"]
