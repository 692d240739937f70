"""What all stress tests share: random numbers for each case, a time limit, and problems as text."""

import math
import numbers
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mendp.discretize import solve
from mendp.display import printable
from mendp.io.export import dumps
from mendp.kind import METHODS, Tables, kind_behind, kind_in, settings_for
from mendp.models import InputError, Model, Unit
from mendp.models.errors import choice, shown
from mendp.parallel.running import Failure
from mendp.parallel.time_limit import call_within

Value = TypeVar("Value")

MAX_CASES = 1_000_000
CLEAR = 1e-3
"""A margin, or a saving, that anyone's own computation will show. Shrinking must keep it."""
# Eleven days. A longer limit is taken as none, since the timer cannot count to any number.
_MAX_SECONDS = 1e6


class TimedOut(Failure):
    """The outcome of a case that was stopped at the time limit."""


@dataclass(frozen=True)
class Cases:
    """How many cases there are, and how each is solved."""

    count: int
    seed: int
    method: str
    tolerance: float | None
    seconds: float

    @staticmethod
    def checked(count: Any, seed: Any, method: str, tolerance: float | None, time_limit: Any) -> "Cases":
        for name, value, least, most in (("cases", count, 1, MAX_CASES), ("seed", seed, 0, 2**128)):
            if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
                raise InputError(
                    f"{name} must be a whole number from {least} to {most:,.7g}, not {shown(value)}"
                )
        if time_limit is not None and not (isinstance(time_limit, numbers.Real) and float(time_limit) > 0):
            raise InputError(f"the time limit must be a number of seconds above 0, not {shown(time_limit)}")
        method = choice("method", method, METHODS)
        settings_for(Unit("age", replace=1), method, tolerance)
        return Cases(
            int(count), int(seed), method, tolerance, math.inf if time_limit is None else float(time_limit)
        )

    def random(self, case: int) -> np.random.Generator:
        """Each case has its own stream of random numbers, so it is the same wherever it runs."""
        return np.random.default_rng([self.seed, case])

    def solve(self, problem: Any) -> Any:
        return solve(problem, self.method, tolerance=self.tolerance)

    def in_time(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Every solve, and all of a theorem's own code, is called through this."""
        if self.seconds > _MAX_SECONDS:
            return function(*arguments)
        return call_within(self.seconds, partial(function, *arguments), self.warm_up)

    def warm_up(self) -> None:
        """Load what the solvers need, off the clock."""
        for rate in (0, 0.1):
            result = solve(Unit("age", replace=6, breakdown=4, repair=5, discount_rate=rate), self.method)
            kind_behind(result).confirm(result)
        replace = {"cost": 1, "set": {"age": 0}}
        str(solve(Model({"age": "clock"}, {}, {"replace": replace}, operate="age"), tolerance=1e-2))


def finer_words(finer: Any) -> str:
    """What to say of a failure that a `finer` result shows too."""
    error = finer.problem.units.cost(finer.error, finer.criterion, 1)
    return f"It fails too when solved more finely, to within {error} on {finer.states:,} states."


def text_of(problem: Tables) -> str:
    """A problem's file or, if it holds functions, as much of that as shrinking can change."""
    try:
        return dumps(problem)
    except InputError:
        if (key := kind_in(problem).shrinks) is None:
            raise
        plain = {name: value for name, value in problem.get(key, {}).items() if not callable(value)}
        return f"# The rest is stated in Python, and no file can hold it.\n{dumps({key: plain})}"


def commented(comment: str, problem: Tables) -> str:
    """The text of a problem's file, under a comment."""
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable(comment), 98)) + "\n" + text_of(problem)
