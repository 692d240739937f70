"""Condition-based maintenance: gamma-process wear, with the time to the next inspection as a decision.

A unit fails, and is replaced at once, when its wear reaches 1. Short of that, wear is seen only at an
inspection, after which the unit is replaced or the next inspection is booked.
"""

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from _evidence import long_run, never_falls, new_axes, options, report, report_limit, save
from scipy.integrate import quad_vec
from scipy.optimize import minimize_scalar
from scipy.special import gammainc

from mendp import mdp

HALVINGS = 20  # A simulated failure is timed to a millionth of its interval.


@dataclass(frozen=True)
class Machine:
    shape: float = 10  # The wear gained in a time t is gamma, with shape `shape * t` and this rate.
    rate: float = 10
    inspect: float = 0.2
    replace: float = 5
    breakdown: float = 20  # What a failure adds to a replacement.
    intervals: tuple[float, ...] = tuple(n / 50 for n in range(1, 41))

    def below(self, wear, time):
        """The chance of gaining less than this wear in this time."""
        return gammainc(self.shape * time, self.rate * wear)

    def uptime(self, room, interval):
        """The mean time to the next inspection or to failure, with this much wear left."""
        return quad_vec(lambda time: self.below(room, time), 0, interval)[0]


class Plan(NamedTuple):
    cost: float
    wait: np.ndarray  # Until the next inspection, at each node of wear. 0 is to replace.


def build(machine, cells):
    """A state is the node of the wear just seen. The last is a unit on the point of failing."""
    nodes = np.arange(cells + 1)
    wear = nodes / cells

    def tabulate(interval):
        # Sharing a gain between the two nodes around it keeps its mean, so the error is of order cells**-2.
        below, shape = machine.below(wear, interval), machine.shape * interval
        moment = np.diff(gammainc(shape + 1, machine.rate * wear)) * shape / machine.rate * cells
        chance = np.diff(below).clip(0)
        upper = (moment - nodes[:-1] * chance).clip(0, chance)
        return below, machine.uptime(wear, interval), chance - upper, upper

    tables = {interval: tabulate(interval) for interval in machine.intervals}

    def actions(node):
        yield 0, mdp.Action(machine.replace, {0: 1}, duration=0)
        room = cells - node
        for interval, (below, uptime, lower, upper) in tables.items() if room else ():
            fails = 1 - below[room]
            cost = below[room] * machine.inspect + fails * (machine.replace + machine.breakdown)
            chances = np.append(lower[:room], 0) + np.append(0, upper[:room])
            outcomes = dict(enumerate(chances.tolist(), start=node))
            outcomes[0] = outcomes.get(0, 0) + fails
            yield interval, mdp.Action(cost, outcomes, duration=uptime[room])

    return mdp.build(0, actions)


def solve(machine, cells):
    solution = mdp.solve(build(machine, cells))
    return Plan(solution.gain[0], np.array([solution.action(node) for node in range(cells + 1)]))


def structure(machine, plan):
    return {
        "replacement has a control limit in wear": never_falls(plan.wait == 0),
        "more wear never means a longer wait": never_falls(-plan.wait[plan.wait > 0]),
        "the longest interval on offer is not used": plan.wait.max() < max(machine.intervals),
    }


def events(machine, plan, copies, random):
    """The model in continuous time and wear, one decision at a time. Only the plan has a grid."""
    wear = np.zeros(copies)
    while True:
        time = plan.wait[np.rint(wear * (len(plan.wait) - 1)).astype(int)]
        later = wear + random.gamma(machine.shape * time, 1 / machine.rate)
        fails, renews = later >= 1, (later >= 1) | (time == 0)
        time[fails] = _time_of_failure(machine, wear[fails], later[fails], time[fails], random)
        yield np.where(renews, machine.replace + fails * machine.breakdown, machine.inspect), time
        wear = np.where(renews, 0, later)


def _time_of_failure(machine, low, high, span, random):
    """Bisect the path: the share of a gamma process's gain that falls in the first half of a span is beta."""
    start = 0
    for _ in range(HALVINGS):
        span = span / 2
        middle = low + (high - low) * random.beta(machine.shape * span, machine.shape * span)
        works = middle < 1
        low, high, start = np.where(works, middle, low), np.where(works, high, middle), start + works * span
    return start + span / 2


def simulate(machine, plan, copies=10_000, seed=0):
    return long_run(events(machine, plan, copies, np.random.default_rng(seed)), 400)


def periodic(machine, interval):
    """The least cost with a fixed interval and a control limit, by the renewal-reward theorem and no grid."""
    from scipy.stats import gamma

    counts = np.arange(1, 2 + gamma(machine.rate + 1).isf(1e-16) / (machine.shape * interval))
    seen = gamma(machine.shape * interval * counts, scale=1 / machine.rate)  # The wear at each inspection.

    def step(wear):
        works = machine.below(1 - wear, interval)
        cost = works * machine.inspect + (1 - works) * machine.breakdown
        return np.array([cost, machine.uptime(1 - wear, interval)])

    def cost_rate(limit):
        cost, time = step(0) + quad_vec(lambda wear: step(wear) * seen.pdf(wear).sum(), 0, limit)[0]
        return (machine.replace + cost) / time

    return minimize_scalar(cost_rate, bounds=(0, 1), method="bounded").fun


def draw(plan, path):
    figure, axes = new_axes(1)
    wear = np.linspace(0, 1, len(plan.wait))
    axes.fill_between(wear, plan.wait, step="mid", color="#009E73", label="keep, and inspect after this time")
    axes.fill_between(wear, plan.wait.max(), where=plan.wait == 0, color="#56B4E9", label="replace")
    axes.set(xlabel="wear seen (failure at 1)", ylabel="time to the next inspection", xlim=(0, 1), ylim=0)
    save(figure, axes.collections, path)


def main():
    given = options(__doc__, cells=160)
    machine = Machine()
    plan = solve(machine, given.cells)
    passed = report("Free intervals", plan.cost, structure(machine, plan), simulate(machine, plan))
    print(f"  first inspection after {plan.wait[0]:g}; replace from wear {np.mean(plan.wait[:-1] > 0):.3f}")

    fixed = [replace(machine, intervals=(interval,)) for interval in machine.intervals]
    best = min(fixed, key=lambda machine: solve(machine, given.cells).cost)
    costs = {cells: solve(best, cells).cost for cells in (10, 40, 160, 640)}
    report_limit(f"Best fixed interval, {best.intervals[0]:g}", periodic(best, *best.intervals), costs)
    if given.picture:
        draw(plan, given.picture)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
