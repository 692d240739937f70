"""Draw a problem's parameters, count which statements of structure hold, and confirm and shrink failures."""

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from mendp.explore.sweeps.outcome import place_of
from mendp.kind import Breach, kind_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError
from mendp.parallel.running import Failure, Progress, run_many
from mendp.parallel.time_limit import TimeLimitError

from .cases import CLEAR, Cases, TimedOut, commented, finer_words
from .conjectures import Conjecture, Conjectures
from .outcome import Counterexample
from .ranges import Range, checked_ranges
from .shrink import shrink_numbers

Where = dict[str, float]
Findings = Mapping[Any, Breach | None]

# Of the draws on which a statement fails, so many at most are tried on a finer grid.
_MOST_TRIES = 8


def find_statements(
    problem: Any, vary: Any, cases: Cases, pool: Executor, progress: Progress | None
) -> Conjectures:
    """See `stress`."""
    search = _Search(problem, checked_ranges(problem, vary), cases)
    draws = [
        {name: each.draw(rng) for name, each in search.ranges.items()}
        for rng in map(cases.random, range(cases.count))
    ]
    outcomes = run_many(search.run, draws, executor=pool, progress=progress)
    if all(isinstance(each, InputError) for each in outcomes):
        raise InputError(f"no draw could be tested. At {place_of(dict(draws[0]))}: {outcomes[0]}")
    solved = [(at, each) for at, each in zip(draws, outcomes, strict=True) if isinstance(each, Mapping)]
    errors = [
        f"At {place_of(dict(at))}: {each}"
        for at, each in zip(draws, outcomes, strict=True)
        if not isinstance(each, Mapping)
    ]

    # A statement that never held is no conjecture.
    statements = list(
        dict.fromkeys(key for _, found in solved for key, breach in found.items() if not breach)
    )
    failures = {
        key: sorted(
            ((at, breach) for at, found in solved if (breach := found.get(key))), key=lambda x: -x[1].margin
        )
        for key in statements
    }
    failing = [(key, failed[:_MOST_TRIES]) for key, failed in failures.items() if failed]
    onward = progress and (lambda done, total: progress(len(draws) + done, len(draws) + total))
    judged = dict(
        zip(dict(failing), run_many(search.refute, failing, executor=pool, progress=onward), strict=True)
    )
    conjectures = []
    for key in statements:
        verdict = judged.get(key)
        overturned, at, example = verdict if isinstance(verdict, tuple) else (0, None, None)
        failed, vacuous = len(failures[key]) - overturned, sum(key not in found for _, found in solved)
        conjectures.append(Conjecture(key, len(solved) - failed, failed, vacuous, at, example))
    conjectures.sort(key=lambda each: each.failed)
    timed_out = sum(isinstance(each, TimedOut) for each in outcomes)
    return Conjectures(search.ranges, cases.seed, len(solved), tuple(conjectures), tuple(errors), timed_out)


@dataclass(frozen=True)
class _Search:
    problem: Any
    ranges: dict[str, Range]
    cases: Cases

    def run(self, at: Where) -> Findings | Failure | InputError:
        try:
            return self.cases.in_time(self.findings, at)
        except TimeLimitError as error:
            return TimedOut(str(error))
        except InputError as error:
            return error.with_traceback(None)

    def findings(self, at: Where) -> Findings:
        kind = kind_of(self.problem)
        return kind.findings(self.cases.solve(kind.varied(self.problem, at)))

    def finer(self, at: Where) -> tuple[Findings, str]:
        kind = kind_of(self.problem)
        finer = kind.finer(self.cases.solve(kind.varied(self.problem, at)))
        return kind.findings(finer), finer_words(finer)

    def refute(
        self, job: tuple[Any, list[tuple[Where, Breach]]]
    ) -> tuple[int, Where | None, Counterexample | None]:
        """How many failures a finer grid overturned, and the first that it confirmed, rounded."""
        (statement, failures), overturned = job, 0
        for drawn, breach in failures:
            rounded = self._shrunk(statement, drawn, breach)
            for at in [rounded] if rounded == drawn else [rounded, drawn]:
                with suppress(InputError, ConvergenceError, TimeLimitError):  # then it stays unconfirmed
                    found, evidence = self.cases.in_time(self.finer, at)
                    if again := found.get(statement):
                        return overturned, at, self._written(statement, at, again, evidence)
                    overturned += at == drawn
        return overturned, None, None

    def _shrunk(self, statement: Any, drawn: Where, breach: Breach) -> Where:
        kept, least = [drawn], min(CLEAR, breach.margin / 2)

        def shows(at: Where) -> bool:
            with suppress(InputError, ConvergenceError):  # rounder numbers may make no sense
                found = self.cases.in_time(self.findings, at).get(statement)
                if found and found.margin >= least:
                    kept.append(at)
            return kept[-1] is at

        with suppress(TimeLimitError):  # its neighbours are likely to be as slow
            shrink_numbers(drawn, self.ranges, shows)
        return kept[-1]

    def _written(self, statement: Any, at: Where, breach: Breach, evidence: str) -> Counterexample:
        kind = kind_of(self.problem)
        header = f'With {place_of(dict(at))}, "{statement}" fails: {breach.words}. {evidence}'
        tables = kind.tables(kind.varied(self.problem, at)) or {}
        return Counterexample(commented(header, tables), breach.words, evidence)
