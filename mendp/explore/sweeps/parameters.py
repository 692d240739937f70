"""What a sweep varies: values read from a command line, and a unit with its parameters set by name."""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mendp.io.parameters import override
from mendp.io.problem import MODE_KEYS, TABLES, Problem, to_unit
from mendp.models import Durations, Hazard, InputError, Life, Mode, OneCycle, Unit, Warranty
from mendp.models.errors import shown
from mendp.models.lives.families import FAMILIES
from mendp.models.lives.modes import Modes

MAX_POINTS = 100_000

Value = float | str


def read_variation(text: str) -> tuple[str, list[Value]]:
    """Read NAME=FIRST:LAST:COUNT, with ":log" for equal ratios, or NAME=A,B,C.

    >>> read_variation("repair=4:5:3"), read_variation("operate=0, min(1, age)")
    (('repair', [4.0, 4.5, 5.0]), ('operate', [0.0, 'min(1, age)']))
    """
    name, _, values = (part.strip() for part in text.partition("="))
    try:
        if name and values:
            return name, _spaced(values) if ":" in values else _listed(values)
        raise InputError("a name and values are needed")
    except InputError as error:
        raise InputError(
            f"--vary {shown(text)}: {error}. Write NAME=FIRST:LAST:COUNT, as in repair=4:10:25, or a list,"
            " as in shape=1.5,2,3"
        ) from None


def tables_of(unit: Unit) -> Problem:
    """The unit as the tables of a problem file. A life that no file can state has an empty table."""
    downtimes = dict(vars(unit.durations))
    if unit.durations.replace_failed is unit.durations.replace:  # it was not given, and follows the other
        del downtimes["replace_failed"]
    problem: Problem = {
        "discount_rate": unit.discount_rate,
        "within": unit.within,
        "costs": {key: getattr(unit, key) for key in TABLES["costs"]},
        "purchase": {"age": unit.purchase_age},
        "durations": downtimes,
    }
    for name in ("warranty", "one_cycle"):
        if getattr(unit, name) is not None:
            problem[name] = dataclasses.asdict(getattr(unit, name))
    if not isinstance(unit.life, Modes):
        return problem | {"life": _life_table(unit.life)}
    modes = [
        _life_table(mode.life) | {key: getattr(mode, key) for key in MODE_KEYS} for mode in unit.life.modes
    ]
    return problem | {"modes": modes}


def varied(unit: Unit, changes: Mapping[str, Any]) -> Unit:
    """`unit` with new values for parameters that are named as in a problem file."""
    before = tables_of(unit)
    after = override(before, changes)
    life: Life | list[Mode] = unit.life
    if not isinstance(unit.life, Modes):
        life = _life(unit.life, after["life"])
    elif after["modes"] != before["modes"]:
        life = [
            Mode(_life(mode.life, table), **{key: table[key] for key in MODE_KEYS})
            for mode, table in zip(unit.life.modes, after["modes"], strict=True)
        ]
    if "warranty" in after and "length" not in after["warranty"]:
        raise InputError("warranty.length is missing: add it under [warranty], or vary it too")
    return Unit(
        life,
        **after["costs"],
        discount_rate=after["discount_rate"],
        within=after["within"],
        purchase_age=after["purchase"]["age"],
        durations=Durations(**after["durations"]),
        warranty=Warranty(**after["warranty"]) if "warranty" in after else None,
        one_cycle=OneCycle(**after["one_cycle"]) if "one_cycle" in after else None,
    )


def _life_table(life: Life) -> Problem:
    for name, family in FAMILIES.items():
        if isinstance(life, family):
            return {"family": name, **dataclasses.asdict(life)}
    return {"hazard": life.rate} if isinstance(life, Hazard) else {}


def _life(old: Life, table: Problem) -> Life:
    """The old life where nothing in it changed, so that a fit is made once and its evidence is kept."""
    table = {key: value for key, value in table.items() if key not in MODE_KEYS}
    return old if table == _life_table(old) else to_unit({"life": table, "costs": {"replace": 1}}).life


def _spaced(text: str) -> list[Value]:
    parts = [part.strip().lower() for part in text.split(":")]
    logarithmic = parts[-1] == "log"
    try:
        first, last, count = map(float, parts[:-1] if logarithmic else parts)
    except ValueError:
        raise InputError("a range needs three numbers") from None
    if not (count.is_integer() and 2 <= count <= MAX_POINTS):
        raise InputError(f"COUNT is the number of values, a whole number from 2 to {MAX_POINTS:,}")
    if not math.isfinite(last - first) or first == last or (logarithmic and min(first, last) <= 0):
        raise InputError("its ends must be different finite numbers" + logarithmic * " above 0")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, int(count))
    return [first, *(float(f"{value:.14g}") for value in values[1:-1]), last]  # 0.3, not 0.30000000000000004


def _listed(text: str) -> list[Value]:
    values, word = [], ""
    for part in re.split("(,)", text + ","):
        if part != "," or word.count("(") > word.count(")"):
            word += part
        elif word.strip():
            values.append(_value(word.strip()))
            word = ""
    if word.strip() or not values:
        raise InputError("a bracket is left open" if word.strip() else "no value is given")
    return values


def _value(word: str) -> Value:
    try:
        return float(word)
    except ValueError:
        return word


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` to `high`, as near their middle as that allows."""
    middle = low / 2 + high / 2
    rounded = [0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 17))]
    return next((value for value in rounded if low <= value <= high), middle)
