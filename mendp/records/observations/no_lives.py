"""Numbers under a header for ages that may be no lives: a total, a placeholder, or a meter's readings."""

import re

import numpy as np

from mendp.models import InputError
from mendp.models.formulas.pieces import Array

from .account import is_label
from .columns import Columns
from .layout import Layout

# Among fewer rows than this, either pattern may be chance.
_SUMMED, _BOUNDED = 6, 8
# A column whose ratio to the ages varies by less than this share is the same figure in another unit.
_PROPORTIONAL = 0.1


def check_lives(columns: Columns, layout: Layout, time: Array, assumed: bool) -> None:
    """Refuse what may be no lives. `time` has each row's age. `assumed`: no row has an outcome."""
    if len(layout.times) != 1:
        return
    place = layout.times[0]
    if not {"time", "removed"} & columns.keys.keys():
        _check_placeholder(columns, place, time, "time" if layout.installed is None else "removed")
    if layout.installed is not None:
        return
    if assumed and len(time) >= _SUMMED and np.isclose(time[-1], time[:-1].sum(), atol=0):
        raise InputError(
            f"line {columns.table.rows[-1].line} looks like a total, since its age is the sum of the others."
            " Remove that row or, if it is a unit, move it up"
        )
    if layout.entry is None and not {"time", "entry"} & columns.keys.keys():
        _check_starts(columns, place)


def _check_placeholder(columns: Columns, place: int, time: Array, key: str) -> None:
    """Refuse a row of nines that is far beyond all other ages."""
    nines = {cell for cell in columns.distinct(place) if re.fullmatch("9{4,}", cell)}
    rows, name = np.array([cell in nines for cell in columns.cells(place)]), columns.name(place)
    if not rows.all():
        columns.refuse(
            rows & (time > 2 * time[~rows].max()),
            f"{name} is all nines, which may stand for a value that is not known. Give the true value. If"
            f" this is that, write {key} = {name} under [life]",
        )


def _check_starts(columns: Columns, place: int) -> None:
    """Refuse an unread column that reaches the usual ages, but is never above the age in its own row."""
    for other in columns.holding(None):
        try:
            start, end = columns.numbers(other, blank=0.0), columns.numbers(place)
        except InputError:
            continue
        given = start > 0
        if is_label(columns, other) or given.sum() < _BOUNDED or np.any(start > end):
            continue
        if start.max() > np.median(end) and np.ptp(start[given] / end[given]) > _PROPORTIONAL:
            first, second = columns.name(other), columns.name(place)
            raise InputError(
                f"{first} is never above {second}, so it may be where a life began (installed = {first} and"
                f" removed = {second}), where its observation began (entry = {first}), or neither (time ="
                f" {second}). Write one under [life]"
            )
