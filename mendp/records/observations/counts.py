"""How many units a row stands for: one count, or one of failures and one of survivors."""

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.records.tables.numbers import Merged

from .columns import Columns
from .headers import COUNT, NUMBER, is_id, name_of, role_of, side_of, words_of
from .words import word_set

_ABOUT_COUNTS = (
    COUNT
    | NUMBER
    | {
        "of",
        "units",
        "items",
        "parts",
        "cumulative",
        "cum",
        "total",
        "not",
        "still",
        "right",
        "in",
        "service",
    }
)
# A number of these tells of one unit, and is no number of units.
ATTRIBUTES = word_set(
    "failures failure repairs faults breakdowns overhauls inspections starts start stops cycles cycle stages phases"
    " poles cylinders blades operators shifts"
)
# A survivors' row that stands for this many times as many units as the usual row is like a count.
_LOPSIDED = 5


def two_counts(columns: Columns) -> Array | None:
    """The numbers of failures and of survivors in each row, if two columns or one of failures hold them."""
    if {"event", "censored", "failed_when"} & columns.keys.keys() and not {
        "event",
        "censored",
    } <= columns.named.keys():
        return None
    places = [p for p in columns.free("event", "censored", None) if _is_count_of_outcomes(columns, p)]
    sides = [[p for p in places if side_of(columns.header(p)) is side] for side in (True, False)]
    if "event" in columns.named:
        sides = [[columns.named["event"]], [columns.named["censored"]]]
    if len(sides[0]) != 1 or len(sides[1]) > 1:
        return None
    found = [columns.whole_numbers(side[0]) if side else np.zeros(len(columns.table.rows)) for side in sides]
    if found[0] is None or found[1] is None:
        return None
    failures, survivors = counts = np.nan_to_num(np.array(found, dtype=float))
    plural = any(_counts_by_name(columns.header(side[0])) for side in sides if side)
    if counts.max() <= 1 and not (sides[1] and plural and (failures + survivors != 1).any()):
        return None  # flags
    names = [columns.name(side[0]) for side in sides if side]
    if not sides[1]:
        others = [
            p
            for p in columns.free()
            if role_of(columns.header(p)) in ("status", "reason", "count", "event") and p not in sides[0]
        ]
        if not plural or others or "count" in columns.named:
            return None
        if not failures.all() or any(is_id(columns.header(p)) for p in columns.free()):
            raise InputError(
                f"{names[0]} may count the units that failed at that age, or one asset's failures up to it. For the"
                f" first, write count = {names[0]} under [life]. The second needs a row for each failure, and `repairs`"
            )
    totals = any(words_of(columns.header(side[0])) & {"cumulative", "cum"} for side in sides if side)
    steady = len(failures) > 2 and survivors.any() and np.all(np.diff(survivors) <= 0)
    if steady and np.array_equal(np.diff(survivors), -failures[1:]):
        columns.notes.append(
            f"{names[1]} falls by each row's failures, so it was read as the number still working."
        )
        survivors[:-1] = 0
    elif totals or (
        steady and (not np.ptp(failures + survivors) or np.all(np.diff(survivors) <= -failures[1:]))
    ):
        raise InputError(
            f"{' and '.join(names)} look like running totals. Give the number that failed, and the number that"
            " left observation, at each age. If they are that already, write each as a row with a `count`"
        )
    for side, what in zip(sides, ("failures", "survivors"), strict=True):
        for place in side:
            check_unmerged(columns, place)
            columns.uses[place] = f"the number of {what}"
    return counts


def read_count(columns: Columns, failed: Array) -> Array:
    """The number of units in each row. Raises `InputError` if a column may or may not hold it."""
    places = [place for place in columns.free("count") if columns.holds(place) == "numbers"]
    if "count" not in columns.keys:  # "Units" above 1, 2, 3, ... numbers them
        places = [
            p
            for p in places
            if words_of(columns.header(p)) & (COUNT | {"of"}) or not _is_numbering(columns, p)
        ]
    if "count" not in columns.keys and not places:
        places = [place for place in columns.free("number", None) if _counts(columns, place, failed)]
    place = columns.pick("count", places)
    if place is None:
        return np.ones(len(columns.table.rows))
    check_unmerged(columns, place)
    columns.uses[place] = "the number of units"
    return columns.numbers(place)


def _is_numbering(columns: Columns, place: int) -> bool:
    values = columns.whole_numbers(place)
    return values is not None and len(values) > 3 and bool(np.all(np.diff(values) == 1))


def _counts(columns: Columns, place: int, failed: Array) -> bool:
    """Whether a column whose header does not settle it holds counts."""
    header = columns.header(place)
    values = (
        None
        if is_id(header) or not header or columns.holds(place) != "numbers"
        else columns.whole_numbers(place)
    )
    if values is None or np.isnan(values).any() or len(values) < 2:
        return False
    steps, distinct = np.diff(values), len(np.unique(values)) == len(values)
    lopsided = (
        not failed[values.argmax()]
        and 1 <= values.min() <= 3
        and values.max() >= _LOPSIDED * max(np.median(values), 2)
    )
    if role_of(header) == "number":
        numbering = distinct and (np.ptp(values) < 2 * len(values) or values.min() >= 100)
        if numbering and name_of(header) != "n":
            return False
        # The numbers of assets come in runs, and those of an asset's failures start again at 1.
        runs = np.isin(steps, (0, 1)).all() or ((steps == 1) | (values[1:] == 1)).all()
        if (values == 1).all() or (
            not numbering
            and not runs
            and values.min() < 100
            and (lopsided or not distinct or name_of(header) == "n")
        ):
            return True
    elif not (lopsided and not distinct) and not (
        words_of(header) & (COUNT | NUMBER)
        and values.min() == 1
        and not distinct
        and not words_of(header) & ATTRIBUTES
        and name_of(header).split("_")[-1] not in NUMBER
    ):
        return False
    raise InputError(
        f"{columns.name(place)} may count units, or number the rows or the assets, or be something else. Write"
        f' count = {shown(header)} under [life] if it counts the units of each row, or count = "" if not'
    )


def _is_count_of_outcomes(columns: Columns, place: int) -> bool:
    header = columns.header(place)
    plain = len(words_of(header) - _ABOUT_COUNTS) <= 1 and name_of(header).split("_")[-1] not in (
        "no",
        "num",
        "nr",
        "number",
    )
    return plain and columns.holds(place) == "numbers" and side_of(header) is not None


def _counts_by_name(header: str) -> bool:
    return name_of(header).endswith("s") or bool(words_of(header) & (COUNT | NUMBER))


def check_unmerged(columns: Columns, place: int) -> None:
    columns.refuse(
        np.array([isinstance(cell, Merged) for cell in columns.cells(place)]),
        f"{columns.name(place)} is merged over several rows, and may count them together. Give each its own count",
    )
