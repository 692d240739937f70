"""One case of a stress test: draw a problem, test the claim, and shrink what breaks it."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mendp.io.problem import build, checked
from mendp.kind import Tables, kind_behind, kind_in, kind_of
from mendp.models import InputError
from mendp.models.errors import inside, shown
from mendp.parallel.running import Failure
from mendp.parallel.time_limit import TimeLimitError
from mendp.validate.checks.outcome import Confirmation
from mendp.validate.theorems import Theorem
from mendp.validate.theorems.any_problem import any_problem

from .cases import CLEAR, Cases, TimedOut, commented, finer_words, text_of
from .outcome import Counterexample, title_of
from .ranges import Range
from .shrink import shrink, shrink_numbers

# Draws for one case. A setting that suits one draw in fifty then loses one case in 500 million.
_MAX_DRAWS = 1000
# Draws from which to tell the range of a parameter.
_RANGE_DRAWS = 100
# Numbers in a problem's text that are far from everyday sizes.
_OUTSIZED = re.compile(r"\de[-+]|\.000|(?<![\d.])\d{5}|mu = -?\d\d")


@dataclass(frozen=True)
class Violation:
    """A problem on which the claim fails, in `words`, and what a second route says of its solution."""

    problem: Tables
    words: str
    confirmation: Confirmation | None

    @property
    def margin(self) -> float:
        return 0 if self.confirmation is None else self.confirmation.margin

    @property
    def matters(self) -> bool:
        return self.confirmation is not None and self.confirmation.saving >= CLEAR

    def rank(self) -> tuple[bool, bool, bool, int]:
        """First those that are clear, that matter to the cost, that are in everyday units, and are short."""
        text = text_of(self.problem)
        return self.margin < CLEAR, not self.matters, bool(_OUTSIZED.search(text)), len(text)


@dataclass(frozen=True)
class Trial:
    """A theorem, less the assumptions that are `dropped`."""

    theorem: Theorem
    dropped: tuple[str, ...]
    cases: Cases

    def can_draw(self) -> bool:
        with suppress(TimeLimitError):  # the cases will report it
            return any(self.cases.in_time(self.problem, case) for case in range(2))
        return True

    def problem(self, case: int) -> Tables:
        drawn = self.draw(case)
        return {} if drawn is None else drawn[0]

    def draw(self, case: int) -> tuple[Tables, Any] | None:
        """The first drawn problem that is admitted, as its tables and as built from them."""
        rng, refusals = self.cases.random(case), []
        for _ in range(_MAX_DRAWS):
            problem = self.any_tables(rng)
            try:
                if self.admits(unit := build(problem)):
                    return problem, unit
            except InputError as error:  # such as features that cannot be combined
                refusals.append(str(error))
        if len(refusals) == _MAX_DRAWS:
            raise InputError(f"draw gave no valid problem in {_MAX_DRAWS} tries. The first: {refusals[0]}")
        return None

    def any_tables(self, rng: np.random.Generator) -> Tables:
        drawn = (self.theorem.draw or any_problem)(rng)
        if isinstance(drawn, dict):
            with inside("in what draw returned: "):
                return checked(drawn)
        with suppress(InputError):  # it is no problem at all
            if (tables := kind_of(drawn).tables(drawn)) is not None:
                return tables
        raise InputError(f"draw must return the tables of a problem file, or a Model, not {shown(drawn)}")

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
            return self.cases.in_time(self.test_case, case)
        except TimeLimitError as error:
            return TimedOut(str(error))

    def test_case(self, case: int) -> Violation | None:
        if (drawn := self.draw(case)) is None:
            raise InputError(f"none of {_MAX_DRAWS} draws met the assumptions")
        return self.test(*drawn)

    def test(self, problem: Tables, unit: Any) -> Violation | None:
        result = self.cases.solve(unit)
        if (words := self.claim(result)) is None:
            return None
        kind = kind_behind(result)
        with suppress(Exception):  # a violation is reported even if nothing can confirm it
            if (finer := kind.finer(result)) is None:
                return Violation(problem, words, kind.confirm(result))
            if (again := self.claim(finer)) is not None:
                summary = "the claim fails again on a finer grid"
                return Violation(problem, again, Confirmation(finer_words(finer), summary=summary))
        return Violation(problem, words, None)

    def claim(self, result: Any) -> str | None:
        words = self.theorem.claim(result)
        if words is not None and not isinstance(words, str):
            raise InputError(
                f"claim must return None if it holds, or else text that says why not, not {shown(words)}"
            )
        return words

    def shrunk(self, violation: Violation) -> Violation:
        kept, least = [violation], violation.margin / 2 if violation.margin < CLEAR else CLEAR

        def retest(problem: Tables) -> Violation | None:
            with suppress(Exception):  # a simpler problem may make no sense
                return self.test(problem, unit) if self.admits(unit := build(problem)) else None
            return None

        def shows(problem: Tables) -> bool:
            found = self.cases.in_time(retest, problem)
            if found and found.margin >= least and found.matters >= violation.matters:
                kept.append(found)
                return True
            return False

        with suppress(TimeLimitError):  # its neighbours are likely to be as slow
            if (key := kind_in(violation.problem).shrinks) is None:
                shrink(violation.problem, shows)
            else:
                ranges = self.cases.in_time(self.ranges, key)
                shrink_numbers(
                    violation.problem.get(key, {}), ranges, lambda new: shows(violation.problem | {key: new})
                )
        return kept[-1]

    def ranges(self, key: str) -> dict[str, Range]:
        """About where the theorem draws each number of a table from. Beyond that lies another setting."""
        rng, seen = self.cases.random(0), defaultdict(list)
        for _ in range(_RANGE_DRAWS):
            for name, value in self.any_tables(rng).get(key, {}).items():
                if isinstance(value, int | float):
                    seen[name].append(value)
        rims = {name: (max(values) - min(values)) / _RANGE_DRAWS for name, values in seen.items()}
        return {name: Range(min(seen[name]) - rim, max(seen[name]) + rim) for name, rim in rims.items()}

    def written(self, violation: Violation) -> Counterexample:
        evidence = violation.confirmation.words if violation.confirmation else "Nothing confirms that."
        header = (
            f"{title_of(self.theorem, self.dropped)} fails here: {violation.words.rstrip('.')}. {evidence}"
        )
        return Counterexample(commented(header, violation.problem), violation.words, evidence)

    def error(self, case: int, failure: Failure) -> str:
        problem: Tables = {}
        with suppress(Exception):  # the drawing itself may be what failed
            problem = self.cases.in_time(self.problem, case)
        return commented(f"Case {case}: {failure}", problem)
