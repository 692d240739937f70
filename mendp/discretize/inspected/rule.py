"""A policy that is simple enough for a crew."""

from dataclasses import dataclass

from mendp.display import significant
from mendp.models.inspected import Decision, InspectedUnit, InspectionPolicy, Plan


@dataclass(frozen=True)
class CrewRule:
    """A `policy` near the best one that is said in few `words`, and its own `cost`."""

    words: str
    cost: float
    policy: InspectionPolicy | Plan


def cost_from(unit: InspectedUnit, gain: float) -> float:
    """The cost that is reported: the gain itself, or with discounting the total that it is worth."""
    return gain / (unit.discount_rate or 1)


def uninspected(unit: InspectedUnit, first: Decision) -> str | None:
    """The words for a policy whose first decision leads to no inspection."""
    if first.action == "replace later":
        return f"never inspect, and replace at {unit.units.age(first.wait, 4)}"
    if first.action == "leave":
        return "never inspect or replace" if unit.hidden else "never inspect, and replace only at failure"
    return None


def rounded(value: float, digits: int = 2) -> float:
    """A figure for a crew, which has two significant digits unless more are asked for."""
    return significant(value, digits)
