"""From the tables of events and actions to the parts of a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mendp.models.errors import InputError, shown, suggestion
from mendp.models.formulas.several import Scope
from mendp.models.tolerances import COINCIDENT

from .declarations import family_name, family_table, fixed_number, read_life
from .draws import BY_CHANCE, DISTRIBUTIONS, OTHER_SPELLINGS, Draw, of_life
from .parts import TIME, WAIT, Choice, Event, Variable
from .quantity import FINITE, NOT_NEGATIVE, POSITIVE, RATE, WHOLE, Quantity
from .tables import MAX_DRAWS, check_label, check_name, keyed, named

CHOICE_KEYS = ("when", "cost", "set", "draw", "duration")
EVENT_KEYS = ("rate", "at", "choices", *CHOICE_KEYS)


@dataclass(frozen=True)
class Reader:
    """Reads the events and actions of a model whose variables are known."""

    variables: Mapping[str, Variable]
    scope: Scope

    def actions(self, given: Any) -> tuple[Choice, ...]:
        tables = named("actions", given)
        if WAIT in tables:
            raise InputError(f"actions: {WAIT!r} is the name for taking no action, which is always allowed")
        return tuple(self._choice(f"actions.{name}", name, name, each) for name, each in tables.items())

    def event(self, name: str, given: Any) -> Event:
        place = f"events.{name}"
        check_label("events", name)
        table = keyed(place, given, EVENT_KEYS)
        if ("rate" in table) == ("at" in table):
            raise InputError(
                f"{place} needs either a rate or a time, such as at = {{ age = 2 }}, but not both"
            )
        rate = Quantity.of(f"{place}.rate", table.pop("rate"), self.scope, RATE) if "rate" in table else None
        at = self._due(f"{place}.at", table.pop("at")) if "at" in table else None
        draws, seeing = self._draws(place, table.pop("draw", {}))
        if "choices" not in table:
            return Event(name, rate, at, draws, (seeing._choice(place, name, name, table),))
        tables = named(f"{place}.choices", table.pop("choices"))
        if table:
            raise InputError(f"{place} has choices, so move its {next(iter(table))} into each of them")
        if not tables:
            raise InputError(f"{place}.choices is empty: add a choice, such as choices.keep = {{}}")
        choices = [
            seeing._choice(f"{place}.choices.{n}", n, f"{name}.{n}", each) for n, each in tables.items()
        ]
        return Event(name, rate, at, draws, tuple(choices))

    def _due(self, place: str, given: Any) -> tuple[str, float]:
        if not isinstance(given, Mapping) or len(given) != 1:
            raise InputError(f"{place} must name one clock and its value, as in at = {{ age = 2 }}")
        ((name, value),) = given.items()
        clock = self._variable(place, name)
        if clock.kind != "clock":
            raise InputError(f"{place}: {name} is a {clock.kind}, and only a clock reaches a value by itself")
        due = fixed_number(f"{place}.{name}", value, self.scope, NOT_NEGATIVE if clock.periodic else POSITIVE)
        if due == 0 or math.isclose(due, clock.max, rel_tol=COINCIDENT):
            return name, clock.max
        if due > clock.max and not clock.ends_model:  # An event may lie beyond the horizon.
            raise InputError(f"{place}: {name} never reaches {due:g}, since it goes only to {clock.max:g}")
        return name, due

    def _choice(self, place: str, name: str, label: str, given: Any) -> Choice:
        check_label(place, name)
        table = keyed(place, given, CHOICE_KEYS)
        draws, knowing = self._draws(place, table.get("draw", {}))
        scope = knowing.scope
        when = Quantity.of(f"{place}.when", table.get("when", True), scope)
        if unseen := sorted(when.reads & {draw.name for draw in draws}):
            raise InputError(
                f"{place}.when reads {unseen[0]}, which is drawn only after the choice is taken."
                " To see it beforehand, make it a draw of an event"
            )
        changes = {}
        for key, value in named(f"{place}.set", table.get("set", {})).items():
            variable = self._variable(f"{place}.set", key)
            if variable.ends_model:
                raise InputError(f"{place}.set: {TIME} counts up to the horizon, and cannot be set")
            rule = WHOLE if variable.kind == "count" else FINITE
            changes[key] = Quantity.of(f"{place}.set.{key}", value, scope, rule)
        cost = Quantity.of(f"{place}.cost", table.get("cost", 0), scope)
        duration = Quantity.of(f"{place}.duration", table.get("duration", 0), scope, NOT_NEGATIVE)
        return Choice(name, label, when, cost, changes, duration, draws)

    def _variable(self, place: str, name: str) -> Variable:
        if name not in self.variables:
            raise InputError(f"{place}: {shown(name)} is not in [state]. {suggestion(name, self.variables)}")
        return self.variables[name]

    def _draws(self, place: str, given: Any) -> tuple[tuple[Draw, ...], "Reader"]:
        """The draws, and a reader that knows their names too."""
        draws, scope = [], self.scope
        made = len(scope.variables) - len(self.variables)
        for name, each in named(f"{place}.draw", given, MAX_DRAWS - made).items():
            check_name(f"{place}.draw", name, [*scope.constants, *scope.functions, *scope.variables])
            draws.append(_draw(f"{place}.draw.{name}", name, each, scope))
            whole = [*scope.whole, *[name] * (draws[-1].chance is not None)]
            scope = replace(scope, variables=[*scope.variables, name], whole=whole)
        return tuple(draws), replace(self, scope=scope)


def _draw(place: str, name: str, given: Any, scope: Scope) -> Draw:
    keys = {key.lower() for key in named(place, given)} if isinstance(given, Mapping) else None
    if keys is None or keys & {"hazard", "records"}:
        if isinstance(given, str | int | float | list):
            raise InputError(
                f'{place} must be {{ chance = 0.3 }}, or a family such as {{ family = "normal", ... }}'
            )
        life = read_life(place, given, scope.constants)
        return Draw(name, place, partial(of_life, life), {})
    if "chance" in keys:
        (quantile, rules), table = BY_CHANCE, keyed(place, given, ["chance"])
    else:
        family = family_name(place, given, DISTRIBUTIONS, "or a chance")
        quantile, rules = DISTRIBUTIONS[family]
        table = family_table(place, given, list(rules), OTHER_SPELLINGS.get(family, {}))
    parameters = {
        key: Quantity.of(f"{place}.{key}", value, scope, rules[key]) for key, value in table.items()
    }
    return Draw(name, place, quantile, parameters)
