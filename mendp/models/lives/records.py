"""Observed lives, with censoring, late entry and counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import LARGEST, SMALLEST, InputError
from mendp.models.formulas.pieces import Array

# Keeps every sum of counts exact, and the likelihood's differences above its rounding.
MAX_COUNT = 1e9


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Records:
    """Observed lives, one entry for each unit or group of like units.

    time: the age at failure or, for a survivor, when it was last seen working.
    failed: true for a failure, false for a survivor. Default: all failed.
    entry: the age at which observation began. Default: 0.
    count: how many units the entry stands for. Default: 1.
    notes: how the records were read, where a reader should know.

    >>> Records([3, 5, 8], failed=[1, 1, 0], count=[1, 1, 4])
    <Records: 2 failures and 4 survivors>
    """

    time: Array
    failed: Array
    entry: Array
    count: Array
    notes: tuple[str, ...]

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike = True,
        entry: ArrayLike = 0.0,
        count: ArrayLike = 1.0,
        *,
        notes: tuple[str, ...] = (),
    ) -> None:
        try:
            times = np.array(time, dtype=float)
            others = [np.broadcast_to(np.array(x, dtype=float), times.shape) for x in (failed, entry, count)]
        except (TypeError, ValueError):
            raise InputError(
                "time, failed, entry and count must be lists of numbers, of one length"
            ) from None
        if times.ndim != 1:
            raise InputError("time must be a flat list of ages")
        if fault := first_fault(times, *others):
            raise InputError(f"record {fault[0] + 1}: {fault[1]}")
        vars(self).update(time=times, failed=others[0] == 1, entry=others[1], count=others[2], notes=notes)

    @cached_property
    def failures(self) -> int:
        return round(self.count[self.failed].sum())

    @cached_property
    def survivors(self) -> int:
        return round(self.count[~self.failed].sum())

    @cached_property
    def late_entries(self) -> int:
        """How many units were first observed after age 0."""
        return round(self.count[self.entry > 0].sum())

    @cached_property
    def oldest(self) -> float:
        """The greatest age at which a unit was observed."""
        return float(self.time[self.count > 0].max(initial=0))

    def __str__(self) -> str:
        late = f", with an entry age for {counted(self.late_entries, 'unit')}" if self.late_entries else ""
        return f"{counted(self.failures, 'failure')} and {counted(self.survivors, 'survivor')}{late}"

    def __repr__(self) -> str:
        return f"<Records: {self}>"


def first_fault(time: Array, failed: Array, entry: Array, count: Array) -> tuple[int, str] | None:
    """The place of the first record that cannot be true, and what is wrong with it."""
    rules = {
        "the time must be a finite number, 0 or more": np.isfinite(time) & (time >= 0),
        f"the time must lie between {SMALLEST:g} and {LARGEST:g}: change its unit": (time == 0)
        | ((time >= SMALLEST) & (time <= LARGEST)),
        "failed must be true or false": (failed == 0) | (failed == 1),
        "a failure at age 0 fits no family. Give its true age, or leave out units dead on arrival": (
            (time > 0) | (failed == 0)
        ),
        "the entry age must lie between 0 and the time. Both are ages of the unit, counted from new": (
            (entry >= 0) & (entry <= time)
        ),
        f"the count must be a whole number from 0 to {MAX_COUNT:g}": (count == np.floor(count))
        & (count >= 0)
        & (count <= MAX_COUNT),
    }
    faults = [(int(np.argmin(holds)), message) for message, holds in rules.items() if not holds.all()]
    return min(faults, key=lambda fault: fault[0], default=None)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
