"""The tables of a problem file in, a `Model` out. Only the lives that come from records are read here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mendp.kind import Tables
from mendp.models import Model
from mendp.models.errors import inside
from mendp.models.general.tables import DEEPEST, TOP_LEVEL, keyed
from mendp.models.labels import units_in
from mendp.records.lives import LIFE_KEYS, read_life

TABLES = ("parameters", "lives", "state", "events", "actions")


def checked(raw: Tables) -> Tables:
    """The tables, with their top keys checked and in lower case."""
    return keyed("the top of the file", raw, [*TOP_LEVEL, *TABLES])


def to_model(tables: Tables, folder: Path = Path()) -> Model:
    """The model that checked tables state. The paths of records are relative to `folder`."""
    unit = units_in(tables).time

    def fitted(place: str, given: Any, depth: int) -> Any:
        """The tables, with a life in place of each life or draw that names records."""
        if not isinstance(given, Mapping) or depth > DEEPEST:
            return given
        parent = place.rpartition(".")[0].lower()
        if (parent == "lives" or parent.endswith(".draw")) and "records" in map(str.lower, given):
            table = keyed(place, given, LIFE_KEYS)
            with inside(f"{place}: "):
                return read_life(table, folder, unit)
        return {key: fitted(f"{place}.{key}", item, depth + 1) for key, item in given.items()}

    return Model(**{key: fitted(key, item, 0) for key, item in tables.items()})
