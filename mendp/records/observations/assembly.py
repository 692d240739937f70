"""The steps from a table's columns to `Records`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mendp.models import InputError
from mendp.models.errors import number
from mendp.models.formulas.pieces import Array
from mendp.models.lives.records import Records, first_fault

from .account import account
from .ages import Ages, read_ages
from .all_failed import check_all_failed
from .censoring import censored_as
from .columns import Columns, plain
from .counts import read_count, two_counts
from .histories import (
    check_one_history,
    check_repeats,
    last_rows,
    mere_sightings,
    read_assets,
    to_running_ages,
)
from .installation import since_installation
from .layout import Layout, find_layout
from .modes import read_modes
from .no_lives import check_lives
from .outcomes import in_words, read_outcomes


@dataclass
class _Draft:
    """The records so far. Each comes from one of the table's rows, and a row may give two records, or none.

    Attributes
    ----------
    rows, ages, failed, count, kept
        For each record, the place of its row, its figures, and whether it is to be kept.
    modes, assets
        For each row of the table.
    outcomes
        The columns that say which units failed.
    """

    rows: Array
    ages: Ages
    failed: Array
    count: Array
    kept: Array
    modes: Array
    assets: Array | None = None
    outcomes: list[int] = field(default_factory=list)


def assemble(columns: Columns) -> Records:
    """The records in a table, with the account of how it was read."""
    repairs = columns.keys.get("repairs")
    layout = find_layout(columns, lambda places: _failed_apart_from(columns, places))
    origin = layout.installed
    ages = read_ages(columns, layout) if origin is None else since_installation(columns, layout, origin)
    counts = None if layout.lists else two_counts(columns, layout.by is not None and layout.after is None)
    if layout.lists or counts is not None:
        draft = _two_to_a_row(columns, layout, ages, counts)
    else:
        draft = _one_to_a_row(columns, layout, ages)
    if repairs is not None:
        _make_histories(columns, (layout.times or [layout.by or 0])[0], draft)
    elif ages.until is not None:
        columns.notes.append(
            "Every row has a removal, so `until` was not used. Units in service need rows too."
        )

    covariates, plan_for = _covariates(columns)
    time, failed, entry, count, after, rows = (
        each[draft.kept]
        for each in (
            draft.ages.time,
            draft.failed,
            draft.ages.entry,
            draft.count,
            draft.ages.after,
            draft.rows,
        )
    )
    modes = np.where(failed, draft.modes[rows], "")
    if fault := first_fault(time, failed, entry, count, after, modes, bool(repairs)):
        raise InputError(f"line {columns.table.rows[rows[fault[0]]].line}: {fault[1]}")
    if assumed := not draft.outcomes and not ages.settled:
        check_all_failed(columns, ages.time, draft.count[: len(ages.time)])
    if repairs is None:
        check_lives(columns, layout, ages.time, assumed)
    reading = account(columns, assumed, dated=origin is not None)
    return Records(
        *(time, failed, entry, count),
        after=after,
        mode=modes,
        asset=None if draft.assets is None else draft.assets[rows],
        repairs=repairs,
        covariates={name: values[rows] for name, values in covariates.items()},
        plan_for=plan_for,
        notes=tuple(dict.fromkeys(columns.notes)),
        reading=reading,
        unit=ages.unit,
    )


def _two_to_a_row(columns: Columns, layout: Layout, ages: Ages, counts: Array | None) -> _Draft:
    """Each row's failures and then each row's survivors, from two `counts` or else from two lists."""
    if "repairs" in columns.keys or "mode" in columns.named:
        raise InputError("`repairs` and `mode` need one row for each failure, and one column of ages")
    size, ages.settled = len(columns.table.rows), True
    rows, failed = np.tile(np.arange(size), 2), np.arange(2 * size) < size
    if counts is None:
        count = read_count(columns, ~np.isnan(ages.time[:size]))[rows] * ~np.isnan(ages.time)
        return _Draft(rows, ages, failed, count, count != 0, np.full(size, ""))
    banded = (counts[1] > 0) & (ages.after < ages.time) & (ages.said != 0)
    if banded.any() and (layout.by is None or layout.after is not None):
        columns.notes.append("The survivors in a band of ages were taken as working at its end.")
    unseen = (ages.said == 0) & (counts[0] > 0)
    if unseen.any() and not counts[1].any():  # as in the last band of a table, "over 600"
        counts = np.where(unseen, counts[::-1], counts)
        columns.notes.append("Failures in a band with no end were taken as survivors at its start.")
    else:
        columns.refuse(unseen, "it counts failures, but has a survivor's age")
    return _Draft(rows, ages.taken(rows), failed, counts.ravel(), counts.ravel() != 0, np.full(size, ""))


def _one_to_a_row(columns: Columns, layout: Layout, ages: Ages) -> _Draft:
    size = len(columns.table.rows)
    found, outcomes = read_outcomes(columns, ages.said, layout.installed is not None and ages.settled)
    failed = ages.said != 0 if found is None else found
    columns.uses |= {place: in_words(columns, place, failed) for place in outcomes}
    ages.after = np.where(censored_as("left", columns, outcomes), ages.entry, ages.after)
    if layout.by is None:
        columns.refuse(
            censored_as("interval", columns, outcomes) & (ages.after == ages.time),
            "it is interval censored, but has one age. Name both ends as `after` and `by` under [life]",
        )
    modes = np.broadcast_to(read_modes(columns, failed, outcomes), size)
    count = read_count(columns, failed)
    if "repairs" not in columns.keys:
        check_repeats(columns, ages, failed, count)
        check_one_history(columns, ages, failed, count)
    return _Draft(np.arange(size), ages, failed, count, np.ones(size, dtype=bool), modes, None, outcomes)


def _make_histories(columns: Columns, place: int, draft: _Draft) -> None:
    """Join the rows of each asset, in its running age. `place` is the column of ages."""
    ages, failed, size = draft.ages, draft.failed, len(draft.rows)
    draft.assets = assets = read_assets(columns)
    to_running_ages(columns, place, ages, assets, failed)
    last = last_rows(ages, assets, failed)
    draft.kept = ~mere_sightings(columns, ~failed & ~last & (ages.entry == 0), draft.outcomes)
    if ages.until is None:
        return
    # A log of failures alone: each history gets a record for its end.
    columns.refuse(ages.time > ages.until, "it is later than `until`")
    columns.notes.append("An asset whose last row is a failure was taken as observed until `until`.")
    draft.rows = rows = np.append(draft.rows, np.flatnonzero(last & failed))
    draft.ages, draft.count, draft.kept = ages.taken(rows), draft.count[rows], draft.kept[rows]
    draft.ages.time[size:], draft.failed = (
        ages.until[rows[size:]],
        failed[rows] & (np.arange(len(rows)) < size),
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
