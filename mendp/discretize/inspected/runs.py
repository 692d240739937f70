"""A short rule for readings that may be wrong, which goes by the last few of them."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from mendp.models.inspected import Decision, InspectedUnit, Plan
from mendp.models.inspected.policy import REPLACE

from .beliefs import Lattice, fits, last_age
from .noisy import OnBeliefs
from .rule import CrewRule, rounded, uninspected

_LONGEST_RUN = 4
# A count of steps is rounded to so many decimals, so that an age limit on an inspection is not missed.
_DIGITS = 6
# A rule is priced to about this share, and a clause must save that share to be worth its words.
_PRICED, _WORTH_SAYING = 1e-5, 1e-3
# The intervals that are tried, as multiples of the plan's first wait.
_INTERVALS = np.exp2(np.arange(-8, 3) / 4)
# So many age limits are tried, of those that come within so many inspections.
_AGE_LIMITS, _MAX_INSPECTIONS = 24, 200


@dataclass(frozen=True)
class RunRule:
    """Inspect at an `interval`, and replace on a `trigger` or at the age `limit`.

    The trigger is (single, run, length): one reading as bad as `single`, or `length` in a row as bad as
    `run`. Readings are ranked from 0, the best, and a rank beyond the worst is never reached. During a run,
    inspections come `sooner` times as soon, or at once if that is infinite.
    """

    trigger: tuple[int, int, int]
    interval: float
    sooner: float = 1
    limit: float = math.inf

    @property
    def clauses(self) -> int:
        """How many it has beyond the plainest rule's."""
        return (self.trigger[2] > 1) + (self.sooner > 1) + (self.limit < math.inf)

    @property
    def step(self) -> float:
        """The time of which each wait before an inspection is a multiple."""
        return self.interval / self.sooner or self.interval

    def plan(self, unit: InspectedUnit) -> Plan:
        """A node for each length of the run so far and, under an age limit, for each age."""
        (single, run, length), ranks, step = self.trigger, ranks_of(unit), self.step
        nodes: list[tuple[int, int] | None] = [(0, 0)]
        numbers, decisions, successors = {nodes[0]: 0}, [], []
        for node in nodes:
            steps, streak = node or (0, 0)
            wait = round(self.interval / (self.sooner if streak else 1) / step)
            left = self.limit - steps * step
            steps_left = round(left / step, _DIGITS)
            if node is None or steps_left <= 0:
                decision = REPLACE
            elif unit.every is None and steps_left <= wait:
                decision = Decision(left, replace=True)
            else:
                decision = Decision(wait * step)
            onward = []
            for rank in ranks:
                further = streak + 1 if rank >= run else 0
                ends = decision.replace or rank >= single or further >= length
                after = None if ends else ((steps + wait) * (self.limit < math.inf), further)
                if after not in numbers:
                    numbers[after] = len(nodes)
                    nodes.append(after)
                onward.append(numbers[after])
            decisions.append(decision)
            successors.append(onward)
        waits, replaces = map(np.array, zip(*decisions, strict=True))
        return Plan(waits, replaces, np.array(successors))

    def describe(self, unit: InspectedUnit) -> str:
        """The rule in words."""
        (single, run, length), units = self.trigger, unit.units
        if unit.every is None and self.limit <= self.interval:
            return uninspected(unit, Decision(self.limit, replace=True)) or ""
        names = [name for _, name in sorted(zip(ranks_of(unit), unit.reading_names, strict=True))]
        when, causes = f"inspect every {units.span(self.interval)}", []
        if self.sooner > 1:
            suspect = " or ".join(names[run:single])
            soon = units.span(self.step) if self.sooner < math.inf else "again at once"
            when += f", but {soon} after a reading of {suspect}"
        if names[single:]:
            causes.append(f"at a reading of {' or '.join(names[single:])}")
        if names[run:]:
            causes.append(f"after {length} readings in a row of {' or '.join(names[run:single])}")
        if self.limit < math.inf:
            causes.append(f"at {units.age(self.limit)}")
        return f"{when}; replace {', or '.join(causes) or 'only at failure'}"


def run_rule(found: OnBeliefs) -> CrewRule:
    """Improve each part of the rule in turn, from a plain rule and from a patient one."""
    grid, unit = found.lattice.grid, found.lattice.grid.unit
    first = Decision(float(found.plan.waits[0]), bool(found.plan.replaces[0]))
    if words := uninspected(unit, first):
        return CrewRule(words, found.cost, found.plan)
    oldest, worst = min(last_age(grid, _PRICED), grid.nodes[-1]), len(unit.reading_names)
    lattice = cache(lambda step: Lattice(grid, step, oldest))
    cost = cache(lambda rule: lattice(rule.step).costs(rule.plan(unit))[0])

    def merit(rule: RunRule) -> float:
        too_fine = not fits(grid, rule.step, oldest)
        if too_fine or _MAX_INSPECTIONS * rule.interval < rule.limit < math.inf:
            return math.inf
        return cost(rule) * (1 + _WORTH_SAYING * rule.clauses)

    options, ends = _options(unit, first.wait, grid.span), []
    for trigger in {(worst - 1, worst, 1), (worst, max(worst // 2, 1), 2)} & {*options["trigger"]}:
        rule, before = RunRule(trigger, unit.every or rounded(first.wait)), None
        while rule != before:
            before = rule
            for name, values in options.items():
                rule = min([rule, *(dataclasses.replace(rule, **{name: each}) for each in values)], key=merit)
        ends.append(rule)
    rule = min(ends, key=merit)
    return CrewRule(rule.describe(unit), cost(rule), rule.plan(unit))


def _options(unit: InspectedUnit, first_wait: float, span: float) -> dict[str, list[Any]]:
    """The values that are tried for each part of a rule."""
    worst, ages = len(unit.reading_names), span * (np.arange(1, _AGE_LIMITS + 1) / _AGE_LIMITS) ** 2
    triggers = [(single, worst, 1) for single in range(worst + 1)]
    for length in range(2, _LONGEST_RUN + 1):
        triggers += [(single, run, length) for single in range(worst + 1) for run in range(1, single)]
    if unit.every is not None:
        return {"limit": [math.inf, *(np.ceil(ages / unit.every) * unit.every).tolist()], "trigger": triggers}
    intervals = [*map(rounded, first_wait * _INTERVALS)]
    return {
        "sooner": [1, 2, 4, math.inf],
        "limit": [math.inf, *map(rounded, ages)],
        "interval": intervals,
        "trigger": triggers,
    }


def ranks_of(unit: InspectedUnit) -> list[int]:
    """The rank of each reading, by the mean grade of the units that give it if all grades are as common."""
    chances = np.array(unit.readings)
    grade = np.arange(len(chances)) @ chances / np.maximum(chances.sum(axis=0), np.finfo(float).tiny)
    return np.argsort(np.argsort(grade, kind="stable")).tolist()
