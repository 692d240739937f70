"""A number in a model that may depend on the state, and the rule that it must keep."""

import sys
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mendp.models.errors import InputError, number
from mendp.models.formulas.pieces import Array
from mendp.models.formulas.several import FormulaInSeveral, FunctionOfSeveral, Scope, Values
from mendp.models.formulas.tracing import combined

# A count that is this near a whole number is one, as in 0.1 * 30.
_NEARLY_WHOLE = 1e-9


class Rule(NamedTuple):
    """Which values make sense: in words, and as the least and the most, and whether they must be whole."""

    words: str
    least: float = -sys.float_info.max
    most: float = sys.float_info.max
    whole: bool = False

    def holds(self, value: Array) -> Array:
        within = (value >= self.least) & (value <= self.most)
        if not self.whole:
            return within
        value = np.where(within, value, 0.0)
        return within & (np.abs(value - np.rint(value)) <= _NEARLY_WHOLE)


FINITE = Rule("a finite number")
RATE = Rule("0 or more. If it should stop at 0, write max(0, ...)", 0, np.inf)
NOT_NEGATIVE = Rule("finite, and 0 or more", 0)
POSITIVE = Rule("finite, and above 0", sys.float_info.min)
CHANCE = Rule("from 0 to 1", 0, 1)
WHOLE = Rule("a whole number, since it is a count. Use floor(...), or make the variable a level", whole=True)


@dataclass(frozen=True, eq=False)
class Quantity:
    """A number, a formula or a function. `place` says where the model states it, for messages."""

    place: str
    rule: Rule
    source: float | FormulaInSeveral | FunctionOfSeveral

    @staticmethod
    def of(place: str, given: Any, scope: Scope, rule: Rule = FINITE) -> "Quantity":
        """The quantity that a user gave. If it is the same in every state, it is checked at once."""
        source: float | FormulaInSeveral | FunctionOfSeveral
        if isinstance(given, str):
            source = FormulaInSeveral(given, place, scope)
        elif callable(given):
            source = FunctionOfSeveral(given, place, scope)
        else:
            source = number(place, int(given) if isinstance(given, bool) else given, signed=True)
        quantity = Quantity(place, rule, source)
        if quantity.reads:
            return quantity
        value = quantity._checked(np.asarray(source if isinstance(source, float) else source({})), {}, True)
        return Quantity(place, rule, number(place, float(value), signed=True))

    @property
    def constant(self) -> float | None:
        """Its value, if it has only one."""
        return self.source if isinstance(self.source, float) else None

    @property
    def reads(self) -> set[str]:
        """The variables and draws on which it depends."""
        return set() if isinstance(self.source, float) else self.source.reads

    def __call__(self, values: Values, strict: bool = True) -> Array:
        """Its value at each point, as an array that may be read-only.

        A value that breaks the rule raises `InputError` or, unless `strict`, becomes NaN.
        """
        shape = shape_of(values)
        if isinstance(self.source, float):
            return np.broadcast_to(self.source, shape)
        result = self._checked(self.source(values), values, strict)
        return result if result.shape == shape else np.broadcast_to(result, shape)

    def _checked(self, result: Array, values: Values, strict: bool) -> Array:
        if (valid := self.rule.holds(result)).all():
            return result
        if strict:
            wrong = int(np.argmin(valid))
            where = described(values, wrong, self.reads)
            raise InputError(
                f"{self.place} is {result.flat[wrong]:.6g}{where}, but must be {self.rule.words}"
            )
        return np.where(valid, result, np.nan)

    def holds(self, values: Values, strict: bool = True) -> Array:
        """As a condition: whether it is a number other than 0 at each point."""
        if isinstance(self.source, float):
            return np.full(shape_of(values), self.source != 0)
        return np.abs(self(values, strict)) > 0

    def branch(self, values: Values, *, humps: bool = False) -> Array:
        """A label for each point that changes at jumps and kinks or, with `humps`, at centres of humps."""
        label = combined([]) if isinstance(self.source, float) else self.source.branch(values, humps=humps)
        return np.broadcast_to(label, shape_of(values))


def shape_of(values: Values) -> tuple[int, ...]:
    """The shape that the arrays share."""
    shapes = {np.shape(each) for each in values.values()}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def selected(values: Values, which: Array | slice) -> dict[str, Array]:
    """Some of the points."""
    return {name: each[which] for name, each in values.items()}


def described(values: Values, point: int, names: Collection[str]) -> str:
    """Words such as " at age = 2, repairs = 1" for one of the points."""
    shape = shape_of(values)
    parts = [f"{n} = {np.broadcast_to(x, shape).flat[point]:.6g}" for n, x in values.items() if n in names]
    return f" at {', '.join(parts)}" if parts else ""
