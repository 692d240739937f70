"""Checks on the keys and names of a statement, which say where a mistake is and what to write."""

import keyword
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

from mendp.models.errors import InputError, shown, suggestion

TOP_LEVEL = ("discount_rate", "operate", "horizon")
# The most entries in one table and in all, the most characters in all formulas, and the longest name.
# No model that can be solved comes near them, and up to them a statement is read in a second or so.
MAX_NAMES, MAX_ENTRIES, MAX_TEXT, LONGEST_NAME = 200, 10_000, 100_000, 100
# A life that is given by its hazard is slow to read, and each draw in a row at least doubles the outcomes.
MAX_LIVES, MAX_DRAWS = 20, 20
# No table of the language lies deeper than a draw of a choice of an event.
DEEPEST = 6
_MOVE_UP = "Move it to the top of the file, above the first [table]."


def copied(statement: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables as new dictionaries. Refuses a statement that is beyond the limits on its size."""
    entries = characters = 0

    def copy(place: tuple[str, ...], value: Any) -> Any:
        nonlocal entries, characters
        entries, characters = entries + 1, characters + (len(value) if isinstance(value, str) else 0)
        if entries > MAX_ENTRIES or characters > MAX_TEXT:
            raise InputError(
                f"a model may have {MAX_ENTRIES:,} entries, and {MAX_TEXT:,} characters of formulas."
                " State a larger one as an MDP, with mendp.mdp"
            )
        if not isinstance(value, Mapping):
            return value
        if len(place) > DEEPEST:
            raise InputError(f"{'.'.join(place)} is a table, but must be a number or a formula")
        return {key: copy((*place, key), item) for key, item in named(".".join(place), value).items()}

    return {key: copy((key,), value) for key, value in statement.items() if value is not None}


def check_top_level(statement: Mapping[str, Any]) -> None:
    """Refuse a key of the top level that TOML has put in the table above it, where it means another thing."""
    for place in ("parameters", "lives", "state", "events", "actions"):
        for name, value in named(place, statement.get(place, {})).items():
            if name in TOP_LEVEL and name not in statement and not isinstance(value, Mapping):
                raise InputError(f"{place}.{name} has no effect there. {_MOVE_UP}")


def keyed(place: str, given: Any, known: Collection[str]) -> dict[str, Any]:
    """A table of the language's own keys, in lower case, whatever their case and hyphens."""
    table: dict[str, Any] = {}
    for written, value in named(place, given).items():
        key = written.lower().replace("-", "_")
        if key in table:
            raise InputError(f"{place}: {key} is given twice: remove one")
        if key not in known:
            advice = _MOVE_UP if key in TOP_LEVEL else suggestion(key, known)
            raise InputError(f"{place}: unknown key {shown(written)}. {advice}")
        table[key] = value
    return {key: value for key, value in table.items() if value is not None}


def named(place: str, given: Any, most: int = MAX_NAMES) -> dict[str, Any]:
    """A table whose keys are the user's names."""
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"{place} must be a table, such as {{ name = ... }}, not {shown(given)}")
    if len(given) > most:
        raise InputError(f"{place} has {len(given):,} entries, and the limit is {most}")
    if len(longest := max(given, key=len, default="")) > LONGEST_NAME:
        raise InputError(f"{place}: the name {shown(longest)} has over {LONGEST_NAME} characters. Shorten it")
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
