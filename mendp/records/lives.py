"""A `[life]` table in, a life out: from a family's parameters, a hazard or a fit to records."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mendp.models import Hazard, InputError, Life
from mendp.models.errors import choice
from mendp.models.lives.families import FAMILIES

from .fitting import life_from_table
from .observations import KEYS

RECORDS_KEYS = ("records", *KEYS)
LIFE_KEYS = ("family", "shape", "scale", "mu", "sigma", "rate", "hazard", *RECORDS_KEYS)


def read_life(table: Mapping[str, Any], folder: Path, unit: str | None = None) -> Life:
    """The life that `table` states. The path of its records is relative to `folder`.

    `unit` is the problem's unit of time, to which the dates and ages in records are converted.
    """
    if "records" in table:
        return life_from_table(table, folder, unit)
    if stray := [key for key in table if key in RECORDS_KEYS]:
        raise InputError(f'{stray[0]} describes records: add records = "failures.csv", or remove it')
    if "hazard" in table:
        if others := [key for key in table if key != "hazard"]:
            raise InputError(f"hazard describes the whole life: remove it, or remove {', '.join(others)}")
        return Hazard(table["hazard"])
    if "family" not in table:
        raise InputError('needs a family, such as family = "weibull", a hazard formula or records')
    name = choice("family", table["family"], FAMILIES)
    wanted = [field.name for field in dataclasses.fields(FAMILIES[name])]
    for key in [*table, *wanted]:
        if key != "family" and (key in table) != (key in wanted):
            fault = "is missing" if key in wanted else "does not belong here"
            raise InputError(f"{key} {fault}: the {name} family takes {' and '.join(wanted)}")
    return FAMILIES[name](**{key: table[key] for key in wanted})
