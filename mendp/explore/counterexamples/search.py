"""Test a theorem on many drawn problems, or find what goes wrong without one of its assumptions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Any

from mendp.models import InputError
from mendp.models.errors import choice
from mendp.parallel.running import Failure, Progress, reusing, run_many
from mendp.parallel.time_limit import end_idle_processes
from mendp.validate.theorems import THEOREMS, Theorem

from .cases import Cases, TimedOut
from .conjectures import Conjectures
from .outcome import Stress
from .statements import find_statements
from .trial import Trial, Violation

_SHOWN = 3


def stress(
    theorem: Any,
    method: str = "pi",
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    tolerance: float | None = None,
    cases: int = 200,
    seed: int = 0,
    drop: str | Sequence[str] = (),
    time_limit: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Stress | Conjectures:
    """Test a theorem on drawn problems, or find what holds of a model's policy as its parameters are drawn.

    Parameters
    ----------
    theorem
        The name of one of the papers' theorems, a `Theorem` of your own, or with `vary` a `Model`. If a
        `Theorem` has no `draw`, problems are units with all kinds of lives and features.
    vary
        For each parameter of the model, the range ``(low, high)`` from which it is drawn evenly. A third
        item "log" draws evenly in the logarithm, and "whole" draws whole numbers.
    method, tolerance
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
    Stress or Conjectures
        For a theorem or for a model: the counts, and counterexamples as the texts of problem files.

    Raises
    ------
    InputError
        If an argument is wrong, or no drawn problem meets the assumptions.

    Examples
    --------
    >>> stress("tahara-nishida", cases=3)
    tahara-nishida survived 3 problems (seed 0). That is evidence, not proof.
    >>> from mendp import Model
    >>> model = Model({"age": "clock"}, {"failure": {"rate": "age", "cost": "repair"}},
    ...               {"replace": {"cost": 4, "set": {"age": 0}}}, parameters={"repair": 1})
    >>> [str(each.statement) for each in stress(model, vary={"repair": (1, 3)}, cases=3).survivors]
    ['replace stays best as age grows']
    """
    run = Cases.checked(cases, seed, method, tolerance, time_limit)
    dropped = [drop] if isinstance(drop, str) else drop
    with reusing(executor, workers) as pool, ExitStack() as stack:
        stack.callback(end_idle_processes)
        if isinstance(theorem, Theorem | str):
            if vary is not None:
                raise InputError("vary goes with a model: a theorem draws its own problems")
            known = (
                theorem if isinstance(theorem, Theorem) else THEOREMS[choice("theorem", theorem, THEOREMS)]
            )
            return _test(known, dropped, run, pool, progress)
        if dropped:
            raise InputError("drop goes with a theorem: for a model, widen the range of a parameter")
        return find_statements(theorem, vary, run, pool, progress)


def _test(
    theorem: Theorem, drop: Sequence[str], cases: Cases, pool: Executor, progress: Progress | None
) -> Stress:
    names = [assumption.name for assumption in theorem.assumptions]
    trial = Trial(theorem, tuple(dict.fromkeys(choice("drop", name, names) for name in drop)), cases)
    if not (can_draw := trial.can_draw()) and not drop:
        raise InputError(
            f"no drawn problem meets all assumptions of {theorem.name}: give it a draw of its own"
        )
    outcomes = run_many(trial.run, range(cases.count * can_draw), executor=pool, progress=progress)
    found = [outcome for outcome in outcomes if isinstance(outcome, Violation)]
    best = sorted((each for each in found if each.confirmation), key=Violation.rank)[:_SHOWN]
    shrunk = run_many(trial.shrunk, best, executor=pool)
    errors = [trial.error(case, each) for case, each in enumerate(outcomes) if isinstance(each, Failure)]
    best = sorted(
        (old if isinstance(new, Failure) else new for old, new in zip(best, shrunk, strict=True)),
        key=Violation.rank,
    )
    return Stress(
        theorem,
        trial.dropped,
        cases.seed,
        len(outcomes) - len(errors),
        len(found),
        tuple(dict.fromkeys(map(trial.written, best))),
        tuple(trial.written(each) for each in found if not each.confirmation),
        tuple(errors),
        sum(isinstance(each, TimedOut) for each in outcomes),
        tuple(Counter(each.confirmation.summary for each in found if each.confirmation).items()),
    )
