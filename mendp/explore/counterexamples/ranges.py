"""The ranges from which a model's parameters are drawn."""

import math
import numbers
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mendp.kind import kind_of
from mendp.models.errors import InputError, shown

_SCALES = ("even", "log", "whole")
# Beyond this, floats skip whole numbers.
_LARGEST_WHOLE = 2.0**53


class Range(NamedTuple):
    """Values from `low` to `high`. By `scale` they are "even", even in the "log", or "whole" numbers."""

    low: float
    high: float
    scale: str = "even"

    def draw(self, rng: np.random.Generator) -> float:
        if self.scale == "whole":
            return float(rng.integers(int(self.low), int(self.high), endpoint=True))
        if self.scale == "log":
            return math.exp(rng.uniform(math.log(self.low), math.log(self.high)))
        return float(rng.uniform(self.low, self.high))

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high and (self.scale != "whole" or float(value).is_integer())


def read_ranges(texts: Sequence[str]) -> dict[str, tuple[Any, ...]]:
    """Read each NAME=LOW:HIGH, which may end in ":log" or ":whole".

    >>> read_ranges(["share=0.1:0.9", "cost = 1:100:log"])
    {'share': (0.1, 0.9), 'cost': (1.0, 100.0, 'log')}
    """
    ranges: dict[str, tuple[Any, ...]] = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if name in ranges:
            raise InputError(f"{name} is varied twice: remove one")
        with suppress(ValueError):
            low, high, *scale = (part.strip().lower() for part in values.split(":"))
            if name and len(scale) <= 1 and set(scale) <= set(_SCALES):
                ranges[name] = (float(low), float(high), *scale)
        if name not in ranges:
            raise InputError(
                f"--vary {shown(text)}: write NAME=LOW:HIGH, as in share=0.1:0.9, and add :log or :whole if"
                " you like. --cases sets the number of draws"
            )
    return ranges


def checked_ranges(problem: Any, vary: Any) -> dict[str, Range]:
    """Each range under its parameter's full name. A parameter that the model needs whole is drawn whole."""
    kind = kind_of(problem)
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            "say which parameters to draw, as in --vary share=0.1:0.9"
            ' or, in Python, vary={"share": (0.1, 0.9)}'
        )

    def is_valid(name: str, value: float) -> bool:
        with suppress(InputError):
            return kind.varied(problem, {name: value}) is not None
        return False

    ranges = {}
    for name, given in zip(kind.parameters(problem, list(vary)), vary.values(), strict=True):
        low, high, scale = _range(name, given)
        if scale == "even" and _are_whole(low, high):
            whole, between = (low, high), (low + 0.5, high - 0.5)
            if all(is_valid(name, x) for x in whole) and not any(is_valid(name, x) for x in between):
                scale = "whole"
        ranges[name] = Range(low, high, scale)
    return ranges


def _range(name: str, given: Any) -> Range:
    ends = list(given[:2]) if isinstance(given, Sequence) and len(given) in (2, 3) else []
    if not ends or not all(isinstance(end, numbers.Real) for end in ends):
        raise InputError(f"{name} needs a range such as (0.1, 0.9), not {shown(given)}")
    low, high, scale = Range(float(ends[0]), float(ends[1]), *given[2:])
    if scale not in _SCALES:
        raise InputError(f'the range of {name} may end in "log" or "whole", not {shown(scale)}')
    if not 0 < high - low < math.inf:
        raise InputError(
            f"the range of {name} must rise from one finite number to another, not {low:g} to {high:g}"
        )
    if (scale == "log" and low <= 0) or (scale == "whole" and not _are_whole(low, high)):
        wanted = "above 0" if scale == "log" else "whole numbers"
        raise InputError(f"the ends of the {scale} range of {name} must be {wanted}")
    return Range(low, high, scale)


def _are_whole(*values: float) -> bool:
    return all(value.is_integer() and abs(value) < _LARGEST_WHOLE for value in values)
