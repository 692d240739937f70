"""A condition, the inspections that show it, and the costs."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any

from mendp.models.errors import InputError, choice, number, shown
from mendp.models.labels import Units

from .grades import TYPED, Grades, Matrix, matrix
from .wear import GammaWear, WearFit

FAILURES = ("evident", "hidden")


@dataclass(frozen=True)
class InspectedUnit:
    """A unit whose condition is known only by inspecting it. A failure that is known is replaced at once.

    Parameters
    ----------
    condition
        `GammaWear` or `Grades`.
    inspect
        The cost of an inspection.
    replace, replace_failed
        The whole cost of replacing a unit that works, which is above 0, and one that has failed.
    every
        Inspections come at this interval from installation, and a working unit is replaced only just after
        one. If None, each reading is followed by any wait, and then by an inspection or a replacement.
    readings
        For each grade, the chances of each reading. If None, the condition is seen exactly.
    failure
        "evident", or "hidden" until the next inspection or replacement.
    downtime
        The cost per unit time of a failure that has not yet been found.
    discount_rate
        Continuous. 0 asks for the long-run cost per unit time.
    units
        The names of the units of time and money, which label the results.

    Raises
    ------
    InputError
        Naming the argument at fault.

    Examples
    --------
    >>> from mendp import solve
    >>> unit = InspectedUnit(GammaWear(10, 0.1, fails_at=1), inspect=0.2, replace=5, replace_failed=25)
    >>> round(solve(unit).cost, 2), round(solve(unit.changed(every=0.18)).cost, 2)
    (8.42, 9.12)
    """

    condition: GammaWear | Grades
    _: KW_ONLY
    inspect: float
    replace: float
    replace_failed: float
    every: float | None = None
    readings: Any = None
    failure: str = "evident"
    downtime: float = 0.0
    discount_rate: float = 0.0
    units: Units = dataclasses.field(default_factory=Units)

    def __post_init__(self) -> None:
        if not isinstance(self.condition, GammaWear | Grades):
            raise InputError(f"condition must be GammaWear or Grades, not {shown(self.condition)}")
        vars(self).update(
            inspect=number("the cost of an inspection", self.inspect),
            replace=number("replace", self.replace, positive=True),
            replace_failed=number("replace_failed", self.replace_failed),
            every=None if self.every is None else number("every", self.every, positive=True),
            readings=None if self.readings is None else _chances(self.readings, self.condition),
            failure=choice("failure", self.failure, FAILURES),
            downtime=number("downtime", self.downtime),
            discount_rate=number("discount_rate", self.discount_rate),
        )

    def changed(self, **changes: Any) -> "InspectedUnit":
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def cost_words(self, cost: float, digits: int = 7) -> str:
        """A cost of this unit in its `units`: a total with discounting, and else a rate."""
        return (self.units.amount if self.discount_rate else self.units.rate)(cost, digits)

    @property
    def fit(self) -> WearFit | None:
        """The measurements that its wear was fitted to, if it was."""
        return self.condition.fit if isinstance(self.condition, GammaWear) else None

    @property
    def hidden(self) -> bool:
        """Whether a failure goes unnoticed until the next visit."""
        return self.failure == "hidden"

    @property
    def noisy(self) -> bool:
        """Whether a reading may differ from the grade."""
        return self.readings is not None and any(
            len(row) != len(self.readings) or row[grade] != 1 for grade, row in enumerate(self.readings)
        )

    @property
    def reading_names(self) -> tuple[str, ...]:
        """Those of the grades if there are as many readings, and else numbers. Wear has the one name."""
        if isinstance(self.condition, GammaWear):
            return ("wear",)
        if self.readings is None or len(self.readings[0]) == len(self.readings):
            return self.condition.names
        return tuple(str(place + 1) for place in range(len(self.readings[0])))

    @property
    def variable(self) -> str | None:
        """The number on which a decision may depend: "wear", "age", or None if the grade says all."""
        if isinstance(self.condition, GammaWear):
            return "wear"
        return "age" if self.condition.ageing else None


def _chances(readings: Any, condition: GammaWear | Grades) -> Matrix:
    if isinstance(condition, GammaWear):
        raise InputError("readings are for grades, and wear is read exactly: leave them out, or use grades")
    rows = matrix("readings", readings)
    if len(rows) != len(condition.names):
        raise InputError(
            f"readings must have {len(condition.names)} rows, one for each grade, not {len(rows)}"
        )
    for name, row in zip(condition.names, rows, strict=True):
        if abs(sum(row) - 1) > TYPED:
            raise InputError(f"the readings of grade {shown(name)} must sum to 1, not {sum(row):.9g}")
    return tuple(tuple(chance / sum(row) for chance in row) for row in rows)
