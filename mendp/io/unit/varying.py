"""A unit with parameters set by the names that they have in a problem file."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mendp.kind import Tables
from mendp.models import Hazard, InputError, Life, Mode, Unit
from mendp.models.lives.families import FAMILIES
from mendp.models.lives.modes import Modes
from mendp.records.lives import read_life

from .parameters import override
from .reading import MODE_KEYS, TABLES, with_life
from .repairs import Renewal, has_perfect_repair, with_perfect_repair


def tables_of(unit: Unit) -> Tables:
    """The unit as the tables of a problem file. A life that no file can state has an empty table."""
    downtimes = dict(vars(unit.durations))
    if unit.durations.replace_failed is unit.durations.replace:  # it was not given, and follows the other
        del downtimes["replace_failed"]
    problem: Tables = {
        "discount_rate": unit.discount_rate,
        "within": unit.within,
        "costs": {key: getattr(unit, key) for key in TABLES["costs"]},
        "purchase": {"age": unit.purchase_age},
        "durations": downtimes,
    }
    if isinstance(unit.replace_failed, Renewal):
        problem["costs"] |= unit.replace_failed.stated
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
    changed = with_life(life, after | {"units": vars(unit.units)})
    perfect = isinstance(unit.replace_failed, Renewal) or (has_perfect_repair(unit) and not unit.repairable)
    return with_perfect_repair(changed) if perfect else changed


def _life_table(life: Life) -> Tables:
    for name, family in FAMILIES.items():
        if isinstance(life, family):
            return {"family": name, **dataclasses.asdict(life)}
    return {"hazard": life.rate} if isinstance(life, Hazard) else {}


def _life(old: Life, table: Tables) -> Life:
    """The old life where nothing in it changed, so that a fit is made once and its evidence is kept."""
    table = {key: value for key, value in table.items() if key not in MODE_KEYS}
    return old if table == _life_table(old) else read_life(table, Path())
