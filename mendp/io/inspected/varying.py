"""Name one parameter of an inspected unit, and give it a new value."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from mendp.io.keys import spelled
from mendp.models.errors import InputError, shown, suggestion
from mendp.models.inspected import GammaWear, Grades, InspectedUnit

# The full name of each field of the unit.
_FIELDS = {
    "discount_rate": "discount_rate",
    "inspection.cost": "inspect",
    "inspection.every": "every",
    "costs.replace": "replace",
    "costs.replace_failed": "replace_failed",
    "costs.downtime": "downtime",
    "condition.failure": "failure",
}
# What each parameter and each figure of a result is measured in: see `Kind.measures`.
MEASURES = {
    "time": "inspection.every first_wait",
    "money": "inspection.cost costs.replace*",
    "cost rate": "costs.downtime",
    "frequency": "discount_rate condition.shape condition.hazard* condition.rates*",
}


def resolve(unit: InspectedUnit, name: str) -> str:
    """The full name of a parameter. Its table may be left out, and a grade goes by its name or its number.

    >>> grades = Grades([[0, 1], [0, 0]], [0, 1], ["good", "worn"])
    >>> unit = InspectedUnit(grades, inspect=1, replace=5, replace_failed=9)
    >>> resolve(unit, "Inspect"), resolve(unit, "rates.good.worn")
    ('inspection.cost', 'condition.rates.1.2')
    """
    names = {field: full for full, field in _FIELDS.items()} | _of_condition(unit.condition)
    spellings = {"inspection": "inspection.cost"}
    for short, full in names.items():
        spellings |= {
            spelled(each): full for each in (short, full, full.split(".", 1)[-1], f"condition.{short}")
        }
    if spelled(name) not in spellings:
        raise InputError(f"unknown parameter {shown(name)}. {suggestion(str(name), names)}")
    return spellings[spelled(name)]


def varied(unit: InspectedUnit, changes: Mapping[str, Any]) -> InspectedUnit:
    """The unit with new values for some parameters."""
    fields: dict[str, Any] = {"condition": unit.condition}
    for name, value in changes.items():
        if (full := resolve(unit, name)) in _FIELDS:
            fields[_FIELDS[full]] = value
        else:
            fields["condition"] = _changed(fields["condition"], full.split(".")[1:], value)
    return unit.changed(**fields)


def _of_condition(condition: GammaWear | Grades) -> dict[str, str]:
    if isinstance(condition, GammaWear):
        return {key: f"condition.{key}" for key in ("shape", "scale", "fails_at")}
    grades = list(enumerate(condition.names, 1))
    hazards = {f"hazard.{name}": f"condition.hazard.{place}" for place, name in grades}
    pairs = [(one, other) for one in grades for other in grades if one != other]
    return hazards | {f"rates.{a}.{b}": f"condition.rates.{i}.{j}" for (i, a), (j, b) in pairs}


def _changed(condition: GammaWear | Grades, path: list[str], value: Any) -> GammaWear | Grades:
    key, places = path[0], [int(place) - 1 for place in path[1:]]
    if isinstance(condition, GammaWear):
        return dataclasses.replace(
            condition, **{key: value, "fit": condition.fit if key == "fails_at" else None}
        )
    rates, hazard = [*map(list, condition.rates)], list(condition.hazard)
    (hazard if key == "hazard" else rates[places[0]])[places[-1]] = value
    return Grades(rates, hazard, condition.names)
