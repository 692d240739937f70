"""A policy's structure and thresholds in sentences."""

import math
from collections.abc import Sequence

from mendp.display import figure
from mendp.models.general import Model

from .structure import Statement
from .thresholds import Bands, Threshold

# A threshold is known to fewer digits than the cost, which is flat around it.
DIGITS = 4


def sentences(model: Model, structure: Sequence[Statement], thresholds: Sequence[Threshold]) -> list[str]:
    """One for each action, and one for each event that has several choices."""

    def rule(label: str) -> str | None:
        lines = [each for each in thresholds if each.choice == label]
        return _rule(model, [each for each in structure if each.choice == label], lines) if lines else None

    said = [f"{a.name} {words}" if (words := rule(a.label)) else f"never {a.name}" for a in model.actions]
    for event in (event for event in model.events.values() if len(event.choices) > 1):
        rules = {choice.name: words for choice in event.choices if (words := rule(choice.label))}
        if len(rules) == 1:
            said.append(f"at {event.name}, always {next(iter(rules))}")
        elif rules:
            first, *others = rules
            said.append(
                f"at {event.name}, {', '.join(f'{name} {rules[name]}' for name in others)}, and else {first}"
            )
    return said


def _rule(model: Model, statements: Sequence[Statement], lines: Sequence[Threshold]) -> str:
    """When one choice is taken."""
    name, others = lines[0].variable, list(lines[0].at)
    if not others:
        return (
            f"when {name} is {bands(model, name, lines[0].bands)}"
            if lines[0].bands != ((0, math.inf),)
            else "at once"
        )
    ways = {key: {each.direction for each in statements if each.variable == key} for key in (name, *others)}
    if not ways[name]:
        return f"in a region of {_listed([name, *others])}"
    way = min(ways[name])
    trends: dict[str, list[str]] = {"falls with": [], "rises with": [], "depends on": []}
    for other in others:
        # A choice that spreads as the other variable grows has a falling lower limit, or a rising upper one.
        falls = ways[other] == {way}
        trends["depends on" if len(ways[other]) != 1 else "falls with" if falls else "rises with"].append(
            other
        )
    trend = _listed([f"{words} {_listed(names)}" for words, names in trends.items() if names])
    return f"when {name} {'exceeds' if way == 'above' else 'is below'} a limit, which {trend}"


def bands(model: Model, name: str, found: Bands) -> str:
    """Words such as "above 1.2" or "from 2 to 3"."""
    variable = model.variables.get(name)
    whole = variable is not None and variable.kind == "count"

    def value(x: float) -> str:
        return model.units.span(x, DIGITS) if variable and variable.kind == "clock" else figure(x, DIGITS)

    def band(low: float, high: float) -> str:
        if high == math.inf:
            return (
                "anything"
                if low <= 0 and (whole or low == 0)
                else f"{value(low)} or more"
                if whole
                else f"above {value(low)}"
            )
        if value(low) == value(high):
            return value(low)
        return f"below {value(high)}" if low <= 0 and not whole else f"from {value(low)} to {value(high)}"

    return " or ".join(band(*each) for each in found) or "never"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
