"""Imperfect repair: Kijima's virtual age, types I and II.

A unit fails with the hazard of its virtual age. A repair leaves a share of the age gained since the last
repair (type I) or of the whole virtual age (type II). When should it be replaced, working or failed?
"""

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from _evidence import long_run, never_falls, new_axes, options, paint, report, report_limit, save

import mendp
from mendp import mdp

LIFE = mendp.Weibull(shape=3, scale=1)


@dataclass(frozen=True)
class Machine:
    kind: int = 1  # Kijima's type, 1 or 2.
    share: float = 0.6  # Of the age that a repair leaves: 0 is as good as new, 1 a minimal repair.
    life: mendp.Life = LIFE
    replace: float = 6
    breakdown: float = 2  # What a failure adds to a replacement.
    repair: float = 4
    oldest: float = 2  # The grid ends at this virtual age.

    def __post_init__(self):
        if self.kind not in (1, 2) or not 0 <= self.share <= 1:
            raise ValueError("kind must be 1 or 2, and share from 0 to 1")


class Plan(NamedTuple):
    """Whether to replace, by [node of the age after the last repair, cell of the age now]."""

    cost: float
    working: np.ndarray
    failed: np.ndarray


def build(machine, cells):
    """A state is (status, node after the last repair, cell now). Type II has no need of the second."""
    step = machine.oldest / cells
    starts = step * np.arange(cells)
    points, weights = np.polynomial.legendre.leggauss(8)
    hazard = machine.life.cumulative_hazard
    survives = np.exp(hazard(starts) - hazard(starts + step))
    lasts = np.exp(hazard(starts) - hazard(starts + step * (points[:, None] + 1) / 2)).T @ weights * step / 2
    new = {("working", 0, 0): 1}

    def repaired(base, now):
        # Sharing an age between the two nodes around it keeps its mean, so the error is of order step**2.
        node, part = divmod(base + machine.share * (now + 0.5 - base), 1)
        for age, chance in (int(node), 1 - part), (int(node) + 1, part):
            yield ("working", age if machine.kind == 1 else 0, age), chance

    def actions(state):
        status, base, now = state
        if status == "failed":
            yield "repair", mdp.Action(machine.repair, repaired(base, now), duration=0)
            yield "replace", mdp.Action(machine.replace + machine.breakdown, new, duration=0)
            return
        if now < cells:
            outcomes = {("working", base, now + 1): survives[now], ("failed", base, now): 1 - survives[now]}
            yield "keep", mdp.Action(0, outcomes, duration=lasts[now])
        yield "replace", mdp.Action(machine.replace, new, duration=0)

    return mdp.build(("working", 0, 0), actions)


def solve(machine, cells):
    solution = mdp.solve(build(machine, cells))
    bases = 1 + max(base for _, base, now in solution.model.states if now < cells)
    tables = {status: np.zeros((bases, cells), bool) for status in ("working", "failed")}
    for state in solution.model.states:
        status, base, now = state
        if now < cells:
            tables[status][base, now] = solution.action(state) == "replace"
    return Plan(solution.gain[0], **tables)


def structure(plan):
    both = np.array([plan.working, plan.failed])
    claims = {
        "replacement has a control limit in virtual age": never_falls(both),
        "the end of the grid forces no replacement": bool(plan.working[:, -1].all()),
    }
    if len(plan.working) > 1:
        cannot_occur = np.tri(*plan.working.shape, -1, dtype=bool)  # Younger than the last repair left it.
        claims["no limit rises with the age after the last repair"] = never_falls(both | cannot_occur, axis=1)
    return claims


def events(machine, plan, copies, random):
    """The model in continuous time, from one failure or replacement to the next. Only the plan has a grid."""
    life, (bases, cells) = machine.life, plan.working.shape
    step = machine.oldest / cells
    limits = np.where(plan.working.any(axis=1), step * plan.working.argmax(axis=1), machine.oldest)
    age = np.zeros(copies)
    while True:
        base = np.minimum(np.rint(age / step).astype(int), bases - 1)
        failure = life.age_at(life.cumulative_hazard(age) + random.exponential(size=copies))
        due = np.maximum(limits[base], age)
        end, fails = np.minimum(failure, due), failure < due
        repairs = fails & ~plan.failed[base, np.minimum((end / step).astype(int), cells - 1)]
        yield np.where(repairs, machine.repair, machine.replace + fails * machine.breakdown), end - age
        left = age + machine.share * (end - age) if machine.kind == 1 else machine.share * end
        age = np.where(repairs, left, 0)


def simulate(machine, plan, copies=10_000, seed=0):
    return long_run(events(machine, plan, copies, np.random.default_rng(seed)), 200)


def draw(machine, plans, path):
    figure, panels = new_axes(2)
    for axes, (name, plan) in zip(panels, plans.items(), strict=True):
        cells = plan.working.shape[1]
        ages = np.linspace(0, machine.oldest, cells + 1)
        occurs = np.triu(np.ones((cells, cells), bool))
        rows = np.minimum(np.arange(cells), len(plan.working) - 1)
        regions = {
            "repair a failure": occurs,
            "replace at a failure": occurs & plan.failed[rows],
            "replace now": occurs & plan.working[rows],
        }
        legend = paint(axes, ages, ages, regions)
        axes.set(title=name, xlabel="virtual age after the last repair", ylabel="virtual age now")
    save(figure, legend, path)


def main():
    given = options(__doc__, cells=160)
    plans, passed = {}, True
    for name, machine in ("Type I", Machine(kind=1)), ("Type II", Machine(kind=2)):
        plan = plans[name] = solve(machine, given.cells)
        passed &= report(name, plan.cost, structure(plan), simulate(machine, plan))
        mistaken = simulate(machine, solve(replace(machine, kind=2, share=1), given.cells))
        print(f"  the plan for minimal repair would cost {mistaken.cost:.3f}")

    minimal = replace(machine, share=1)
    unit = mendp.Unit(minimal.life, minimal.replace, breakdown=minimal.breakdown, repair=minimal.repair)
    costs = {cells: solve(minimal, cells).cost for cells in (10, 40, 160, 640)}
    report_limit("Minimal repair, the (t,T) policy", mendp.solve(unit).cost, costs)
    if given.picture:
        draw(machine, plans, given.picture)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
