"""Checks on the keys and names of a statement, which say where a mistake is and what to write."""

import keyword
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

from mendp.models.errors import InputError, shown, suggestion

TOP_LEVEL = ("discount_rate", "operate", "horizon")
# The most names in any one table. No model that can be solved comes near it.
MAX_NAMES = 200
# No table of the language lies deeper than a draw of a choice of an event.
DEEPEST = 6


def keyed(place: str, given: Any, known: Collection[str]) -> dict[str, Any]:
    """A table of the language's own keys, in lower case, whatever their case and hyphens."""
    table: dict[str, Any] = {}
    for written, value in named(place, given).items():
        key = written.lower().replace("-", "_")
        if key in table:
            raise InputError(f"{place}: {key} is given twice: remove one")
        if key not in known:
            advice = suggestion(key, known)
            if key in TOP_LEVEL:
                advice = "Move it to the top of the file, above the first [table]."
            raise InputError(f"{place}: unknown key {shown(written)}. {advice}")
        table[key] = value
    return {key: value for key, value in table.items() if value is not None}


def named(place: str, given: Any) -> dict[str, Any]:
    """A table whose keys are the user's names."""
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"{place} must be a table, such as {{ name = ... }}, not {shown(given)}")
    if len(given) > MAX_NAMES:
        raise InputError(f"{place} has {len(given):,} entries, and the limit is {MAX_NAMES}")
    return dict(given)


def check_name(place: str, name: str, taken: Collection[str]) -> None:
    """Refuse a name that a formula could not use, or that means something else already."""
    if keyword.iskeyword(name):
        raise InputError(f"{place}: formulas reserve the word {name!r}. Choose another, such as {name}_")
    if not name.isidentifier() or unicodedata.normalize("NFKC", name) != name:
        raise InputError(f"{place}: a formula cannot use the name {shown(name)}. Use letters, digits and _")
    if name in taken:
        raise InputError(f"{place}: the name {name!r} is in use already. Choose another")


def check_label(place: str, name: str) -> None:
    """Refuse a name for an event or a choice that could not be told apart in `EVENT.CHOICE`."""
    if not name or "." in name or not name.isprintable():
        raise InputError(f"{place}: the name {shown(name)} must be plain text with no full stop")
