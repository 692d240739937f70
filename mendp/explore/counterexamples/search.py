"""Test a theorem on many drawn problems, or find what goes wrong without one of its assumptions."""

import math
import numbers
import re
import textwrap
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mendp.discretize import Result, solve
from mendp.discretize.unit.result import FORMAT
from mendp.discretize.unit.solver import METHODS
from mendp.display import escaped, printable
from mendp.io.export import dumps
from mendp.io.problem import Problem, to_unit
from mendp.models import InputError, Unit
from mendp.models.errors import choice, shown
from mendp.parallel.running import Failure, Progress, reusing, run_many
from mendp.parallel.time_limit import TimeLimitError, call_within, end_idle_processes
from mendp.validate.theorems import THEOREMS, Theorem
from mendp.validate.theorems.any_problem import any_problem
from mendp.validate.unit.confirm import Confirmation, confirm

from .shrink import shrink

Value = TypeVar("Value")

MAX_CASES = 1_000_000
# Eleven days. A longer limit is taken as none, since the timer cannot count to any number.
_MAX_SECONDS = 1e6
# Draws for one case. A setting that suits one draw in fifty then loses one case in 500 million.
_MAX_DRAWS = 1000
_SHOWN = 3
# A band's margin, or a saving, that anyone's own computation will show. Shrinking must keep it.
_CLEAR = 1e-3
_OUTSIZED = re.compile(r"\de[-+]|\.000|(?<![\d.])\d{5}|mu = -?\d\d")


@dataclass(frozen=True)
class Counterexample:
    """The `text` of a problem file on which the claim fails, what is violated, and what confirms that."""

    text: str
    violation: str
    evidence: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False)
