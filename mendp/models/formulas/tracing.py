"""Run a function that was written for single numbers on whole arrays, and see which branches it takes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .pieces import Array

# A function that splits its points into more groups than this is better called point by point.
_MAX_GROUPS = 200
# Odd and large, so that labels which wrap around in 64 bits still differ.
_MIXER = np.int64(0x2545F4914F6CDD1D)
_STEPPED: set[Any] = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal}
_STEPPED |= {np.floor, np.ceil, np.rint, np.floor_divide, np.sign}
_KINKED: dict[Any, Callable[..., Array]] = {
    np.minimum: np.less,
    np.maximum: np.less,
    np.absolute: np.signbit,
    np.remainder: np.floor_divide,
}


def combined(outcomes: Iterable[Array]) -> Array:
    """One whole number for each point, which differs where any of the whole-numbered `outcomes` does."""
    label = np.zeros(1, np.int64)
    for outcome in outcomes:
        with np.errstate(invalid="ignore"):  # NaN and infinity become some fixed number, which will do.
            label = label * _MIXER + np.asarray(outcome).astype(np.int64)
    return label


class _Disagreement(Exception):
    """An `if` met a test that holds at some points only."""


class _Watched(np.ndarray):
    """An array that notes in `outcomes` each comparison that is made with it, or with what comes of it."""

    outcomes: list[Array]

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(each) for each in inputs]
        options.pop("out", None)  # For single numbers, `x += 1` makes a new x.
        result = getattr(ufunc, method)(*plain, **options)
        if ufunc in _STEPPED or ufunc in _KINKED:
            self.outcomes.append(result if ufunc in _STEPPED else _KINKED[ufunc](*plain))
        if ufunc in (np.equal, np.not_equal):  # No search would hit the one value at which these flip.
            self.outcomes.append(np.less(*plain))
        return _watched(result, self.outcomes)

    def __bool__(self) -> bool:
        holds = np.asarray(self) != 0
        if holds.any() != holds.all():
            raise _Disagreement(holds)
        return bool(holds.all())


def _watched(values: Array, outcomes: list[Array]) -> _Watched:
    result = np.asarray(values).view(_Watched)
    result.outcomes = outcomes
    return result


def traced(function: Callable[..., Any], columns: dict[str, Array]) -> tuple[Array, Array]:
    """The function's value at each point, and a label for the outcomes of its comparisons there.

    Where an `if` goes both ways, the points are split in two and the function is run again on each part.
    """
    size = len(next(iter(columns.values())))
    result, branch, groups = np.empty(size), np.empty(size, np.int64), [np.arange(size)]
    for _ in range(_MAX_GROUPS):
        group, outcomes = groups.pop(), list[Array]()
        try:
            result[group] = function(**{name: _watched(x[group], outcomes) for name, x in columns.items()})
            branch[group] = combined([np.ones(1), *outcomes])
        except _Disagreement as split:
            groups += [group[split.args[0]], group[~split.args[0]]]
        if not groups:
            return result, branch
    raise RecursionError("the function has too many branches")
