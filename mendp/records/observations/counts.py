"""How many units a row stands for: one count, or one of failures and one of survivors."""

import re
from collections.abc import Set

import numpy as np

from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.records.tables.numbers import Merged

from .columns import Columns
from .headers import COUNT, NUMBER, is_id, is_measure, name_of, role_of, side_of
from .words import word_set

# A number of these tells of one unit, and is no number of units.
ATTRIBUTES = word_set(
    "failures failure repairs faults breakdowns overhauls inspections starts start stops cycles cycle stages"
    " phases poles cylinders blades operators shifts amps volts watts tons tonnes"
)
# These may head a count, or something else.
_MAYBE_COUNTS = word_set(
    "weight weights wt wts population many vehicles machines assets pumps devices systems"
)
_EXAMINED = word_set("tested inspected examined checked trials total")
_CUMULATIVE = {"cumulative", "cum"}
_ABOUT_COUNTS = (
    COUNT | NUMBER | _CUMULATIVE | word_set("of units items parts total not still right in service")
)
# A survivors' row that stands for this many times as many units as the usual row is like a count.
_LOPSIDED = 5
# The smallest group of a table is seldom larger than this.
_FEW = 5


def two_counts(columns: Columns, one_inspection: bool = False) -> Array | None:
    """The numbers of failures and of survivors in each row, if two columns or one of failures hold them.

    `one_inspection`: each row's units were seen once, and their failures came at some time before that.
    """
    places = _counts_of_outcomes(columns, one_inspection)
    found = [each for place in places if (each := columns.whole_numbers(place)) is not None]
    if not places or len(found) < len(places):
        return None
    failures, survivors = counts = np.nan_to_num([*found, 0 * found[0]][:2])
    if (
        len(places) == 1
        and (rest := _survivors_among(columns, places[0], failures, one_inspection)) is not None
    ):
        return np.array([failures, rest])
    if len(places) == 1 and "event" in columns.named:
        return None
    names = [name_of(columns.header(place)) for place in places]
    plural = any(name.endswith("s") or set(name.split("_")) & (COUNT | NUMBER) for name in names)
    if counts.max() <= 1 and not (len(places) == 2 and plural and (failures + survivors != 1).any()):
        return None  # flags
    first, *second = map(columns.name, places)
    if not second:
        if (
            not plural
            or "count" in columns.named
            or {*columns.free("status", "reason", "count", "event")} - {*places}
        ):
            return None
        # Beside an id, or a figure that differs from row to row, it may be the failures over an exposure.
        others = [place for place in columns.free() if place not in places and columns.header(place)]
        varied = any(len(columns.distinct(place)) == len(failures) > 1 for place in others)
        if not failures.all() or varied or any(is_id(columns.header(place)) for place in others):
            raise InputError(
                f"{first} may count the units that failed at that age: if so, write count = {first} under"
                " [life]. Or it counts one asset's failures so far, and `repairs` needs a row for each of"
                " them"
            )
    falls = -np.diff(survivors) if len(survivors) > 2 and survivors.any() else None
    if falls is not None and np.array_equal(falls, failures[1:]):
        columns.notes.append(f"{second[0]} falls by each row's failures, so it is the number still working.")
        survivors[:-1] = 0
    elif any(columns.words(place) & _CUMULATIVE for place in places) or (
        falls is not None
        and (np.all(falls >= failures[1:]) or (falls.min() >= 0 and not np.ptp(counts.sum(axis=0))))
    ):
        raise InputError(
            f"{' and '.join([first, *second])} look like running totals. Give the number that failed at each"
            " age, and the number that left observation. If they are that, write each as a row with a `count`"
        )
    for place, what in zip(places, ("failures", "survivors"), strict=False):
        check_unmerged(columns, place)
        columns.uses[place] = f"the number of {what}"
    return counts


def _survivors_among(columns: Columns, place: int, failures: Array, one_inspection: bool) -> Array | None:
    """The survivors in each row, if a column has the number at risk, or the number that were examined."""
    name, numeric = columns.name(place), [each for each in columns.holding() if each != place]
    at_risk = [
        each
        for each in numeric
        if "risk" in columns.words(each) and _is_count_of(columns, each, {"at", "risk"})
    ]
    examined = [each for each in numeric if _is_count_of(columns, each, _EXAMINED)]
    examined = [columns.named["count"]] if "count" in columns.named else examined
    # Failures of 0 and 1 alone may be flags, and the other column a plain count.
    if not (others := at_risk or (examined if failures.max() > 1 else [])):
        return None
    totals, other = columns.whole_numbers(others[0]), columns.name(others[0])
    if totals is None or not np.all(totals >= failures):
        return None
    if not at_risk and not one_inspection:
        raise InputError(
            f"{name} may count those of {other} that were found failed at one inspection. If so, name the"
            f" column of ages as `by` under [life]. If the same units go on from row to row, head"
            f' {other} "at risk"'
        )
    survivors = totals - failures - (np.append(totals[1:], 0) if at_risk else 0)
    columns.refuse(
        survivors < 0,
        f"{other} is greater in the next row than this one leaves. Sort one group's rows by age",
    )
    if at_risk and survivors[:-1].any():
        columns.notes.append(
            f"Units that leave {other} without failing were taken to leave at their last row."
        )
    elif not at_risk:
        columns.notes.append(
            f"Each row of {other} was taken to be of other units, which were seen only once."
        )
    for each, what in ((place, "of failures"), (others[0], "at risk" if at_risk else "that were examined")):
        check_unmerged(columns, each)
        columns.uses[each] = f"the number {what}"
    return survivors


