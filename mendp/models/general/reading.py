"""From the tables of a statement to the parts of a model."""

import dataclasses
import inspect
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from mendp.models.errors import InputError, choice, inside, shown, suggestion
from mendp.models.formulas.several import Scope
from mendp.models.lives.families import FAMILIES
from mendp.models.lives.hazard import Hazard
from mendp.models.lives.life import Life
from mendp.models.lives.modes import as_life
from mendp.models.tolerances import COINCIDENT

from .draws import BY_CHANCE, DISTRIBUTIONS, OTHER_SPELLINGS, Draw, of_life
from .parts import TIME, WAIT, Choice, Event, Variable
from .quantity import FINITE, NOT_NEGATIVE, POSITIVE, RATE, WHOLE, Quantity, Rule
from .tables import check_label, check_name, keyed, named

VARIABLE_KEYS = {
    "clock": ("kind", "start", "max", "runs", "period"),
    "level": ("kind", "start", "max"),
    "count": ("kind", "start", "max"),
}
CHOICE_KEYS = ("when", "cost", "set", "draw", "duration")
EVENT_KEYS = ("rate", "at", "choices", *CHOICE_KEYS)
# A name in a formula: neither the exponent of a number nor a function that is called.
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()")


def fixed_number(place: str, given: Any, scope: Scope, rule: Rule = FINITE) -> float:
    """A number, or a formula in the parameters alone."""
    return float(Quantity.of(place, given, replace(scope, variables=()), rule)({}))


def read_parameters(given: Any) -> dict[str, float]:
    """The value of each parameter. One may be a formula in the others, in any order."""
    table, needs = named("parameters", given), {}
    for name, value in table.items():
        check_name("parameters", name, ())
        needs[name] = Quantity.of(f"parameters.{name}", value, Scope(variables=list(table))).reads
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(f"parameters: {' needs '.join(error.args[1][::-1])}. Give one a number") from None
    values: dict[str, float] = {}
    for name in order:
        values[name] = fixed_number(f"parameters.{name}", table[name], Scope(values))
    return {name: values[name] for name in table}


def read_life(place: str, given: Any, parameters: Mapping[str, float]) -> Life:
    """A life from a family's table, a hazard's table, or anything that a `Unit` takes as its life."""
    if isinstance(given, str) or inspect.isfunction(given):
        given = {"hazard": given}
    if not isinstance(given, Mapping):
        with inside(f"{place}: "):
            return as_life(given)
    keys = {key.lower() for key in named(place, given)}
    if "records" in keys:
        raise InputError(
            f"{place}: only a problem file can name records. Give the life that mendp.fit returns"
        )
    if "hazard" in keys:
        hazard = keyed(place, given, ["hazard"])["hazard"]
        with inside(f"{place}: "):
            return Hazard(_filled_in(hazard, parameters))
    family = FAMILIES[_family(place, given, FAMILIES)]
    table = _family_table(place, given, [field.name for field in dataclasses.fields(family)], {})
    numbers = {key: fixed_number(f"{place}.{key}", value, Scope(parameters)) for key, value in table.items()}
    with inside(f"{place}: "):
        return family(**numbers)


def _filled_in(hazard: Any, parameters: Mapping[str, float]) -> Any:
    """A formula or a function of age and the parameters, as one of age alone."""
    known = {name: value for name, value in parameters.items() if name != "age"}
    if isinstance(hazard, str):
        return _NAME.sub(lambda found: f"({known[found[0]]!r})" if found[0] in known else found[0], hazard)
    if inspect.isfunction(hazard):
        return partial(hazard, **{n: known[n] for n in inspect.signature(hazard).parameters if n in known})
    return hazard


def _family(place: str, given: Mapping[str, Any], known: Mapping[str, Any]) -> str:
    for key, value in given.items():
        if key.lower() == "family":
            return choice(f"{place}.family", value, known)
    chance = ", or a chance" if known is DISTRIBUTIONS else ", a hazard formula or records"
    raise InputError(f'{place} needs a family, such as family = "weibull"{chance}')


