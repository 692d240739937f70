"""The names that a statement declares, for its formulas to use: parameters, lives and variables."""

import dataclasses
import inspect
import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from mendp.models.errors import InputError, choice, inside
from mendp.models.formulas.several import Scope
from mendp.models.lives.families import FAMILIES
from mendp.models.lives.hazard import Hazard
from mendp.models.lives.life import Life
from mendp.models.lives.modes import as_life

from .parts import TIME, Variable
from .quantity import FINITE, NOT_NEGATIVE, POSITIVE, WHOLE, Quantity, Rule
from .tables import check_name, keyed, named

VARIABLE_KEYS = {
    "clock": ("kind", "start", "max", "runs", "period"),
    "level": ("kind", "start", "max"),
    "count": ("kind", "start", "max"),
}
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


def names_in(given: Any) -> set[str]:
    """Every name that the formulas and functions in some tables may read."""
    if isinstance(given, str):
        return set(_NAME.findall(given))
    if isinstance(given, Mapping):
        return {name for each in given.values() for name in names_in(each)}
    with suppress(TypeError, ValueError):  # It is a number or a life.
        return set(inspect.signature(given).parameters)
    return set()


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
    family = FAMILIES[family_name(place, given, FAMILIES, "a hazard formula or records")]
    table = family_table(place, given, [field.name for field in dataclasses.fields(family)], {})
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


def family_name(place: str, given: Mapping[str, Any], known: Collection[str], otherwise: str) -> str:
    """The family that a table names. `otherwise` says what else the table might hold."""
    for key, value in given.items():
        if key.lower() == "family":
            return choice(f"{place}.family", value, known)
    raise InputError(f'{place} needs a family, such as family = "weibull", {otherwise}')


def family_table(place: str, given: Any, wanted: list[str], spellings: Mapping[str, str]) -> dict[str, Any]:
    """The `wanted` parameters of a family, which a table may give under other `spellings`."""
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