class Stress:
    """What came of testing `theorem` on `cases` problems. Survival is evidence, and no proof.

    violations: the problems on which the claim failed.
    counterexamples: a few of those that renewal theory confirms, shrunk to round numbers.
    unconfirmed: the others, which may be ties or faults of the solver.
    errors: problems, as text, that could not be tested and are not among `cases`.
    timed_out: how many of the `errors` were stopped at the time limit.
    """

    theorem: Theorem
    dropped: tuple[str, ...]
    seed: int
    cases: int
    violations: int
    counterexamples: tuple[Counterexample, ...]
    unconfirmed: tuple[Counterexample, ...]
    errors: tuple[str, ...]
    timed_out: int = 0

    @property
    def survived(self) -> bool:
        return self.cases > 0 and not self.violations

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values. Problems are the texts of their files, with what they show in comments."""
        result = {"format": FORMAT, "theorem": self.theorem.name, "dropped": [*self.dropped]}
        result |= {
            key: getattr(self, key) for key in ("seed", "cases", "violations", "timed_out", "survived")
        }
        result |= {
            key: list(map(str, getattr(self, key))) for key in ("counterexamples", "unconfirmed", "errors")
        }
        return result | {"verdict": self._verdict()}

    def __repr__(self) -> str:
        parts = [self._verdict()]
        if self.errors:
            parts.append(f"{len(self.errors)} more could not be tested. The first:\n\n{self.errors[0]}")
        parts += [example.text for example in (self.counterexamples or self.unconfirmed)[:1]]
        return "\n\n".join(part.rstrip() for part in parts)

    def _repr_html_(self) -> str:
        return f"<pre>{escaped(repr(self))}</pre>"

    def _verdict(self) -> str:
        return self._finding() + f" The time limit stopped {self.timed_out:,} more." * bool(self.timed_out)

    def _finding(self) -> str:
        name, count = _title(self.theorem, self.dropped), f"{self.cases:,} problem{'s' * (self.cases != 1)}"
        if not self.cases:
            return f"{name} was not tested: no problem that was drawn " + (
                "could be solved." if self.errors else "breaks only what was dropped. Try dropping more."
            )
        if self.survived:
            return f"{name} survived {count} (seed {self.seed}). That is evidence, not proof."
        doubt = f" The other {len(self.unconfirmed)} may be ties or numerical artefacts." * bool(
            self.unconfirmed
        )
        confirmed = self.violations - len(self.unconfirmed)
        failed = f"{name} failed on {self.violations:,} of {count} (seed {self.seed})."
        return f"{failed} Renewal theory confirms {confirmed:,}.{doubt}"


def stress(
    theorem: Theorem | str,
    method: str = "pi",
    *,
    cases: int = 200,
    seed: int = 0,
    drop: str | Sequence[str] = (),
    time_limit: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Stress:
    """Draw problems that meet the theorem's assumptions, solve each as an MDP, and test its claim.

    theorem: the name of one of the papers' theorems, or a `Theorem` of your own. If that has no `draw`,
        problems come with all kinds of lives and features.
    method: as for `solve`.
    drop: assumptions to do without. Every problem then breaks one of them, and meets all others.
    time_limit: the seconds after which a case is stopped, and counted in `timed_out`. Cases then run in
        processes of their own, whose start is not on the clock. By default there is no limit.
    executor, workers, progress: as for `run_many`. They do not change the result.

    >>> stress("tahara-nishida", cases=3)
    tahara-nishida survived 3 problems (seed 0). That is evidence, not proof.
    """
    if not isinstance(theorem, Theorem):
        theorem = THEOREMS[choice("theorem", theorem, THEOREMS)]
    for name, value, least, most in (("cases", cases, 1, MAX_CASES), ("seed", seed, 0, 2**128)):
        if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
            raise InputError(f"{name} must be a whole number from {least} to {most:,.7g}, not {shown(value)}")
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and float(time_limit) > 0):
        raise InputError(f"the time limit must be a number of seconds above 0, not {shown(time_limit)}")
    seconds = math.inf if time_limit is None else float(time_limit)
    names = [assumption.name for assumption in theorem.assumptions]
    dropped = [choice("drop", name, names) for name in ([drop] if isinstance(drop, str) else drop)]
    method = choice("method", method, METHODS)
    trial = _Trial(theorem, tuple(dict.fromkeys(dropped)), int(seed), method, seconds)
    with reusing(executor, workers) as pool, ExitStack() as stack:
        stack.callback(end_idle_processes)
        if not trial.can_draw():
            if not dropped:
                raise InputError(
                    f"no drawn problem meets all assumptions of {theorem.name}: give it a draw of its own"
                )
            cases = 0
        outcomes = run_many(trial.run, range(cases), executor=pool, progress=progress)
        found = [outcome for outcome in outcomes if isinstance(outcome, _Violation)]
        best = sorted((each for each in found if each.confirmation), key=_Violation.rank)[:_SHOWN]
        shrunk = run_many(trial.shrunk, best, executor=pool)
        errors = [trial.error(case, each) for case, each in enumerate(outcomes) if isinstance(each, Failure)]
    best = sorted(
        (old if isinstance(new, Failure) else new for old, new in zip(best, shrunk, strict=True)),
        key=_Violation.rank,
    )
    examples = tuple(dict.fromkeys(map(trial.written, best)))
    doubtful = tuple(trial.written(each) for each in found if not each.confirmation)
    return Stress(
        theorem,
        trial.dropped,
        trial.seed,
        len(outcomes) - len(errors),
        len(found),
        examples,
        doubtful,
        tuple(errors),
        sum(isinstance(each, _TimedOut) for each in outcomes),
    )


class _TimedOut(Failure):
    """The outcome of a case that was stopped at the time limit."""


@dataclass(frozen=True)
class _Violation:
    problem: Problem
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
class _Trial:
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
            confirm(solve(Unit("age", replace=6, breakdown=4, repair=5, discount_rate=rate), self.method))

    def can_draw(self) -> bool:
        with suppress(TimeLimitError):  # the cases will report it
            return any(self.in_time(self.problem, case) for case in range(2))
        return True

    def problem(self, case: int) -> Problem:
        drawn = self.draw(case)
        return {} if drawn is None else drawn[0]

    def draw(self, case: int) -> tuple[Problem, Unit] | None:
        rng = np.random.default_rng([self.seed, case])
        for _ in range(_MAX_DRAWS):
            problem = (self.theorem.draw or any_problem)(rng)
            if not isinstance(problem, dict):
                raise InputError(f"draw must return the tables of a problem file, not {shown(problem)}")
            with suppress(InputError):  # features that cannot be combined
                if self.admits(unit := to_unit(problem)):
                    return problem, unit
        return None

    def admits(self, unit: Unit) -> bool:
        """An assumption may rely on those before it, so one that raises an error is tried again in order."""
        assumptions = self.theorem.assumptions
        dropped = [each for each in assumptions if each.name in self.dropped]
        with suppress(Exception):  # the quickest way to reject most draws
            if dropped and all(each.holds(unit) for each in dropped):
                return False
        kept = all(each.holds(unit) for each in assumptions if each.name not in self.dropped)
        return kept and not (dropped and all(each.holds(unit) for each in dropped))

    def run(self, case: int) -> _Violation | _TimedOut | None:
        try:
            return self.in_time(self.test_case, case)
        except TimeLimitError as error:
            return _TimedOut(str(error))

    def test_case(self, case: int) -> _Violation | None:
        if (drawn := self.draw(case)) is None:
            raise InputError(f"none of {_MAX_DRAWS} draws met the assumptions")
        return self.test(*drawn)

    def test(self, problem: Problem, unit: Unit) -> _Violation | None:
        result = solve(unit, self.method)
        if (words := self.claim(result)) is None:
            return None
        confirmation = None
        with suppress(Exception):  # a violation is reported even if nothing can confirm it
            confirmation = confirm(result)
        return _Violation(problem, words, confirmation)

    def claim(self, result: Result) -> str | None:
        words = self.theorem.claim(result)
        if words is not None and not isinstance(words, str):
            raise InputError(
                f"claim must return None if it holds, or else text that says why not, not {shown(words)}"
            )
        return words

    def shrunk(self, violation: _Violation) -> _Violation:
        kept, least = [violation], violation.margin / 2 if violation.margin < _CLEAR else _CLEAR

        def retest(problem: Problem) -> _Violation | None:
            with suppress(Exception):  # a simpler problem may make no sense
                return self.test(problem, unit) if self.admits(unit := to_unit(problem)) else None
            return None

        def shows(problem: Problem) -> bool:
            found = self.in_time(retest, problem)
            if found and found.margin >= least and found.matters >= violation.matters:
                kept.append(found)
                return True
            return False

        with suppress(TimeLimitError):  # its neighbours are likely to be as slow
            shrink(violation.problem, shows)
        return kept[-1]

    def written(self, violation: _Violation) -> Counterexample:
        evidence = (
            violation.confirmation.words if violation.confirmation else "Renewal theory does not confirm it."
        )
        header = f"{_title(self.theorem, self.dropped)} fails here: {violation.words.rstrip('.')}. {evidence}"
        return Counterexample(_commented(header, violation.problem), violation.words, evidence)

    def error(self, case: int, failure: Failure) -> str:
        problem: Problem = {}
        with suppress(Exception):  # the drawing itself may be what failed
            problem = self.in_time(self.problem, case)
        return _commented(f"Case {case}: {failure}", problem)


def _title(theorem: Theorem, dropped: Sequence[str]) -> str:
    return f"{theorem.name} without {' and '.join(dropped)}" if dropped else theorem.name


def _commented(comment: str, problem: Problem) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable(comment), 98)) + "\n" + dumps(problem)
