"""Run a function that was written for single numbers on whole arrays, and see which branches it takes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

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
# Python counts two true comparisons as 2, where numpy would give True or refuse.
_COUNTING = {np.add, np.subtract, np.negative, np.positive}


def combined(outcomes: Iterable[Array]) -> Array:
    """One whole number for each point, which differs where any of the whole-numbered `outcomes` does."""
    label = np.zeros(1, np.int64)
    for outcome in outcomes:
        with np.errstate(invalid="ignore"):  # NaN and infinity become some fixed number, which will do.
            label = label * _MIXER + np.asarray(outcome).astype(np.int64)
    return label


class _Disagreement(Exception):
    """An `if` met a test that holds at some points only."""


@dataclass
class _Notes:
    """The outcome of each comparison, and whether one was negated by `~`, which suits only arrays."""

    outcomes: list[Array] = field(default_factory=list)
    negated: bool = False


class _Watched(np.ndarray):
    """An array that `notes` each comparison that is made with it, or with what comes of it."""

    notes: _Notes

    def __array_finalize__(self, source: Any) -> None:
        self.notes = getattr(source, "notes", None)  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        plain, outcomes = [np.asarray(each) for each in inputs], self.notes.outcomes
        if ufunc in _COUNTING:
            plain = [each.astype(int) if each.dtype == bool else each for each in plain]
        options.pop("out", None)  # For single numbers, `x += 1` makes a new x.
        result = getattr(ufunc, method)(*plain, **options)
        if ufunc in _STEPPED or ufunc in _KINKED:
            outcomes.append(result if ufunc in _STEPPED else _KINKED[ufunc](*plain))
        if ufunc in (np.equal, np.not_equal):  # No search would hit the one value at which these flip.
            outcomes.append(np.less(*plain))
        self.notes.negated |= ufunc is np.invert
        return _watched(result, self.notes)

    def __float__(self) -> NoReturn:
        raise TypeError("the function wants single numbers")

    __int__ = __float__

    def __bool__(self) -> bool:
        holds = np.asarray(self) != 0
        if holds.any() != holds.all():
            raise _Disagreement(holds)
        return bool(holds.all())


def _watched(values: Array, notes: _Notes) -> _Watched:
    result = np.asarray(values).view(_Watched)
    result.notes = notes
    return result


def note(values: Any, branch: Callable[[Array], Array]) -> None:
    """If `values` are being traced, note the `branch` that a function which is not traced takes at them."""
    if isinstance(values, _Watched):
        values.notes.outcomes.append(branch(np.asarray(values)))


class Trace(NamedTuple):
    """A function's `values`, and for each a label of its `branch`: the outcomes of the comparisons there.

    If it `needs_arrays`, it would mean something else for single numbers.
    """

    values: Array
    branch: Array
    needs_arrays: bool


def traced(function: Callable[..., Any], columns: dict[str, Array]) -> Trace:
    """Run the function at all points. Where an `if` goes both ways, it is run again on each part."""
    size, negated = len(next(iter(columns.values()))), False
    values, branch, groups = np.empty(size), np.empty(size, np.int64), [np.arange(size)]
    for _ in range(_MAX_GROUPS):
        group, notes = groups.pop(), _Notes()
        try:
            values[group] = function(**{name: _watched(x[group], notes) for name, x in columns.items()})
            branch[group] = combined([np.ones(1), *notes.outcomes])
        except _Disagreement as split:
            groups += [group[split.args[0]], group[~split.args[0]]]
        negated |= notes.negated
        if not groups:
            return Trace(values, branch, negated)
    raise RecursionError("the function has too many branches")
