"""A policy's structure and thresholds in sentences."""

import math
from collections.abc import Collection, Sequence
from functools import partial
from itertools import permutations

from mendp.display import figure
from mendp.models.general import Model

from .figures import state, value_of
from .structure import Statement
from .thresholds import Bands, Threshold

_WHEREVER = "whenever it is allowed"
# Two limits that differ by less than this share may do so only for the grid.
_CLEARLY = 0.01


def sentences(
    model: Model, structure: Sequence[Statement], thresholds: Sequence[Threshold], always: Collection[str]
) -> list[str]:
    """One for each action, and one for each event that has several choices.

    The actions that are `always` taken where they are allowed get a limit only if one variable states it.
    """
    wherever = {a.label for a in model.actions if a.label in always and len(a.when.reads) > 1}

    def rule(label: str) -> str | None:
        if label in wherever:
            return _WHEREVER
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
        words = _when(model, name, lines[0].bands)
        return _WHEREVER if words == "always" else words
    ways = {key: {each.direction for each in statements if each.variable == key} for key in (name, *others)}
    if not ways[name]:
        return f"in a region of {_listed([name, *others])}"
    way = min(ways[name])
    trends: dict[str, list[str]] = {"falls with": [], "rises with": [], "depends on": []}
    for other in others:
        # A choice that spreads as the other variable grows has a falling lower limit, or a rising upper one.
        verb = "falls with" if ways[other] == {way} else "rises with"
        against = _moves(lines, other, way, 1 if ways[other] == {way} else -1)
        trends[verb if len(ways[other]) == 1 and not against else "depends on"].append(other)
    trend = _listed([f"{words} {_listed(names)}" for words, names in trends.items() if names])
    return f"when {name} {'exceeds' if way == 'above' else 'is below'} a limit, which {trend}"


def _moves(lines: Sequence[Threshold], other: str, way: str, sign: int) -> bool:
    """Whether a limit clearly rises (`sign` 1) or falls (-1) somewhere as `other` alone grows.

    A statement may hold only since its gaps are ties, and the words must not contradict the limits.
    """
    for one, two in permutations(lines, 2):
        if one.at[other] < two.at[other] and {**one.at, other: 0} == {**two.at, other: 0}:
            first, second = one.limit(way), two.limit(way)
            if sign * (second - first) > _CLEARLY * min(abs(first), abs(second)):
                return True
    return False


def bands(model: Model, name: str, found: Bands) -> str:
    """Words such as "above 1.2" or "from 2 to 3"."""
    whole, value = model.is_whole(name), partial(value_of, model, name)

    def band(low: float, high: float) -> str:
        if high == math.inf:
            return f"{value(low)} or more" if whole else f"above {value(low)}"
        if value(low) == value(high):
            return value(low)
        return f"below {value(high)}" if low <= 0 and not whole else f"from {value(low)} to {value(high)}"

    return " or ".join(band(*each) for each in found) or "never"


def rows(model: Model, thresholds: Sequence[Threshold]) -> list[tuple[str, str, str]]:
    """The limits that depend on other variables, but not those of an event's choice that is taken "else"."""
    taken = {each.choice for each in thresholds}
    rest = {
        next((c.label for c in event.choices if c.label in taken), None) for event in model.events.values()
    }
    # An action's limits speak only of the states in which it is allowed.
    proviso = {action.label: ", where allowed" for action in model.actions if action.when.reads}
    return [
        (choice, state(model, at), _when(model, name, found).removeprefix("when ") + proviso.get(choice, ""))
        for choice, name, at, found in thresholds
        if at and choice not in rest
    ]


def cost(model: Model, value: float, error: float) -> str:
    """The cost, with its unit and its error."""
    within = f"to within {figure(rounded_up(error, 2), 2)}"
    if model.criterion == "average":
        return f"cost {model.units.rate(value, _digits(value, error))}, {within}"
    kind = "discounted" if model.discount_rate else "total"
    until = "over" if model.units.time else "up to time"
    until = f" {until} {model.units.span(model.horizon)}" if model.horizon else ""
    return f"{kind} cost {model.units.amount(value, _digits(value, error))}{until}, {within}"


def _digits(value: float, error: float) -> int:
    """Enough that rounding the value adds a tenth of its error at most."""
    return max(2, 2 + math.ceil(math.log10(abs(value) / error))) if value and error else 7


def rounded_up(value: float, digits: int) -> float:
    """The least number with so many significant digits that is not below `value`."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits) if value else 1.0
    return math.ceil(value / unit) * unit


def _when(model: Model, name: str, found: Bands) -> str:
    if found in ((), ((0, math.inf),)):
        return "always" if found else "never"
    return f"when {name} is {bands(model, name, found)}"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
