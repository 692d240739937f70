"""The bands of ages in which each action is best, read from the gaps between Q-values.

A gap is what going on costs beyond stopping, so it is positive where a unit is replaced.
"""

import math
from typing import NamedTuple

import numpy as np

from mendp.discretize.unit.cells.rates import COST, DECAY, DURATION, mode_shares
from mendp.discretize.unit.process import ONWARD
from mendp.models.formulas.pieces import Array

from . import crossings
from .crossings import GAP_ROUNDING, Gap, Switch, changes, near_misses
from .values import Values


class Bands(NamedTuple):
    """One status: whether it is replaced at age 0, the switches from there on, and each node's sign.

    `suspects` are cells that may hide a band of the other action.
    """

    replaced_first: bool
    switches: list[Switch]
    signs: Array
    suspects: list[Array]

    def edges(self, until: float) -> list[float]:
        """As `Policy` takes them. Two switches that met at one age enclose nothing."""
        edges = [0.0] if self.replaced_first else []
        for age in (switch.age for switch in self.switches if switch.age < until):
            edges = edges[:-1] if edges and age <= edges[-1] else [*edges, age]
        return edges


def working_bands(values: Values, phase: int) -> Bands:
    """Where a working unit is kept, and where its phase stops."""
    ages, (value, noise), table = values.ages, values.q[phase], values.process.actions[phase]
    # Stopping is clearly best only if no rule ties with it, however large that rule's rounding.
    highest, lowest = value[1:] + noise[1:], value[1:] - noise[1:]
    rule = np.where(highest.min(axis=0) < value[0], highest.argmin(axis=0), lowest.argmin(axis=0))
    best = (1 + rule, np.arange(len(ages)))
    # Across a break, only a jump that is far larger than the step itself counts.
    step = np.where(values.at_break, np.abs(table[COST][best]) + abs(values.gain) * table[DURATION][best], 0)
    gap = Gap(value[best] - value[0], noise[0] + noise[best] + 1000 * step)
    signs, last_repair = gap.signs, None
    if phase + 1 < len(values.process.phases):  # where failures are too rare to move a value, ask about one
        last_repair = _last_repair(values)
        signs = np.where((signs == 0) & ~values.at_break, last_repair.signs, signs)
    first, turns = changes(signs, tie=-1)
    suspects = [near_misses(ages, -gap.value, gap.noise)]
    if first < 0 and not turns:
        return Bands(False, [], signs, suspects)

    centres, margin = _margin(values, phase, gap.noise)
    dips = near_misses(
        centres, np.where(((signs > 0) & ~values.at_break)[:-1], margin.value, 0), margin.noise
    )
    switches = []
    for left, right in turns:
        if signs[left] > 0:
            switches.append(_crossing(values, gap, left, right, smooth_before=False))
        elif last_repair is not None and (pair := _rise_near(last_repair, left, right)):
            switches.append(_crossing(values, last_repair, *pair))
        elif right == len(centres):
            switches.append(Switch(float(ages[-1]), on_node=True))
        else:
            cells = [i for i in range(left, right + 1) if signs[i] or not values.at_break[i]]
            switches.append(crossings.zero_of_means(ages, centres, margin, cells, values.corners))
    return Bands(first > 0, switches, signs, [*suspects, dips, dips + 1])


