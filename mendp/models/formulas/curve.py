"""A quantity that may depend on age: a cost, a downtime or a hazard."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import InputError, number, shown
from mendp.models.tolerances import COINCIDENT

from .formula import Formula
from .pieces import Array, Function, Pieces, cut, may_be_undefined


@dataclass(frozen=True)
class Curve:
    """A vectorised function of age. `constant` is its value if it has only one, and else None."""

    name: str = field(compare=False)
    constant: float | None
    function: Function | None = None

    def __call__(self, age: ArrayLike) -> Array:
        age = np.asarray(age, dtype=float)
        return np.full(age.shape, self.constant) if self.function is None else self.function(age)

    def __repr__(self) -> str:
        return repr(self.constant if self.function is None else self.function)

    def __bool__(self) -> bool:
        return self.constant != 0

    def pieces(self, ages: Array, *, signed: bool = False, **floors: float) -> Pieces:
        """Its smooth pieces between the sorted `ages`. Refuses a negative value unless `signed`."""
        if self.function is None:
            return Pieces()
        breaks: Any = ()
        if isinstance(self.function, Formula):
            breaks, centres = self.function.landmarks(ages)
            ages = np.union1d(ages, centres)
        return cut(self if signed else self.checked, ages, breaks=breaks, **floors)

    def checked(self, age: Array) -> Array:
        """Its values, refused if one is negative."""
        values = self(age)
        if (negative := values < 0).any():
            raise InputError(
                f"{self.name} is negative at age {age[negative].min():.6g}, and must be 0 or more at every"
                " age. If it should stop at 0, write max(0, ...)"
                + ("; if life ends there, use a scipy.stats distribution" if self.name == "hazard" else "")
            )
        return values


CurveLike = float | str | Callable[[Any], Any] | Curve


def as_curve(name: str, value: CurveLike, variable: str = "age", *, signed: bool = False) -> Curve:
    """Accept a number, a formula in `variable`, or a Python function of one age or of an array.

    A number may be negative only if `signed`.
    """
    if isinstance(value, Curve):
        return value
    if isinstance(value, str):
        formula = Formula(value, name, variable)
        if formula.varies:
            return Curve(name, None, formula)
        value = float(formula(np.array(1.0)))
    if callable(value):
        return Curve(name, None, _Callable(name, value))
    return Curve(name, number(name, value, signed=signed))


class _Callable:
    """A user's function, called on whole arrays only if that gives what single ages give."""

    @may_be_undefined
    def __init__(self, name: str, function: Callable[[Any], Any]) -> None:
        self.name, self.function, self.takes_arrays = name, function, False
        probe = np.logspace(-9, 9, 19)
        singly = self(probe)
        with suppress(Exception):  # any failure only means that it wants one age at a time
            together = np.broadcast_to(function(probe.copy()), probe.shape)
            self.takes_arrays = np.allclose(together, singly, rtol=COINCIDENT, atol=0, equal_nan=True)

    @may_be_undefined
    def __call__(self, age: Array) -> Array:
        flat = age.flatten()
        values = self.function(flat) if self.takes_arrays else [self._one(x) for x in flat.tolist()]
        return (np.asarray(values, dtype=float) + np.zeros(flat.shape)).reshape(age.shape)

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", "function")

    def _one(self, age: float) -> float:
        try:
            value = self.function(age)
        except (OverflowError, ZeroDivisionError):
            return math.inf
        except ValueError:  # outside its domain, as in math.log(0)
            return math.nan
        except TypeError as error:
            raise InputError(f"{self.name} must be a function of one age: {error}") from error
        try:
            return math.nan if isinstance(value, complex) else float(value)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} must return a number, not {shown(value)}") from None
