"""The steps from a table's columns to `Records`, and the account of how it was read."""

import math
import re
from collections.abc import Sequence

import numpy as np

from mendp.models import InputError
from mendp.models.errors import number
from mendp.models.formulas.pieces import Array
from mendp.models.lives.records import Records, first_fault

from .ages import read_ages
from .censoring import censored_as, check_all_failed
from .columns import Columns, plain
from .counts import read_count, two_counts
from .headers import is_id, name_of, side_of
from .histories import (
    check_one_history,
    check_repeats,
    last_rows,
    mere_sightings,
    read_assets,
    to_running_ages,
)
from .installation import since_installation
from .layout import find_layout
from .modes import read_modes
from .outcomes import in_words, read_outcomes

_SINCE_RENEWAL = re.compile(r"^[tc]s[oi]$|since_(last_)?(overhaul|rebuil|refurb|replace|change)")


def assemble(columns: Columns) -> Records:
    """Each record comes from one of the table's rows. A row may give two records, or none."""
    size, repairs = len(columns.table.rows), columns.keys.get("repairs")
    layout = find_layout(columns, lambda places: _failed_apart_from(columns, places))
    origin = layout.installed
    ages = read_ages(columns, layout) if origin is None else since_installation(columns, layout, origin)
    rows, outcomes, modes, assets = np.arange(size), list[int](), np.full(size, ""), None
    counts = None if layout.lists else two_counts(columns, layout.by is not None and layout.after is None)
    if layout.lists or counts is not None:
        if repairs or "mode" in columns.named:
            raise InputError("`repairs` and `mode` need one row for each failure, and one column of ages")
        rows, failed, ages.settled = np.tile(rows, 2), np.arange(2 * size) < size, True
        if counts is None:
            count = read_count(columns, ~np.isnan(ages.time[:size]))[rows] * ~np.isnan(ages.time)
        else:
            unseen = (ages.said == 0) & (counts[0] > 0)
            if unseen.any() and not counts[1].any():  # as in the last band of a table, "over 600"
                counts = np.where(unseen, counts[::-1], counts)
                columns.notes.append("Failures in a band with no end were taken as survivors at its start.")
            else:
                columns.refuse(unseen, "it counts failures, but has a survivor's age")
            count, ages = counts.ravel(), ages.taken(rows)
        kept = count != 0
    else:
        found, outcomes = read_outcomes(columns, ages.said, origin is not None and ages.settled)
        failed = ages.said != 0 if found is None else found
        columns.uses |= {place: in_words(columns, place, failed) for place in outcomes}
        ages.after = np.where(censored_as("left", columns, outcomes), ages.entry, ages.after)
        if layout.by is None:
            columns.refuse(
                censored_as("interval", columns, outcomes) & (ages.after == ages.time),
                "it is interval censored, but has one age. Name both ends as `after` and `by` under [life]",
            )
        modes = np.broadcast_to(read_modes(columns, failed, outcomes), size)
        count, kept = read_count(columns, failed), np.ones(size, dtype=bool)
        if repairs is None:
            check_repeats(columns, ages, failed, count)
            check_one_history(columns, ages, failed, count)
    if repairs is not None:
        assets = read_assets(columns)
        to_running_ages(columns, (layout.times or [layout.by or 0])[0], ages, assets, failed)
        last = last_rows(ages, assets, failed)
        kept = ~mere_sightings(columns, ~failed & ~last & (ages.entry == 0), outcomes)
        if (until := ages.until) is not None:  # a log of failures alone: each history gets a row for its end
            columns.refuse(ages.time > until, "it is later than `until`")
            columns.notes.append("An asset whose last row is a failure was taken as observed until `until`.")
            rows = np.append(rows, np.flatnonzero(last & failed))
            ages, count, kept = ages.taken(rows), count[rows], kept[rows]
            ages.time[size:], failed = until[rows[size:]], failed[rows] & (np.arange(len(rows)) < size)
    elif ages.until is not None:
        columns.notes.append(
            "Every row has a removal, so `until` was not used. Units in service need rows too."
        )

    covariates, plan_for = _covariates(columns)
    time, failed, entry, count, after, rows = (
        x[kept] for x in (ages.time, failed, ages.entry, count, ages.after, rows)
    )
    if fault := first_fault(
        time, failed, entry, count, after, np.where(failed, modes[rows], ""), bool(repairs)
    ):
        raise InputError(f"line {columns.table.rows[rows[fault[0]]].line}: {fault[1]}")
    if assumed := not outcomes and not ages.settled:
        check_all_failed(columns)
    reading = _account(columns, assumed, dated=origin is not None)
    return Records(
        *(time, failed, entry, count),
        after=after,
        mode=modes[rows],
        asset=None if assets is None else assets[rows],
        repairs=repairs,
        covariates={name: values[rows] for name, values in covariates.items()},
        plan_for=plan_for,
        notes=tuple(dict.fromkeys(columns.notes)),
        reading=reading,
        unit=ages.unit,
    )


def group_named(text: str, groups: Sequence[str]) -> str:
    """The group that `text` spells, whatever its case and spaces, or else `text`."""
    return next((group for group in groups if plain(group) == plain(text)), text)


def _failed_apart_from(columns: Columns, places: list[int]) -> Array | None:
    """A first look at the outcomes, which leaves the account of the columns as it is."""
    trial = Columns(columns.table, columns.keys, {})
    trial.named, trial.uses = columns.named, dict.fromkeys(places, "")
    if two_counts(trial) is not None:
        return None
    return read_outcomes(trial, np.full(len(columns.table.rows), math.nan))[0]


def _covariates(columns: Columns) -> tuple[dict[str, Array], dict[str, float | str]]:
    values, plan_for = {}, dict(columns.keys.get("covariates", {}))
    for name, planned in plan_for.items():
        place = columns.named[f"covariates.{name}"]
        if isinstance(planned, str | bool):
            columns.uses[place], values[name] = "a covariate of groups", columns.labels(place)
            columns.refuse(values[name] == "", f"{columns.name(place)} is empty, but `covariates` needs it")
            plan_for[name] = group_named(str(planned), np.unique(values[name]).tolist())
        else:
            number(f"covariates.{name}", planned, signed=True)
            columns.uses[place], values[name] = "a covariate", columns.numbers(place)
    return values, plan_for


def _account(columns: Columns, assumed: bool, dated: bool) -> str:
    """How each column was read, in a sentence. Unread columns that might change the fit also get a note.

    `assumed`: nothing in the table says which units failed.
    """
    unread = columns.free()
    telling = [place for place in unread if not _is_label(columns, place)]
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
    *parts, last = [f"{columns.name(p)} as {use}" for p, use in columns.uses.items()] + [
        f"every {'removal' if dated else 'row'} as a failure"
    ] * assumed
    listed = f"{', '.join(parts)}, and {last}" if parts else last
    return f"The table was read with {listed}." + (f" Not used: {names(unread)}." if unread else "")


def _is_label(columns: Columns, place: int) -> bool:
    """Whether a column only names the rows, as the unnamed first one of pandas and R does."""
    words = columns.words(place)
    if place == 0 and words <= {"", "unnamed", "0"}:
        return len(columns.distinct(0)) == len(columns.table.rows)
    # "Order no." names a row, but "No. sold" counts.
    numbering = name_of(columns.header(place)).split("_")[-1] in ("no", "num", "nr") and "of" not in words
    return is_id(columns.header(place)) or numbering or bool(words & {"id", "index", "row"})
