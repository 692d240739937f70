"""A `Model` in, the tables of its problem file out."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from mendp.kind import Tables
from mendp.models import Model, Units
from mendp.models.lives.families import FAMILIES


def tables_of(model: Model) -> Tables:
    """The model's statement. A fitted life is given by its parameters, so the file needs no records."""
    return {key: _stated(value) for key, value in model.statement.items()}


def _stated(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {key: _stated(value) for key, value in given.items()}
    if isinstance(given, Units):
        return {key: word for key, word in dataclasses.asdict(given).items() if word}
    for name, family in FAMILIES.items():
        if isinstance(given, family):
            return {"family": name, **dataclasses.asdict(given)}
    return given