def _family_table(place: str, given: Any, wanted: list[str], spellings: Mapping[str, str]) -> dict[str, Any]:
    table = keyed(place, given, ["family", *wanted, *spellings])
    keys = [spellings.get(key, key) for key in table]
    if sorted(keys) != sorted(["family", *wanted]):
        raise InputError(f"{place}: this family takes {' and '.join(wanted)}")
    return {key: value for key, value in zip(keys, table.values(), strict=True) if key != "family"}


def read_variables(given: Any, horizon: float | None, scope: Scope) -> dict[str, Variable]:
    """The variables in their order, and last the clock that a horizon adds."""
    tables, kinds = {}, {}
    for name, table in named("state", given).items():
        check_name("state", name, [*scope.constants, *scope.functions, *[TIME] * (horizon is not None)])
        table = {"kind": table} if isinstance(table, str) else table
        kind = keyed(f"state.{name}", table, VARIABLE_KEYS["clock"]).get("kind")
        if kind is None:
            raise InputError(f'state.{name} needs a kind: write kind = "clock", "level" or "count"')
        kinds[name] = choice(f"state.{name}.kind", kind, VARIABLE_KEYS)
        tables[name] = keyed(f"state.{name}, a {kinds[name]}", table, VARIABLE_KEYS[kinds[name]])
    if not tables and horizon is None:
        raise InputError('state needs a variable, such as age = { kind = "clock" }')
    counts = [name for name, kind in kinds.items() if kind == "count"]
    scope = replace(scope, variables=list(kinds), whole=counts)
    variables = {name: _variable(name, kinds[name], table, scope) for name, table in tables.items()}
    if horizon is not None:
        if TIME in scope.constants or TIME in scope.functions:
            raise InputError(f"a horizon adds the clock {TIME!r}, but that name is in use. Choose another")
        variables[TIME] = Variable(TIME, "clock", 0.0, horizon, Quantity(TIME, FINITE, 1.0), calendar=True)
    return variables


def _variable(name: str, kind: str, table: dict[str, Any], scope: Scope) -> Variable:
    place, periodic = f"state.{name}", "period" in table
    if periodic and "max" in table:
        raise InputError(f"{place}: a clock stops at its max or returns to 0 at its period. Remove one")
    if kind != "clock" and "max" not in table:
        raise InputError(f"{place}: a {kind} needs a max, the most that it can be")
    key = "period" if periodic else "max"
    rule = NOT_NEGATIVE if kind == "count" else POSITIVE
    top = fixed_number(f"{place}.{key}", table[key], scope, rule) if key in table else math.inf
    start = fixed_number(f"{place}.start", table.get("start", 0), scope, NOT_NEGATIVE)
    if kind == "count":
        top = round(fixed_number(f"{place}.max", top, scope, WHOLE), 0)
        start = round(fixed_number(f"{place}.start", start, scope, WHOLE), 0)
    if start > top:
        raise InputError(f"{place}.start is {start:g}, but must be at most its {key}, {top:g}")
    runs = Quantity.of(f"{place}.runs", table.get("runs", kind == "clock"), scope)
    if others := sorted(runs.reads - set(scope.whole)):
        raise InputError(
            f"{place}.runs reads {others[0]}, but may read only counts. Let an event set a count"
        )
    return Variable(name, kind, start % top if periodic else start, top, runs, periodic, periodic)


@dataclasses.dataclass(frozen=True)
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
        if due > clock.max and not (clock.calendar and not clock.periodic):  # It may lie beyond the horizon.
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
            if variable.calendar and not variable.periodic:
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
        for name, each in named(f"{place}.draw", given).items():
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
        family = _family(place, given, DISTRIBUTIONS)
        quantile, rules = DISTRIBUTIONS[family]
        table = _family_table(place, given, list(rules), OTHER_SPELLINGS.get(family, {}))
    parameters = {
        key: Quantity.of(f"{place}.{key}", value, scope, rules[key]) for key, value in table.items()
    }
    return Draw(name, place, quantile, parameters)
