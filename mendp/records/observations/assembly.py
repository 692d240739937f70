"""The steps from a table's columns to `Records`."""

import math
from collections.abc import Sequence

import numpy as np

from mendp.models import InputError
from mendp.models.errors import number
from mendp.models.formulas.pieces import Array
from mendp.models.lives.records import Records, first_fault

from .account import account
from .ages import read_ages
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
from .layout import find_layout
from .modes import read_modes
from .outcomes import in_words, read_outcomes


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
        check_all_failed(columns, ages.time)
    reading = account(columns, assumed, dated=origin is not None)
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
