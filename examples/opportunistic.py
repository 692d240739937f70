"""Opportunistic replacement: several units share a set-up cost.

A failed unit is replaced at once. Each visit costs the set-up however many units it replaces, so
replacing one is an opportunity to replace another. `--cells 100` gives over a million states.
"""

import math
import sys
import time
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from _evidence import long_run, never_falls, new_axes, options, paint, report, report_limit, save

import mendp
from mendp import mdp

FAILED = -1  # In place of an age. As an index it comes after the oldest.


@dataclass(frozen=True)
class Plant:
    lives: tuple[mendp.Life, ...] = (mendp.Weibull(3, 1), mendp.Weibull(3, 1.2), mendp.Weibull(4, 1.4))
    setup: float = 1.5
    replace: float = 2  # For each unit.
    breakdown: float = 10  # What a failure adds.
    oldest: float = 1.25  # The grid ends at this age.


class Plan(NamedTuple):
    cost: float
    replaces: np.ndarray  # [node of the first unit's age, ..., node of the last's, unit]
    states: int


def build(plant, cells):
    """A state is the node of each unit's age. An action says of each unit whether it is replaced."""
    step = plant.oldest / cells
    nodes = step * np.arange(cells + 1)
    hazards = [np.diff(life.cumulative_hazard(nodes)).tolist() for life in plant.lives]
    nothing, *visits = product((False, True), repeat=len(plant.lives))
    prices = {visit: plant.setup + plant.replace * sum(visit) for visit in visits}

    def run(ages):
        """Until the next node or the first failure, with each hazard at its mean over the cell."""
        risks = [hazard[age] for hazard, age in zip(hazards, ages, strict=True)]
        fails = -math.expm1(-sum(risks))
        share = fails / sum(risks) if fails else 1
        older = tuple(age + 1 for age in ages)
        outcomes = [(older, 1 - fails)]
        # A failure comes in mid-cell: half at each end keeps the mean, so the error is of order step**2.
        for (unit, risk), end in product(enumerate(risks), (ages, older)):
            outcomes.append(((*end[:unit], FAILED, *end[unit + 1 :]), risk * share / 2))
        return mdp.Action(fails * plant.breakdown, outcomes, duration=step * share)

    def actions(ages):
        if FAILED not in ages and cells not in ages:
            yield nothing, run(ages)
        for visit, price in prices.items():
            after = tuple([0 if renew else age for renew, age in zip(visit, ages, strict=True)])
            if FAILED not in after and cells not in after and after != ages:
                yield visit, mdp.Action(price, {after: 1}, duration=0)

    return mdp.build((0,) * len(plant.lives), actions, max_states=(cells + 2) ** len(plant.lives))


def solve(plant, cells):
    model = build(plant, cells)
    solution = mdp.solve(model, reference=0)
    units = len(plant.lives)
    replaces = np.ones((cells + 2,) * units + (units,), bool)  # In states that cannot occur too.
    for ages in model.states:
        replaces[ages] = solution.action(ages)
    return Plan(solution.gain[0], replaces, model.n_states)


def structure(plan):
    units = range(plan.replaces.shape[-1])
    working = plan.replaces[(slice(-2),) * len(units)]  # Less the grid's end and the failed.
    own = [np.moveaxis(working[..., unit], unit, -1) for unit in units]
    return {
        "each unit has a control limit in its own age": all(map(never_falls, own)),
        "replacing all has a monotone boundary": all(never_falls(working.all(-1), unit) for unit in units),
        "the end of the grid forces no replacement": all(table[..., -1].all() for table in own),
    }


def events(plant, plan, copies, random):
    """The model in continuous time. The plan is read at each failure, and a cell's time after each event."""
    step = plant.oldest / (len(plan.replaces) - 2)
    ages = np.zeros((copies, len(plant.lives)))
    spans = np.empty_like(ages)
    renew = np.ones(ages.shape, bool)
    while True:
        for unit, life in enumerate(plant.lives):
            spans[renew[:, unit], unit] = life.age_at(random.exponential(size=renew[:, unit].sum()))
        left = spans - ages
        elapsed = np.minimum(left.min(axis=1), step)
        failed = left <= elapsed[:, None]
        ages += elapsed[:, None]
        renew = plan.replaces[tuple(np.where(failed, FAILED, np.rint(ages / step).astype(int)).T)]
        own = plant.replace * renew + plant.breakdown * failed
        yield plant.setup * renew.any(axis=1) + own.sum(axis=1), elapsed
        ages[renew] = 0


def simulate(plant, plan, copies=2000, seed=0):
    return long_run(events(plant, plan, copies, np.random.default_rng(seed)), 40 * len(plan.replaces))


def separately(plant):
    """The cost if each unit follows its own best age replacement, and pays for its own visits."""
    units = (mendp.Unit(life, plant.setup + plant.replace, breakdown=plant.breakdown) for life in plant.lives)
    return sum(mendp.solve(unit).cost for unit in units)


def draw(plant, plan, path):
    figure, panels = new_axes(2)
    ages = np.linspace(0, plant.oldest, len(plan.replaces) - 2, endpoint=False)
    for axes, (title, third) in zip(
        panels, {"Unit 3 is new": 0, "Unit 3 has failed": FAILED}.items(), strict=True
    ):
        first, second = np.moveaxis(plan.replaces[:-2, :-2, third, :2], -1, 0)
        regions = {"keep both": ~first, "replace 1": first, "replace 2": second, "both": first & second}
        legend = paint(axes, ages, ages, regions)
        axes.set(title=title, xlabel="age of unit 1", ylabel="age of unit 2")
    save(figure, legend, path)


def main():
    given = options(__doc__, cells=30)
    plant = Plant()
    start = time.perf_counter()
    plan = solve(plant, given.cells)
    print(f"{plan.states:,} states built, solved and read back in {time.perf_counter() - start:.1f} s")
    passed = report("Three units", plan.cost, structure(plan), simulate(plant, plan))
    print(f"Each on its own: {separately(plant):.5f}")

    free = replace(plant, lives=plant.lives[:2], setup=0)
    costs = {cells: solve(free, cells).cost for cells in (10, 40, 160)}
    report_limit("Two units with no set-up cost", separately(free), costs)
    if given.picture:
        draw(plant, plan, given.picture)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
