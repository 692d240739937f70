"""Units in service, and the rows of a register that give none."""

import datetime
from dataclasses import dataclass

from mendp.models import InputError, Unit
from mendp.models.errors import number, shown
from mendp.models.lives.records import MAX_COUNT


@dataclass(frozen=True)
class Asset:
    """One unit in service.

    Parameters
    ----------
    id : str
        What the plan calls it.
    unit : Unit
        Its life and costs.
    age : float, optional
        Its present age. By default it was just installed.
    line : int, optional
        Where a file stated it, for messages.
    quantity : int
        How many like units it stands for.
    today : date, optional
        The day on which it has that age. With a unit of the calendar, the plan then gives a due date.

    Raises
    ------
    InputError
        If `unit` is no `Unit`, `age` is negative, or `quantity` is not a whole number.

    Examples
    --------
    >>> Asset("P-1", Unit("age", replace=6), age=3).age
    3.0
    """

    id: str
    unit: Unit
    age: float | None = None
    line: int | None = None
    quantity: int = 1
    today: datetime.date | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.unit, Unit):
            raise InputError(f"an Asset takes an id and then a Unit, not {shown(self.unit)}")
        if number("quantity", self.quantity) % 1 or self.quantity > MAX_COUNT:
            raise InputError(f"quantity must be a whole number up to {MAX_COUNT:g}, not {self.quantity:g}")
        if not isinstance(self.today, datetime.date | None):
            raise InputError(f"today must be a datetime.date, not {shown(self.today)}")
        vars(self).update(
            id=str(self.id),
            quantity=int(self.quantity),
            age=None if self.age is None else number("age", self.age),
        )


@dataclass(frozen=True)
class Fault:
    """Why one unit has no answer. It is `bad_input` unless a solver failed on it."""

    id: str
    line: int | None
    message: str
    bad_input: bool = True

    def __str__(self) -> str:
        place = [f"line {self.line}"] * (self.line is not None) + [f"unit {shown(self.id)}"] * bool(self.id)
        return f"{', '.join(place)}: {self.message}"


@dataclass(frozen=True)
class Fleet:
    """The good rows of a table, its bad rows, the headers of unused columns, and how the rest were read."""

    assets: tuple[Asset, ...]
    faults: tuple[Fault, ...] = ()
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Fleet: {len(self.assets)} units, {len(self.faults)} bad rows>"
