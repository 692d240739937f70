"""How many units a row stands for: one count, or one of failures and one of survivors."""

import numpy as np

from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.records.tables.numbers import Merged

from .columns import Columns
from .headers import COUNT, NUMBER, is_id, name_of, role_of, side_of
from .words import word_set

# A number of these tells of one unit, and is no number of units.
ATTRIBUTES = word_set(
    "failures failure repairs faults breakdowns overhauls inspections starts start stops cycles cycle stages"
    " phases poles cylinders blades operators shifts"
)
_CUMULATIVE = {"cumulative", "cum"}
_ABOUT_COUNTS = (
    COUNT | NUMBER | _CUMULATIVE | word_set("of units items parts total not still right in service")
)
# A survivors' row that stands for this many times as many units as the usual row is like a count.
_LOPSIDED = 5


def two_counts(columns: Columns) -> Array | None:
    """The numbers of failures and of survivors in each row, if two columns or one of failures hold them."""
    places = _counts_of_outcomes(columns)
    found = [each for place in places if (each := columns.whole_numbers(place)) is not None]
    if not places or len(found) < len(places):
        return None
    failures, survivors = counts = np.nan_to_num([*found, 0 * found[0]][:2])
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
        if not failures.all() or any(is_id(columns.header(place)) for place in columns.free()):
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


def _counts_of_outcomes(columns: Columns) -> list[int]:
    """A column that may count failures, and perhaps one that may count survivors."""
    if {"event", "censored"} <= columns.named.keys():
        return [columns.named["event"], columns.named["censored"]]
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
    lopsided = lopsided and not failed[values.argmax()]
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
    if doubtful:
        raise InputError(
            f"{columns.name(place)} may count units, or number the rows or the assets, or be something else."
            f' Write count = {columns.name(place)} under [life] if it counts units, or count = "" if not'
        )
    return False
