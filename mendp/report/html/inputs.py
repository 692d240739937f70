"""A problem's inputs, as the rows of a table."""

import dataclasses
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

from mendp.display import html_table
from mendp.explore.sweeps.labels import Labels
from mendp.kind import kind_in, kind_of
from mendp.models import Durations

from .parts import section


def inputs_section(problem: Any, tables: Mapping[str, Any] | None) -> str:
    """The `tables` of the problem's file or, without them, its own fields. Nothing is rounded."""
    labels = Labels(problem.units, (kind_in(tables) if tables else kind_of(problem)).measures)
    tables = tables or kind_of(problem).tables(problem) or _fields(problem)
    rows = _flat({name: value for name, value in tables.items() if name != "units"})
    return section("Inputs", html_table(("name", "value"), ((labels.heading(k), text) for k, text in rows)))


def _fields(problem: Any) -> dict[str, Any]:
    stated = {each.name: getattr(problem, each.name) for each in dataclasses.fields(problem)}
    return {name: value for name, value in stated.items() if _says_something(value)}


def _says_something(value: Any) -> bool:
    """False for None and 0, and for a range or a table of downtimes that holds nothing else."""
    if isinstance(value, Durations):
        return any(vars(value).values())
    return any(value) if isinstance(value, tuple) else bool(value)


def _flat(tables: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in tables.items():
        if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            value = dict(enumerate(value, 1))
        if isinstance(value, Mapping) and value:
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ("; " if any(isinstance(item, list | tuple) for item in value) else ", ").join(
            map(_text, value)
        )
    if isinstance(value, Mapping):
        return ""
    return "a Python function" if inspect.isfunction(value) else str(value)
