"""What to do with one unit, given its readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mendp import mdp
from mendp.display import Block, Shown, figure, noted
from mendp.models.errors import InputError, number, shown, suggestion
from mendp.models.inspected import Decision, GammaWear, Grades, InspectedUnit, InspectionPolicy
from mendp.models.inspected.policy import REPLACE

from .noisy import OnBeliefs

if TYPE_CHECKING:
    from .result import InspectionResult


@dataclass(frozen=True, repr=False)
class Advice(Shown):
    """The `decision` for one unit, in the `state` that is put in words.

    Attributes
    ----------
    age
        At the last reading, where that matters.
    chances
        Of each grade, where readings may be wrong.
    """

    result: "InspectionResult"
    state: str
    decision: Decision
    age: float | None = None
    chances: dict[str, float] | None = None

    def __str__(self) -> str:
        units = self.result.problem.units
        age = f", at {units.age(self.age, 4)}" if self.age else ""
        return f"{self.state}{age}: {self.decision.describe(units)}"

    def blocks(self) -> list[Block]:
        rows = [(name, figure(chance, 3)) for name, chance in (self.chances or {}).items()]
        return [str(self), *[(("grade", "chance"), rows)] * bool(rows), *noted(self.result.notes)]

    def _json(self) -> dict[str, Any]:
        found = {"advice": str(self), **self.decision.to_dict(), "age": self.age, "chances": self.chances}
        return found | {key: getattr(self.result, key) for key in ("cost", "error", "notes")}


def advise(result: "InspectionResult", readings: Sequence[float | str], age: float | None) -> Advice:
    """See `InspectionResult.at`."""
    unit, policy = result.problem, result.policy
    if age is not None and (unit.noisy or not readings):
        raise InputError("give every reading since installation, and the age follows from the waits")
    if not readings:
        return Advice(result, "a new unit", result.first)
    if _word(readings[-1]) == "failed" and "failed" not in map(_word, unit.reading_names):
        return Advice(result, "it has failed", REPLACE)
    if isinstance(result.solution, OnBeliefs):
        return _for_belief(result, result.solution, [_reading(unit, each) for each in readings])
    assert isinstance(policy, InspectionPolicy)
    if isinstance(unit.condition, GammaWear):
        wear = [number("wear", each) for each in readings][-1]
        if wear >= unit.condition.fails_at:
            return Advice(result, f"at wear {figure(wear)} it has failed", REPLACE)
        return Advice(result, f"at wear {figure(wear)}", policy.schedules[0].at(wear))

    grades = [_reading(unit, each) for each in readings]
    state, schedule = f"in grade {unit.reading_names[grades[-1]]}", policy.schedules[grades[-1]]
    if unit.variable is None or result.solution is None:
        return Advice(result, state, schedule.at(0))
    if age is None:
        age = 0.0
        for done, grade in enumerate([0, *grades[:-1]]):
            age += _next_inspection(unit, policy.schedules[grade].at(age), done).wait
    _check_reach(unit, age := number("age", age), result.solution.grid.reach)
    return Advice(result, state, schedule.at(age), age)


def _for_belief(result: "InspectionResult", found: OnBeliefs, readings: list[int]) -> Advice:
    """Follow Bayes' rule through the readings."""
    unit, model = result.problem, found.solution.plan.model
    assert isinstance(unit.condition, Grades)
    belief, decision, age = model.start, result.first, 0.0
    for done, reading in enumerate(readings):
        decision = _next_inspection(unit, decision, done)
        _check_reach(unit, age := age + decision.wait, found.lattice.grid.nodes[-1] or math.inf)
        try:
            belief = model.update(belief, found.decisions.index(decision), reading)
        except mdp.ModelError:
            raise InputError(
                f"reading number {done + 1} cannot follow those before it in this model"
            ) from None
        decision = found.decisions[model.actions.index(found.solution.action(belief))]
    chances = np.reshape(belief[:-1], (found.lattice.grid.grades, -1)).sum(axis=1).tolist()
    state = f"after {', '.join(unit.reading_names[reading] for reading in readings)}"
    return Advice(result, state, decision, age, dict(zip(unit.condition.names, chances, strict=True)))


def _next_inspection(unit: InspectedUnit, decision: Decision, done: int) -> Decision:
    """The wait that led to one more reading, after a decision with this many done."""
    if unit.every is not None:
        return Decision(unit.every)
    if decision.action != "inspect":
        raise InputError(
            f"after {done} of these readings the policy is to {decision.describe(unit.units)}, so the time of"
            f" the next is unknown{'' if unit.noisy else ': give the last reading and the age'}"
        )
    return decision


def _reading(unit: InspectedUnit, given: float | str) -> int:
    """The place of a reading that is given by its name or, if no name is a number, by its number from 1."""
    word, names = _word(given), [*map(_word, unit.reading_names)]
    numbers = [] if any(map(str.isdigit, names)) else [str(place + 1) for place in range(len(names))]
    for spellings in (names, numbers):
        if word in spellings:
            return spellings.index(word)
    raise InputError(f"there is no reading {shown(word)}. {suggestion(word, unit.reading_names)}")


def _word(reading: float | str) -> str:
    return f"{reading:g}" if isinstance(reading, int | float) else str(reading).strip().lower()


def _check_reach(unit: InspectedUnit, age: float, reach: float) -> None:
    if age > reach:
        raise InputError(
            f"the policy is known up to {unit.units.age(reach, 3)}, beyond which units do not count in the"
            f" cost, and not at {unit.units.age(age, 4)}: check the unit of time"
        )
