"""The tables of a problem file in, a `Model` out. Only the lives that come from records are read here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mendp.kind import Tables
from mendp.models import Model
from mendp.models.errors import inside
from mendp.models.general.tables import TOP_LEVEL, keyed
from mendp.records.lives import LIFE_KEYS, read_life

TABLES = ("parameters", "lives", "state", "events", "actions")


def checked(raw: Tables) -> Tables:
    """The tables, with their top keys checked and in lower case."""
    return keyed("the top of the file", raw, [*TOP_LEVEL, *TABLES])


def to_model(tables: Tables, folder: Path = Path()) -> Model:
    """The model that checked tables state. The paths of records are relative to `folder`."""
    fitted = {
        key: _fitted(key, tables[key], folder) for key in ("lives", "events", "actions") if key in tables
    }
    return Model(**tables | fitted)


def _fitted(place: str, given: Any, folder: Path) -> Any:
    """The tables, with a life in place of each one that names records."""
    if not isinstance(given, Mapping):
        return given
    if isinstance({key.lower(): value for key, value in given.items()}.get("records"), str) and "." in place:
        table = keyed(place, given, LIFE_KEYS)
        with inside(f"{place}: "):
            return read_life(table, folder)
    deeper = place.count(".") < 6 and not place.endswith(".set")
    return {key: _fitted(f"{place}.{key}", item, folder) if deeper else item for key, item in given.items()}
