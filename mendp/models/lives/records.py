"""Observed lives: censored or not, by failure mode, in the histories of repaired assets, with covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import LARGEST, SMALLEST, InputError, choice, number, shown, suggestion
from mendp.models.formulas.pieces import Array
from mendp.models.labels import Units

# Keeps every sum of counts exact, and the likelihood's differences above its rounding.
MAX_COUNT = 1e9
REPAIRS = ("minimal", "perfect", "kijima-1", "kijima-2")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Records:
    """Observed lives, one entry for each unit, group of like units, or event in an asset's history.

    Parameters
    ----------
    time : array_like
        The age at failure or, for a survivor, when it was last seen working.
    failed : array_like, optional
        True for a failure, false for a survivor. By default all failed.
    entry : array_like, optional
        The age at which observation began. By default 0.
    count : array_like, optional
        How many units the entry stands for. By default 1.
    after : array_like, optional
        For a failure that was found at an inspection at `time`, the age at the inspection before, or 0.
        By default it equals `time`, which is a failure at a known age.
    mode : array_like of str, optional
        The cause of each failure. The causes are fitted as competing risks.
    asset : array_like, optional
        With `repairs`, the entries of one asset are its history, and `time` is its running age. It is
        observed until its last entry. By default all entries are of one asset.
    repairs : {"minimal", "perfect", "kijima-1", "kijima-2"}, optional
        What the repair of a failure leaves of the asset's age: all, none, or a share to be fitted, of the
        age gained since the last failure (type 1) or of the whole age (type 2).
    covariates : mapping of str to array_like, optional
        Numbers or names of groups, in which the logarithm of the life's scale is linear.
    plan_for : mapping, optional
        For each covariate, the value at which the life is wanted. Text makes it a covariate of groups.
    notes : tuple of str, optional
        What a reader should know about the records.
    reading, unit : str, optional
        How a table was read, in a sentence, and the unit of its ages.

    Raises
    ------
    InputError
        If a record cannot be true. The message gives its number.

    References
    ----------
    Kijima, Some results for repairable systems with general repair, J. Appl. Prob. 26 (1989).

    Examples
    --------
    >>> Records([3, 5, 8], failed=[1, 1, 0], count=[1, 1, 4])
    <Records: 2 failures and 4 survivors>
    >>> Records([9, 15, 20, 20], failed=[1, 1, 0, 0], asset=["A", "A", "A", "B"], repairs="minimal")
    <Records: 2 failures of 2 assets, under minimal repair>
    """

    time: Array
    failed: Array
    entry: Array
    count: Array
    after: Array
    mode: Array
    asset: Array
    repairs: str | None
    covariates: dict[str, Array]
    plan_for: dict[str, float | str]
    notes: tuple[str, ...]
    reading: str
    unit: str | None

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike = True,
        entry: ArrayLike = 0.0,
        count: ArrayLike = 1.0,
        *,
        after: ArrayLike | None = None,
        mode: ArrayLike = "",
        asset: ArrayLike | None = None,
        repairs: str | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        plan_for: Mapping[str, float | str] | None = None,
        notes: tuple[str, ...] = (),
        reading: str = "",
        unit: str | None = None,
    ) -> None:
        covariates, plan_for = dict(covariates or {}), dict(plan_for or {})
        if covariates.keys() != plan_for.keys():
            raise InputError("plan_for must give one value for each of the covariates")
        if asset is not None and repairs is None:
            raise InputError(f"the histories of assets need `repairs`, one of {', '.join(REPAIRS)}")
        try:
            shape = np.shape(time)
            numbers = [
                _column(x, shape) for x in (time, failed, entry, count, time if after is None else after)
            ]
            labels = [_column(x, shape, str) for x in (mode, "" if asset is None else asset)]
            columns = {
                name: _column(values, shape, str if isinstance(plan_for[name], str) else float)
                for name, values in covariates.items()
            }
        except (TypeError, ValueError):
            raise InputError("time, failed, entry, count and the rest must be lists of one length") from None
        ages, flags, entries, counts, afters = numbers
        if len(shape) != 1:
            raise InputError("time must be a flat list of ages")
        if fault := first_fault(ages, flags, entries, counts, afters, labels[0], repairs is not None):
            raise InputError(f"record {fault[0] + 1}: {fault[1]}")
        # A history runs from the youngest age up, and its end follows a failure at the same age.
        order: Any = slice(None)
        if repairs is not None:
            order = np.lexsort((-flags, ages, labels[1]))
        ages, flags, entries, counts, afters, modes, assets = (x[order] for x in (*numbers, *labels))
        vars(self).update(
            time=ages,
            failed=flags == 1,
            entry=entries,
            count=counts,
            after=np.where(flags == 1, afters, ages),
            mode=np.where(flags == 1, modes, ""),
            asset=assets,
            repairs=repairs if repairs is None else choice("repairs", repairs, REPAIRS),
            covariates={name: values[order] for name, values in columns.items()},
            plan_for=plan_for,
            notes=notes,
            reading=reading,
            unit=Units(unit).time,
        )
        if not all(np.isfinite(each).all() for each in columns.values() if each.dtype == float):
            raise InputError("a covariate of numbers must have a finite value in every record")
        self.terms(plan_for)

    @cached_property
    def failures(self) -> int:
        """How many failures were observed."""
        return round(self.count[self.failed].sum())

    @cached_property
    def survivors(self) -> int:
        """How many units were working when last seen."""
        return round(self.count[~self.failed].sum())

    @cached_property
    def late_entries(self) -> int:
        """How many units were first observed after age 0."""
        return round(self.count[(self.entry > 0) & self.first].sum())

    @cached_property
    def between_inspections(self) -> int:
        """How many failures are known only to lie between two ages."""
        return round(self.count[self.after < self.time].sum())

    @cached_property
    def oldest(self) -> float:
        """The greatest age at which a unit was observed."""
        return float(self.ages(self.repairs)[1][self.count > 0].max(initial=0))

    @cached_property
    def modes(self) -> dict[str, int]:
        """The failures of each mode, by name. Records without modes have the one name ""."""
        names, place = np.unique(self.mode[self.failed], return_inverse=True)
        failures = np.bincount(place, self.count[self.failed])
        return {name: round(each) for name, each in zip(names.tolist(), failures, strict=True) if each}

    @cached_property
    def first(self) -> Array:
        """Whether each record is the first of its unit."""
        return np.append(True, self.asset[1:] != self.asset[:-1])[: len(self.time)] | (self.repairs is None)

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The groups of each covariate that has groups."""
        named = [name for name, value in self.plan_for.items() if isinstance(value, str)]
        return {name: np.unique(self.covariates[name]).tolist() for name in named}

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The least and greatest value of each covariate that is a number."""
        return {name: (x.min(), x.max()) for name, x in self.covariates.items() if name not in self.groups}

    def terms(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The terms of the regression: a number as it is, and 0 or 1 for each group but the first."""
        terms = {}
        for name, value in values.items():
            if name not in self.groups:
                terms[name] = value if np.ndim(value) else number(f"covariates.{name}", value, signed=True)
                continue
            if not np.ndim(value) and value not in self.groups[name]:
                advice = suggestion(str(value), self.groups[name][:20])
                raise InputError(f"no record has {shown(value)} for the covariate {name}. {advice}")
            terms |= {f"{name} = {group}": 1.0 * (value == group) for group in self.groups[name][1:]}
        return terms

    def ages(self, repairs: str | None, share: float = 1.0) -> tuple[Array, Array]:
        """The ages between which each record was at risk. For a history these are virtual ages."""
        if repairs is None:
            return self.entry, self.time
        from scipy.linalg import solve_banded

        before, unseen, gap, goes_on = self._steps
        if repairs == "minimal":
            return before + unseen, self.time
        if repairs == "perfect":
            return unseen, gap
        # The next record starts at the virtual age kept * start + gained * gap.
        gained = np.where(self.failed, share, 1.0) * goes_on
        kept = gained if repairs == "kijima-2" else 1.0 * goes_on
        added = np.append(0.0, gained * gap)[:-1]
        start = solve_banded((1, 0), [np.ones(len(gap)), -kept], added, check_finite=False)
        return start + unseen, start + gap

    @cached_property
    def _steps(self) -> tuple[Array, Array, Array, Array]:
        """The age of the record before, the unwatched and the whole time since, and whether one follows."""
        before = np.where(self.first, 0, np.roll(self.time, 1))
        return before, np.maximum(self.entry - before, 0), self.time - before, ~np.roll(self.first, -1)

    def only(self, rows: Array) -> "Records":
        """Some of the records."""
        return Records(
            *(each[rows] for each in (self.time, self.failed, self.entry, self.count)),
            after=self.after[rows],
            mode=self.mode[rows],
            asset=self.asset[rows] if self.repairs else None,
            repairs=self.repairs,
            covariates={name: values[rows] for name, values in self.covariates.items()},
            plan_for=self.plan_for,
        )

    def __str__(self) -> str:
        late = f", with an entry age for {counted(self.late_entries, 'unit')}" if self.late_entries else ""
        failures = counted(self.failures, "failure")
        if self.between_inspections:
            failures += f" ({self.between_inspections} between inspections)"
        if self.repairs:
            assets = counted(int(self.first.sum()), "asset")
            return f"{failures} of {assets}, under {self.repairs} repair{late}"
        return f"{failures} and {counted(self.survivors, 'survivor')}{late}"

    def __repr__(self) -> str:
        return f"<Records: {self}>"


def first_fault(
    time: Array, failed: Array, entry: Array, count: Array, after: Array, mode: Array, repeated: bool
) -> tuple[int, str] | None:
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
        "the age at which it last worked must lie between its entry and the age at which it had failed": (
            (failed == 0) | ((after >= entry) & (after <= time))
        ),
        "this failure has no mode. Give it one, such as 'unknown'": (
            (failed == 0) | (mode != "") | (mode == "").all()
        ),
        'a history takes one row for each event, with no count. If this is none, write count = ""': (
            (count == 1) | (not repeated)
        ),
        "a history needs the age of each failure, and not two inspections": (
            (failed == 0) | (after == time) | (not repeated)
        ),
    }
    faults = [(int(np.argmin(holds)), message) for message, holds in rules.items() if not holds.all()]
    return min(faults, key=lambda fault: fault[0], default=None)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _column(values: ArrayLike, shape: tuple[int, ...], kind: type = float) -> Array:
    return np.broadcast_to(np.array(values, dtype=kind), shape)
