"""One case of a stress test: draw a problem, test the claim, and shrink what breaks it."""

import re
import textwrap
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mendp.discretize import solve
from mendp.display import printable
from mendp.io.export import dumps
from mendp.io.problem import build
from mendp.kind import Tables, kind_behind
from mendp.models import InputError, Unit
from mendp.models.errors import shown
from mendp.parallel.running import Failure
from mendp.parallel.time_limit import TimeLimitError, call_within
from mendp.validate.checks.outcome import Confirmation
from mendp.validate.theorems import Theorem
from mendp.validate.theorems.any_problem import any_problem

from .outcome import Counterexample, title_of
from .shrink import shrink

Value = TypeVar("Value")

# Eleven days. A longer limit is taken as none, since the timer cannot count to any number.
_MAX_SECONDS = 1e6
# Draws for one case. A setting that suits one draw in fifty then loses one case in 500 million.
_MAX_DRAWS = 1000
# A band's margin, or a saving, that anyone's own computation will show. Shrinking must keep it.
_CLEAR = 1e-3
_OUTSIZED = re.compile(r"\de[-+]|\.000|(?<![\d.])\d{5}|mu = -?\d\d")


class TimedOut(Failure):
    """The outcome of a case that was stopped at the time limit."""


@dataclass(frozen=True)
class Violation:
    problem: Tables
    words: str
    confirmation: Confirmation | None

    @property
    def margin(self) -> float:
        return 0 if self.confirmation is None else self.confirmation.margin

    @property
    def matters(self) -> bool:
        return self.confirmation is not None and self.confirmation.saving >= _CLEAR

    def rank(self) -> tuple[bool, bool, bool, int]:
        """First those that are clear, that matter to the cost, that are in everyday units, and are short."""
        text = dumps(self.problem)
        return self.margin < _CLEAR, not self.matters, bool(_OUTSIZED.search(text)), len(text)


@dataclass(frozen=True)
class Trial:
    """Each case has its own stream of random numbers, so it is the same wherever it runs."""

    theorem: Theorem
    dropped: tuple[str, ...]
    seed: int
    method: str
    seconds: float

    def in_time(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Every solve, and all of the theorem's own code, is called through this."""
        if self.seconds > _MAX_SECONDS:
            return function(*arguments)
        return call_within(self.seconds, partial(function, *arguments), self.warm_up)

    def warm_up(self) -> None:
        for rate in (0, 0.1):
            result = solve(Unit("age", replace=6, breakdown=4, repair=5, discount_rate=rate), self.method)
            kind_behind(result).confirm(result)

    def can_draw(self) -> bool:
        with suppress(TimeLimitError):  # the cases will report it
            return any(self.in_time(self.problem, case) for case in range(2))
        return True

    def problem(self, case: int) -> Tables:
        drawn = self.draw(case)
        return {} if drawn is None else drawn[0]

    def draw(self, case: int) -> tuple[Tables, Any] | None:
        rng = np.random.default_rng([self.seed, case])
        for _ in range(_MAX_DRAWS):
            problem = (self.theorem.draw or any_problem)(rng)
            if not isinstance(problem, dict):
                raise InputError(f"draw must return the tables of a problem file, not {shown(problem)}")
            with suppress(InputError):  # features that cannot be combined
                if self.admits(unit := build(problem)):
                    return problem, unit
        return None

    def admits(self, unit: Any) -> bool:
        """An assumption may rely on those before it, so one that raises an error is tried again in order."""
        assumptions = self.theorem.assumptions
        dropped = [each for each in assumptions if each.name in self.dropped]
        with suppress(Exception):  # the quickest way to reject most draws
            if dropped and all(each.holds(unit) for each in dropped):
                return False
        kept = all(each.holds(unit) for each in assumptions if each.name not in self.dropped)
        return kept and not (dropped and all(each.holds(unit) for each in dropped))

    def run(self, case: int) -> Violation | TimedOut | None:
        try:
            return self.in_time(self.test_case, case)
        except TimeLimitError as error:
            return TimedOut(str(error))

    def test_case(self, case: int) -> Violation | None:
        if (drawn := self.draw(case)) is None:
            raise InputError(f"none of {_MAX_DRAWS} draws met the assumptions")
        return self.test(*drawn)

    def test(self, problem: Tables, unit: Any) -> Violation | None:
        result = solve(unit, self.method)
        if (words := self.claim(result)) is None:
            return None
        confirmation = None
        with suppress(Exception):  # a violation is reported even if nothing can confirm it
            confirmation = kind_behind(result).confirm(result)
        return Violation(problem, words, confirmation)

    def claim(self, result: Any) -> str | None:
        words = self.theorem.claim(result)
        if words is not None and not isinstance(words, str):
            raise InputError(
                f"claim must return None if it holds, or else text that says why not, not {shown(words)}"
            )
        return words

    def shrunk(self, violation: Violation) -> Violation:
        kept, least = [violation], violation.margin / 2 if violation.margin < _CLEAR else _CLEAR

        def retest(problem: Tables) -> Violation | None:
            with suppress(Exception):  # a simpler problem may make no sense
                return self.test(problem, unit) if self.admits(unit := build(problem)) else None
            return None

        def shows(problem: Tables) -> bool:
            found = self.in_time(retest, problem)
            if found and found.margin >= least and found.matters >= violation.matters:
                kept.append(found)
                return True
            return False

        with suppress(TimeLimitError):  # its neighbours are likely to be as slow
            shrink(violation.problem, shows)
        return kept[-1]

    def written(self, violation: Violation) -> Counterexample:
        evidence = (
            violation.confirmation.words if violation.confirmation else "Renewal theory does not confirm it."
        )
        header = (
            f"{title_of(self.theorem, self.dropped)} fails here: {violation.words.rstrip('.')}. {evidence}"
        )
        return Counterexample(_commented(header, violation.problem), violation.words, evidence)

    def error(self, case: int, failure: Failure) -> str:
        problem: Tables = {}
        with suppress(Exception):  # the drawing itself may be what failed
            problem = self.in_time(self.problem, case)
        return _commented(f"Case {case}: {failure}", problem)


def _commented(comment: str, problem: Tables) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable(comment), 98)) + "\n" + dumps(problem)
