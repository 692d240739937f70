"""A condition that moves between grades as a Markov chain, with a hazard for each grade."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from mendp.models.errors import InputError, inside, number, shown
from mendp.models.lives.hazard import Hazard
from mendp.models.lives.life import Life
from mendp.models.lives.modes import as_life

Matrix = tuple[tuple[float, ...], ...]

MAX_GRADES = 30
# A row of numbers that were typed to seven digits sums to within this share of what it should.
TYPED = 1e-6


@dataclass(frozen=True, init=False, eq=False)
class Grades:
    """Grades of condition. A new unit is in the first, and a unit may fail in any.

    Parameters
    ----------
    rates
        The rate of moving from each grade, a row, to each other. The diagonal is 0, or as in a generator.
    hazard
        For each grade, the rate of failure: a number, a formula or function of `age`, or a `Life`.
    names
        Those of the grades. They are numbered from 1 if absent.

    Raises
    ------
    InputError
        If the sizes do not agree, or a rate is negative.

    Examples
    --------
    >>> Grades([[0, 0.3], [0, 0]], hazard=[0.01, "age / 2"], names=["good", "worn"]).ageing
    True

    References
    ----------
    Makis and Jardine (1992), Optimal replacement in the proportional hazards model.
    """

    rates: Matrix
    hazard: tuple[Life, ...]
    names: tuple[str, ...]

    def __init__(self, rates: Any, hazard: Sequence[Any], names: Sequence[str] | None = None) -> None:
        moves = matrix("rates", rates, signed=True)
        count = len(moves)
        if len(moves[0]) != count:
            raise InputError(f"rates has {count} rows, so each must hold {count} numbers, one for each grade")
        names = [str(place + 1) for place in range(count)] if names is None else _each("grades", names, count)
        names = [str(name) if type(name) is int else name for name in names]
        if not all(isinstance(name, str) and name.strip() for name in names):
            raise InputError(f'grades must be names in "quotes", not {shown(names)}')
        if len({name.strip().lower() for name in names}) < count:
            raise InputError("two grades have the same name: rename one")
        vars(self).update(
            rates=tuple(_leaving(names, place, row) for place, row in enumerate(moves)),
            hazard=tuple(map(_life, names, _each("hazard", hazard, count))),
            names=tuple(names),
        )

    def __repr__(self) -> str:
        hazards = [life.rate if isinstance(life, Hazard) else life for life in self.hazard]
        return f"Grades(rates={[*map(list, self.rates)]}, hazard={hazards}, names={list(self.names)})"

    @property
    def ageing(self) -> bool:
        """Whether the hazard of some grade depends on age."""
        return not all(isinstance(life, Hazard) and life.rate.constant is not None for life in self.hazard)

    @property
    def unreached(self) -> list[str]:
        """The names of the grades that no chain of moves leads to from the first."""
        moves = np.eye(len(self.names), dtype=bool) | (np.array(self.rates) > 0)
        reached = np.linalg.matrix_power(moves, len(moves))[0]
        return [name for name, each in zip(self.names, reached, strict=True) if not each]


def matrix(name: str, rows: Any, *, signed: bool = False) -> Matrix:
    """Rows of numbers, one for each grade and all as long as each other."""
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if not _is_list(rows) or not all(_is_list(row) and len(row) for row in rows) or not len(rows):
        raise InputError(f"{name} must hold a row for each grade, as in [[0, 1], [0, 0]], not {shown(rows)}")
    if max(len(rows), *map(len, rows)) > MAX_GRADES:
        raise InputError(f"{name} may have at most {MAX_GRADES} rows and columns: merge some grades")
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"the rows of {name} must all be as long as each other")
    return tuple(tuple(number(f"each of {name}", value, signed=signed) for value in row) for row in rows)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def _each(name: str, values: Any, count: int) -> list[Any]:
    if not _is_list(values) or len(values) != count:
        raise InputError(f"{name} must be a list of {count}, one for each row of rates, not {shown(values)}")
    return list(values)


def _leaving(names: Sequence[str], place: int, row: Sequence[float]) -> tuple[float, ...]:
    """A row of rates with 0 on its diagonal."""
    others = (*row[:place], 0.0, *row[place + 1 :])
    if min(others) < 0:
        raise InputError(f"a rate from grade {shown(names[place])} is {min(others):g}, and must be 0 or more")
    if row[place] and abs(row[place] + sum(others)) > TYPED * sum(others):
        raise InputError(
            f"the rate from grade {shown(names[place])} to itself must be 0, not {row[place]:g}. These are"
            " rates per unit time, and not the chances of one step"
        )
    return others


def _life(name: str, hazard: Any) -> Life:
    with inside(f"grade {shown(name)}: "):
        life = Hazard(float(number("hazard", hazard))) if isinstance(hazard, Real) else as_life(hazard)
        if life.end < np.inf:
            raise InputError("its hazard must be finite at every age, so its life can have no last age")
        return life
