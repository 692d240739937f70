"""How a table was read, in a sentence, with notes on the columns that were left."""

import re

from mendp.models import InputError

from .columns import Columns
from .headers import is_id, name_of, side_of

_SINCE_RENEWAL = re.compile(r"^[tc]s[oi]$|since_(last_)?(overhaul|rebuil|refurb|replace|change)")


def account(columns: Columns, assumed: bool, dated: bool) -> str:
    """How each column was read, in a sentence. Unread columns that might change the fit also get a note.

    `assumed`: nothing in the table says which units failed.
    """
    for purpose, place in columns.named.items():
        if place not in columns.uses:
            used = ", ".join(f"{columns.name(each)} as {use}" for each, use in columns.uses.items())
            raise InputError(
                f"`{purpose}` has no place in a table that is read with {used}. Remove that key, or give each"
                ' row one age and a column "event"'
            )
    unread = columns.free()
    telling = [place for place in unread if not is_label(columns, place)]
    numeric = [place for place in telling if columns.holds(place) == "numbers"]
    survivors = [p for p in numeric if side_of(columns.header(p)) is False or "not" in columns.words(p)]
    if assumed and survivors and not {"event", "time"} & columns.keys.keys():
        raise InputError(
            f"{columns.name(survivors[0])} seems to be about survivors. Name it as `censored` under [life],"
            " with `event` too if both are counts, and the ages as `by` if failures were only found at them."
            ' Or write event = "" if all units failed'
        )

    def names(places: list[int]) -> str:
        return ", ".join(map(columns.name, places))

    if assumed and (unread or dated):
        rest = f" Not read: {names(unread[:8])}. If one says so, name it as `event`." if unread else ""
        taken = "all removals" if dated and "until" in columns.keys else "all"
        columns.notes.append(f"No column says which units failed, so {taken} were taken as failures.{rest}")
    if renewed := [place for place in numeric if _SINCE_RENEWAL.search(name_of(columns.header(place)))]:
        name = columns.name(renewed[0])
        columns.notes.append(f"If a life is counted as {name} counts it, write time = {name} under [life].")
    if numeric:
        columns.notes.append(
            f"Columns of numbers that were not read: {names(numeric[:8])}. If one holds entry ages or counts,"
            " name it as `entry` or `count` under [life]. If the life depends on it, list it in `covariates`."
        )
    words = [place for place in columns.free(None) if place in telling and columns.holds(place) == "words"]
    if groups := [
        place for place in words if 1 < len(columns.distinct(place)) <= len(columns.table.rows) / 3
    ]:
        columns.notes.append(f"The groups under {names(groups[:8])} were pooled. `covariates` can part them.")
    uses = [f"{columns.name(place)} as {use}" for place, use in columns.uses.items()]
    *parts, last = uses + [f"every {'removal' if dated else 'row'} as a failure"] * assumed
    listed = f"{', '.join(parts)}, and {last}" if parts else last
    return f"The table was read with {listed}." + (f" Not used: {names(unread)}." if unread else "")


def is_label(columns: Columns, place: int) -> bool:
    """Whether a column only names the rows, as the unnamed first one of pandas and R does."""
    words = columns.words(place)
    if place == 0 and words <= {"", "unnamed", "0"}:
        return len(columns.distinct(0)) == len(columns.table.rows)
    # "Order no." names a row, but "No. sold" counts.
    numbering = name_of(columns.header(place)).split("_")[-1] in ("no", "num", "nr") and "of" not in words
    return is_id(columns.header(place)) or numbering or bool(words & {"id", "index", "row"})
