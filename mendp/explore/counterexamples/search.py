"""Test a theorem on many drawn problems, or find what goes wrong without one of its assumptions."""

import math
import numbers
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack

from mendp.kind import METHODS
from mendp.models import InputError
from mendp.models.errors import choice, shown
from mendp.parallel.running import Failure, Progress, reusing, run_many
from mendp.parallel.time_limit import end_idle_processes
from mendp.validate.theorems import THEOREMS, Theorem

from .outcome import Stress
from .trial import TimedOut, Trial, Violation

MAX_CASES = 1_000_000
_SHOWN = 3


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

    Parameters
    ----------
    theorem
        The name of one of the papers' theorems, or a `Theorem` of your own. If that has no `draw`,
        problems are units with all kinds of lives and features.
    method
        As for `mendp.solve`.
    cases, seed
        How many problems to draw, and from which random numbers.
    drop
        Assumptions to do without. Every problem then breaks one of them, and meets all others.
    time_limit
        The seconds after which a case is stopped, and counted in `timed_out`. Cases then run in
        processes of their own, whose start is not on the clock. By default there is no limit.
    executor, workers, progress
        As for `run_many`. They do not change the result.

    Returns
    -------
    Stress
        The counts, and counterexamples as the texts of problem files.

    Raises
    ------
    InputError
        If an argument is wrong, or no drawn problem meets the assumptions.

    Examples
    --------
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
    trial = Trial(theorem, tuple(dict.fromkeys(dropped)), int(seed), method, seconds)
    with reusing(executor, workers) as pool, ExitStack() as stack:
        stack.callback(end_idle_processes)
        if not trial.can_draw():
            if not dropped:
                raise InputError(
                    f"no drawn problem meets all assumptions of {theorem.name}: give it a draw of its own"
                )
            cases = 0
        outcomes = run_many(trial.run, range(cases), executor=pool, progress=progress)
        found = [outcome for outcome in outcomes if isinstance(outcome, Violation)]
        best = sorted((each for each in found if each.confirmation), key=Violation.rank)[:_SHOWN]
        shrunk = run_many(trial.shrunk, best, executor=pool)
        errors = [trial.error(case, each) for case, each in enumerate(outcomes) if isinstance(each, Failure)]
    best = sorted(
        (old if isinstance(new, Failure) else new for old, new in zip(best, shrunk, strict=True)),
        key=Violation.rank,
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
        sum(isinstance(each, TimedOut) for each in outcomes),
    )