def _is_count_of(columns: Columns, place: int, words: Set[str]) -> bool:
    return columns.role(place) == "count" or columns.words(place) <= words | _ABOUT_COUNTS


def read_count(columns: Columns, failed: Array) -> Array:
    """The number of units in each row. Raises `InputError` if a column may or may not hold it."""
    places = []
    if "count" not in columns.keys:
        places = [place for place in columns.holding("count") if not _numbers_the_units(columns, place)]
        places = places or [
            place for place in columns.holding("number", None) if _counts(columns, place, failed)
        ]
    if (place := columns.pick("count", places)) is None:
        return np.ones(len(columns.table.rows))
    check_unmerged(columns, place)
    columns.uses[place] = "the number of units"
    return columns.numbers(place)


def check_unmerged(columns: Columns, place: int) -> None:
    """Refuse a count in merged cells, which may be that of each row or of all together."""
    columns.refuse(
        np.array([isinstance(cell, Merged) for cell in columns.cells(place)]),
        f"{columns.name(place)} is merged over several rows, and may count them together. Give each its own",
    )


def _counts_of_outcomes(columns: Columns, one_inspection: bool) -> list[int]:
    """A column that may count failures, and perhaps one that may count survivors."""
    if {"event", "censored"} <= columns.named.keys():
        return [columns.named["event"], columns.named["censored"]]
    if one_inspection and "event" in columns.named and "failed_when" not in columns.keys:
        return [columns.named["event"]]
    if {"event", "censored", "failed_when"} & columns.keys.keys():
        return []
    places = [
        place
        for place in columns.holding("event", "censored", None)
        if len(columns.words(place) - _ABOUT_COUNTS) <= 1 and not _ends_in_number(columns, place)
    ]
    failures, survivors = (
        [p for p in places if side_of(columns.header(p)) is side] for side in (True, False)
    )
    return failures + survivors if len(failures) == 1 and len(survivors) <= 1 else []


def _ends_in_number(columns: Columns, place: int) -> bool:
    """Whether a header is like "Failure No.", which names a thing and does not count it."""
    return name_of(columns.header(place)).split("_")[-1] in NUMBER - {"n"}


def _numbers_the_units(columns: Columns, place: int) -> bool:
    """Whether a header such as Units stands above 1, 2, 3 and so on."""
    values = None if columns.words(place) & (COUNT | {"of"}) else columns.whole_numbers(place)
    return values is not None and len(values) > 3 and bool(np.all(np.diff(values) == 1))


def _counts(columns: Columns, place: int, failed: Array) -> bool:
    """Whether a column whose header does not settle it holds counts."""
    header, words = columns.header(place), columns.words(place)
    values = columns.whole_numbers(place) if header and not is_id(header) else None
    if values is None or np.isnan(values).any() or len(values) < 2:
        return False
    steps, repeats, least = np.diff(values), len(np.unique(values)) < len(values), values.min()
    lopsided = 1 <= least <= 3 and values.max() >= _LOPSIDED * max(np.median(values), 2)
    skewed, lopsided = lopsided, lopsided and not failed[values.argmax()]
    if role_of(header) == "number":
        is_n = name_of(header) == "n"
        numbering = not repeats and (np.ptp(values) < 2 * len(values) or least >= 100)
        # The numbers of assets come in runs, and those of an asset's failures start again at 1.
        runs = np.isin(steps, (0, 1)).all() or ((steps == 1) | (values[1:] == 1)).all()
        if (values == 1).all() or (
            not runs and (is_n or (not numbering and least < 100 and (lopsided or repeats)))
        ):
            return True
        doubtful = is_n or not numbering
    else:
        counting = words & (COUNT | NUMBER) and not words & ATTRIBUTES and not _ends_in_number(columns, place)
        doubtful = bool(repeats and (lopsided or (counting and least == 1)))
        # Where all rows are failures: a plural such as Claims, or many small numbers and a few large.
        plural = least <= 3 and re.fullmatch("[a-z]+[^_isu]s", name_of(header)) and not np.all(steps == 1)
        unnamed = failed.all() and (plural or (skewed and repeats))
        unnamed = unnamed and not (words & ATTRIBUTES or is_measure(header) or "name" in name_of(header))
        # Where no column names the units and no row repeats, each row may well be a group.
        if (counting or words & _MAYBE_COUNTS or unnamed) and least <= _FEW and not doubtful:
            rows = {row.cells[:place] + row.cells[place + 1 :] for row in columns.table.rows}
            doubtful = len(rows) == len(values) and not any(map(is_id, columns.table.header))
    if doubtful:
        raise InputError(
            f"{columns.name(place)} may count units, or number the rows or the assets, or be something else."
            f' Write count = {columns.name(place)} under [life] if it counts units, or count = "" if not.'
            ' Beside a number at risk, head the two "Failures" and "At risk"'
        )
    return False
