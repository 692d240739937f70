"""What two columns such as Start and End mean: an entry age and an age, two inspections, or two readings."""

import math

import numpy as np

from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.records.tables import key
from mendp.records.tables.numbers import is_blank

from .clocks import looks_like_years
from .columns import Columns
from .headers import METER, name_of, role_of, unit_of, words_of

# A reading is preferred if it makes the records e**this times as probable as the other does.
_LIKELIER, _FAR_LIKELIER = 1.0, 3.0


def is_open(text: str) -> bool:
    """Whether a cell says that an interval has no end."""
    return is_blank(text) or text == "-1" or key(text) in ("inf", "infinity") or text == "\u221e"


def meaning(columns: Columns, start: int, end: int, failed: Array | None) -> str:
    """The key that the first column stands for: "entry", "after" or "installed". Raises if that is unclear.

    `failed` is what the table says of each row, if it does.
    """
    if "until" in columns.keys:
        return "installed"
    if "dates" in (columns.holds(start), columns.holds(end)) or "date" in words_of(columns.header(start)):
        return "installed"
    first, second = columns.header(start), columns.header(end)
    if "duration" in columns.words(end):
        raise InputError(
            f"the duration may be counted from new or from {first!r}. Give the age at the end as `time` and"
            ' the age at the start as `entry`, or write entry = "" if each unit was new'
        )
    if "interval" in words_of(first) or (name_of(first) in ("time1", "t1") and failed is None):
        return "after"
    observed = words_of(first) & {"obs", "observation", "observed", "study", "tstart"}
    if observed or ("age" in words_of(first) and role_of(second) != "end"):
        return "entry"
    ways = (
        f"two inspections between which it failed (after = {first!r} and by = {second!r}), two meter readings"
        f" or years (installed = {first!r} and removed = {second!r}), or the ages at which observation began"
        f" and ended (entry = {first!r} and time = {second!r})"
    )
    unclear = InputError(
        f"{columns.name(start)} and {columns.name(end)} may be {ways}. Write one pair under [life]"
    )
    opens = np.array([[is_open(cell) for cell in columns.cells(place)] for place in (start, end)])
    if looks_like_years(
        [cell for cell in columns.distinct(start) + columns.distinct(end) if not is_open(cell)]
    ):
        raise unclear
    low, high = (
        columns.each(lambda row, p=place: math.nan if is_open(row.cells[p]) else columns.table.number(row, p))  # type: ignore[misc]
        for place in (start, end)
    )
    low = np.nan_to_num(low)
    if opens[1].any():  # a meter would be read at installation, and its intervals would not be shared
        marked = any(cell in ("*", "-1") or key(cell).startswith("inf") for cell in columns.cells(end))
        if marked or opens[0].any() or (low == high).any() or _are_bins(low[~opens[1]], high[~opens[1]]):
            return "after"
        raise unclear
    if failed is None and role_of(second) != "end":  # an age at failure is no inspection
        failed = np.ones(len(low), dtype=bool)
    if failed is None and (low == high).any():
        return "after"
    if not low.any() and failed is not None:
        return "entry"
    # R's survival package has start and stop for the ages at risk, and histories are often written so.
    as_in_r, history = name_of(second) in ("stop", "time"), "repairs" in columns.keys
    if not history and (failed is None or ((low == high)[~failed].all() and not failed.all())):
        raise unclear
    if not history and failed is not None and not as_in_r and _are_bins(low[failed], high[failed]):
        raise unclear
    if not history and failed is not None and (low <= high).all() and "age" not in words_of(first):
        advantage = _weibull(low, high, failed) - _weibull(0 * low, high - low, failed)
        metered = unit_of(first) in ("km", "mile", "hour") or words_of(first) & METER
        if advantage < (_FAR_LIKELIER if metered else -_FAR_LIKELIER if as_in_r else -_LIKELIER):
            raise unclear
    columns.notes.append(f"{columns.name(start)} was read as an entry age. The two columns may be {ways}.")
    return "entry"


def _are_bins(low: Array, high: Array) -> bool:
    """Whether the distinct intervals follow one another, as between the inspections of a whole batch."""
    bins = np.unique(np.column_stack([low, high])[low < high], axis=0)
    touching = bins[1:, 0] == bins[:-1, 1]
    return len(bins) > 1 and bool((bins[1:, 0] >= bins[:-1, 1]).all() and touching.mean() >= 0.5)


def _weibull(entry: Array, time: Array, failed: Array) -> float:
    """Roughly, the greatest log likelihood of a Weibull life."""
    rows = time > entry
    entry, time, failed = entry[rows], time[rows], failed[rows]
    if not (failures := failed.sum()):
        return 0.0
    longest, logs = time.max(), np.log(time[failed]).sum()
    return max(
        failures * math.log(shape * failures / ((time / longest) ** shape - (entry / longest) ** shape).sum())
        + shape * (logs - failures * math.log(longest))
        - logs
        for shape in np.geomspace(0.2, 30, 40)
    )