def failed_bands(values: Values, block: int, working: Bands) -> Bands:
    """Where a unit that failed in one mode is repaired, and where it is replaced."""
    ages, (value, noise), process = values.ages, values.q[block], values.process
    # One more greedy step on the working state makes a tie with replacing exact, for every method.
    correction = values.q[0][0].min(axis=0) - values.bias[1 : 1 + len(ages)]
    missed = np.abs(correction) + abs(correction[process.offered[0]]) + values.residual
    repair = value[1] + process.actions[block][ONWARD, 1] * correction
    gap = Gap(repair - value[0], noise[0] + noise[1] + values.q[0][1].min(axis=0) + 4 * missed)
    # Repairing only to replace at once is no better than replacing, so the two statuses switch together.
    # That holds from the start of a band. A gap that only fades into rounding later keeps its sign.
    nodes, replaced = np.arange(len(ages)), working.signs > 0
    last_kept = np.maximum.accumulate(np.where(working.signs < 0, nodes, -1))
    last_clear = np.maximum.accumulate(np.where(replaced & (gap.signs != 0), nodes, -1))
    tied = replaced & (last_clear <= last_kept)
    signs = np.where(tied, 1, gap.signs)
    (first, turns), switches = changes(signs, tie=1), []
    for left, right in turns:
        low, high = ages[max(left - 2, 0)], ages[min(right + 2, len(ages) - 1)]
        shared = [switch for switch in working.switches if low <= switch.age <= high]
        if (tied[left] or tied[right]) and shared:
            switch = min(shared, key=lambda switch: abs(switch.age - ages[right]))
        elif (switch := _crossing(values, gap, left, right)).on_node:
            switch = switch._replace(age=crossings.as_written(math.nextafter(switch.age, 0), switch.age))
        switches.append(switch)
    suspects = [near_misses(ages, side * gap.value, gap.noise) for side in (1, -1)]
    return Bands(first > 0, switches, signs, suspects)


def _margin(values: Values, phase: int, noise: Array) -> tuple[Array, Gap]:
    """Each cell's centre, and the cost per unit time of stopping at its end and not at its start.

    Keeping is worth ever less as its end nears, so the gap only touches zero there. The margin crosses it.
    """
    keep, stop = values.process.actions[phase][:, 1:, :-1], values.q[phase][0][0]
    # The value of stopping may dwarf what a cell adds, so its change is taken before the two are summed.
    moved = np.where(keep[ONWARD] > 0, keep[ONWARD] * np.diff(stop), 0) + np.expm1(-keep[DECAY]) * stop[:-1]
    delay = keep[COST] - values.gain * keep[DURATION] + moved
    best = (delay.argmin(axis=0), np.arange(len(stop) - 1))
    time = keep[DURATION][best]
    return crossings.centroids(values.ages, keep[DECAY][best]), Gap(delay[best] / time, noise[:-1] / time)


def _last_repair(values: Values) -> Gap:
    """The gap of repairing one more failure before the phase that replaces, where that phase keeps."""
    process, (stop, keep) = values.process, values.q[1][0]
    events = process.steps.rates.per_failure(process.steps.failing_ages)
    shares = mode_shares(process.unit, np.maximum(values.ages, values.ages[1]))  # at 0 they may be 0 / 0
    later = (1 - events[DECAY, 1]) * np.minimum(stop, keep)
    replace, repair = events[COST] - values.gain * events[DURATION]
    size = (shares * (np.abs(replace) + np.abs(repair) + np.abs(later))).sum(axis=0)
    # A repair that is no dearer than the failure, and leaves a unit worth keeping, is better by any margin.
    evident = (repair <= replace).all(axis=0) & (later < 0).all(axis=0)
    noise = np.where(evident, 0, GAP_ROUNDING * size + 4 * values.residual)
    return Gap((shares * (repair - replace + later)).sum(axis=0), np.where(keep < stop, noise, math.inf))


def _rise_near(gap: Gap, left: int, right: int) -> tuple[int, int] | None:
    start = max(left - 1, 0)
    pairs = [(start + i, start + j) for i, j in changes(gap.signs[start : right + 2])[1]]
    return next((pair for pair in pairs if gap.value[pair[0]] < 0), None)


def _crossing(values: Values, gap: Gap, left: int, right: int, smooth_before: bool = True) -> Switch:
    i = crossings.sign_change(gap.value, left, right)
    if values.at_break[i]:
        return Switch(float(values.ages[i + 1]), on_node=True)
    return crossings.zero(values.ages, gap, i, smooth_before=smooth_before)
