"""Name one parameter of a problem, and give it a new value."""

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any

from mendp.io.keys import spelled
from mendp.kind import Tables
from mendp.models import InputError
from mendp.models.errors import number, shown, suggestion
from mendp.models.lives.families import FAMILIES
from mendp.records.lives import RECORDS_KEYS

from .reading import MODE_KEYS, TABLES

_SETTINGS = ("discount_rate", "within")
_SHORT = {"warranty": "warranty.length", "purchase": "purchase.age"}
# Two ways to say one thing, of which a problem may hold only one.
_RIVALS = {"costs": {"breakdown", "replace_failed"}, "one_cycle": {"risk_weight", "max_mean"}}
# What each parameter and each figure of a result is measured in: see `Kind.measures`.
MEASURES = {
    "time": "*.scale warranty.length purchase.age durations.* buy_at repair_until replace_at",
    "money": "costs.replace* costs.resale costs.repair modes.*.repair *.breakdown",
    "cost rate": "costs.operate costs.wasted_life one_cycle.max_mean mean",
    "frequency": "discount_rate *.rate *.hazard",
}


def resolve(problem: Tables, name: str) -> str:
    """The full dotted name of a parameter. Raises `InputError` if it is unknown or ambiguous.

    A table's name may be left out where only one fits, and a bare cost is that of [costs]. A mode goes
    by its name or by its number, from 1. Letter case does not matter, nor a space or "_" for the dot.

    >>> resolve({"life": {}}, "Shape"), resolve({"modes": [{"name": "wear"}]}, "modes.wear.scale")
    ('life.shape', 'modes.1.scale')
    """
    word, spellings = spelled(name), _spellings(problem)
    if word in spellings:
        return spellings[word]
    key = word.removeprefix("life_")
    if "modes" in problem and key in (*TABLES["life"], "weight"):
        modes = problem["modes"]
        places = [place for place, mode in enumerate(modes, 1) if key in mode or len(modes) == 1]
        if len(places) == 1:
            return f"modes.{places[0]}.{key}"
        raise InputError(f"{shown(name)} does not say which mode is meant: write modes.1.{key}, for example")
    if word.startswith("modes_"):
        count = len(problem.get("modes", ()))
        advice = (
            f"Write modes.N.KEY, with N from 1 to {count}." if count else "This problem has no [[modes]]."
        )
    else:
        advice = suggestion(word, [short for short, full in spellings.items() if short != spelled(full)])
        if advice.startswith("Choose"):
            usual = [full for full in spellings.values() if full.rpartition(".")[2] not in RECORDS_KEYS]
            advice = suggestion(word, dict.fromkeys(usual))
    raise InputError(f"unknown parameter {shown(name)}. {advice}")


def override(problem: Tables, changes: Mapping[str, Any]) -> Tables:
    """A copy of `problem` with new values, which `to_unit` will check. A value of None removes its key.

    What a new value contradicts is dropped: `replace_failed` for a new `breakdown` and the reverse, and
    the old life for a new `family` or `hazard`. The other modes' weights are scaled to sum to 1 again.

    >>> override({"costs": {"replace": 1, "replace_failed": 5}}, {"breakdown": 2})
    {'costs': {'replace': 1, 'breakdown': 2}}
    """
    by_table: dict[str, Tables] = {}
    for name, value in changes.items():
        full = resolve(problem, name)
        table, _, key = full.rpartition(".")
        if key in by_table.setdefault(table, {}):
            raise InputError(f"{full} is given twice: remove one")
        by_table[table][key] = value
    result: Tables = {name: dict(table) if name in TABLES else table for name, table in problem.items()}
    if "modes" in problem:
        result["modes"] = [dict(mode) for mode in problem["modes"]]
    for table, new in by_table.items():
        home, _, place = table.partition(".")
        old = result["modes"][int(place) - 1] if place else result.setdefault(home, {}) if home else result
        for key in _contradicted(home, old, {key for key, value in new.items() if value is not None}, new):
            del old[key]
        old.update(new)
        for key in [key for key, value in new.items() if value is None]:
            del old[key]
        if home and not place and not old:
            del result[home]
    if weighed := [int(name.removeprefix("modes.")) - 1 for name, new in by_table.items() if "weight" in new]:
        _share_weight(result["modes"], weighed)
    return result


def _contradicted(table: str, old: Tables, given: set[str], new: Tables) -> set[str]:
    if given & _RIVALS.get(table, set()):
        return _RIVALS[table] & old.keys()
    life = old.keys() - set(MODE_KEYS)
    if "hazard" in given or ("records" in given and "records" not in old):
        return life
    if "family" in given and "records" not in old:
        family = FAMILIES.get(spelled(new["family"]).replace("_", ""))
        return life - {field.name for field in dataclasses.fields(family)} if family else set()
    return set()


def _share_weight(modes: list[Tables], fixed: list[int]) -> None:
    others = [mode for place, mode in enumerate(modes) if place not in fixed]
    if not all(isinstance(mode.get("weight"), numbers.Real) for mode in modes):
        return
    left = 1 - sum(number("weight", modes[place]["weight"]) for place in fixed)
    total = sum(mode["weight"] for mode in others)
    for mode in others:
        mode["weight"] = max(left, 0) * (mode["weight"] / total if total else 1 / len(others))


def _spellings(problem: Tables) -> dict[str, str]:
    """Each way to spell a parameter, and its full name. The first table with a key owns it bare."""
    names = {name: name for name in _SETTINGS} | _SHORT
    for table, keys in TABLES.items():
        for key in keys if table != "life" or "modes" not in problem else ():
            names[f"{table}_{key}"] = f"{table}.{key}"
            names.setdefault(key, f"{table}.{key}")
    modes = list(enumerate(problem.get("modes", ()), 1))
    labels = [(place, mode["name"]) for place, mode in modes if mode.get("name")]
    for place, label in [*labels, *((place, place) for place, _ in modes)]:
        for key in (*TABLES["life"], *MODE_KEYS):
            names[spelled(f"modes.{label}.{key}")] = f"modes.{place}.{key}"
    return names
