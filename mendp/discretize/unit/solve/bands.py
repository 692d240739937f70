"""The bands of ages in which each action is best, read from the gaps between Q-values."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mendp.discretize.unit.cells.rates import COST, DECAY, DURATION
from mendp.discretize.unit.grid import hard_nodes
from mendp.discretize.unit.process import Process
from mendp.models.formulas.pieces import Array

from .crossings import (
    ROUNDING,
    SLIVER,
    Switch,
    centroids,
    changes,
    near_misses,
    rounder,
    signs_of,
    turn,
    zero,
    zero_of_cells,
)


class Gap(NamedTuple):
    """By node, what going on costs beyond replacing or stopping, and the rounding in that."""

    value: Array
    floor: Array

    @property
    def signs(self) -> Array:
        return signs_of(self.value, self.floor)


class Values:
    """The Q-values of a process under a gain and a bias: `q` has them, and their sizes, for each block."""

    def __init__(self, process: Process, gain: float, bias: Array) -> None:
        self.process, self.gain, self.bias = process, gain, bias
        self.ages, self.hard = process.steps.ages, set(hard_nodes(process.unit).tolist())
        self.sliver = np.append(self.ages[1:] - self.ages[:-1] <= SLIVER * self.ages[1:], False)
        self.q = [block.q_values(gain, bias) for block in process.actions]

    @cached_property
    def purchases(self) -> tuple[Array, Array]:
        return self.process.purchases.q_values(self.gain, self.bias)

    @property
    def residual(self) -> float:
        """By how much the method missed the equation of the purchase state, whose value is 0."""
        return abs(float(self.purchases[0].min()))


@dataclass(frozen=True)
class Bands:
    """One status: whether it is replaced at age 0, the switches from there on, and each node's sign.

    `suspects` are cells that may hide a band of the other action.
    """

    replaced_first: bool
    switches: list[Switch]
    signs: Array
    suspects: list[Array]

    def edges(self, until: float = math.inf) -> list[float]:
        """As `Policy` takes them. Two switches that met at one age enclose nothing."""
        edges = [0.0] if self.replaced_first else []
        for switch in self.switches:
            if switch.age < until:
                edges = edges[:-1] if edges and switch.age <= edges[-1] else [*edges, switch.age]
        return edges


def working_bands(values: Values, phase: int) -> Bands:
    """Where a working unit is kept, and where its phase stops."""
    ages, (value, size), streams = values.ages, values.q[phase], values.process.actions[phase].streams
    # Stopping is clearly best only if no rule ties with it, however large that rule's rounding.
    highest, lowest = (value[1:] + side * ROUNDING * size[1:] for side in (1, -1))
    rule = np.where(highest.min(axis=0) < value[0], highest.argmin(axis=0), lowest.argmin(axis=0))
    best = (1 + rule, np.arange(len(ages)))
    step = np.abs(streams[COST][best]) + abs(values.gain) * streams[DURATION][best]
    floor = ROUNDING * (size[0] + size[best]) + np.where(values.sliver, 1e3 * step, 0)
    gap = Gap(value[best] - value[0], floor)
    signs, last_repair = gap.signs, None
    if phase + 1 < len(values.process.phases):  # where failures are too rare to move a value, ask about one
        last_repair = _last_repair(values)
        signs = np.where((signs == 0) & ~values.sliver, last_repair.signs, signs)
    first, turns = changes(signs, tie=-1)
    suspects = [near_misses(ages, -gap.value, gap.floor)]
    if first < 0 and not turns:
        return Bands(False, [], signs, suspects)

    centres, margin = _margin(values, phase, gap.floor)
    dips = near_misses(
        centres, np.where((signs[:-1] > 0) & ~values.sliver[:-1], margin.value, 0), margin.floor
    )
    switches = []
    for left, right in turns:
        if signs[left] > 0:
            switches.append(_crossing(values, gap, left, right, smooth_before=False))
        elif last_repair is not None and (pair := _rise_near(last_repair, left, right)):
            switches.append(_crossing(values, last_repair, *pair))
        elif right == len(centres):
            switches.append(Switch(float(ages[-1]), 0.0, pinned=True))
        else:
            cells = [i for i in range(left, right + 1) if signs[i] or not values.sliver[i]]
            at = turn(margin.value[cells], 0, len(cells) - 1)
            switches.append(zero_of_cells(ages, centres, *margin, (cells[at], cells[at + 1]), values.hard))
    return Bands(first > 0, switches, signs, [*suspects, dips, dips + 1])


def failed_bands(values: Values, block: int, working: Bands) -> Bands:
    """Where a unit that failed in one mode is repaired, and where it is replaced."""
    ages, (value, size), process = values.ages, values.q[block], values.process
    # One more greedy step on the working state makes a tie with replacing exact, for every method.
    correction = values.q[0][0].min(axis=0) - values.bias[1 : 1 + len(ages)]
    missed = np.abs(correction) + abs(correction[process.offered[0]]) + values.residual
    gap = Gap(
        value[1] + process.actions[block].onward[1] * correction - value[0],
        ROUNDING * (size[0] + size[1] + values.q[0][1].min(axis=0)) + 4 * missed,
    )
    # Repairing only to replace at once is no better than replacing, so the two statuses switch together.
    # That holds from the start of a band. A gap that only fades into rounding later keeps its sign.
    nodes, replaced = np.arange(len(ages)), working.signs > 0
    last_kept, last_clear = (
        np.maximum.accumulate(np.where(where, nodes, -1))
        for where in (working.signs < 0, replaced & (gap.signs != 0))
    )
    tied = replaced & (last_clear <= last_kept)
    signs = np.where(tied, 1, gap.signs)
    first, turns = changes(signs, tie=1)
    switches = []
    for left, right in turns:
        low, high = ages[max(left - 2, 0)], ages[min(right + 2, len(ages) - 1)]
        shared = [switch for switch in working.switches if low <= switch.age <= high]
        if (tied[left] or tied[right]) and shared:
            switches.append(min(shared, key=lambda switch: abs(switch.age - ages[right])))
        elif (switch := _crossing(values, gap, left, right)).pinned:
            switches.append(Switch(rounder(math.nextafter(switch.age, 0), switch.age), 0.0, pinned=True))
        else:
            switches.append(switch)
    return Bands(
        first > 0, switches, signs, [near_misses(ages, side * gap.value, gap.floor) for side in (1, -1)]
    )


def _margin(values: Values, phase: int, floor: Array) -> tuple[Array, Gap]:
    """Each cell's centre, and the cost per unit time of stopping at its end and not at its start.

    Keeping is worth ever less as its end nears, so the gap only touches zero there. The margin crosses it.
    """
    block, stop = values.process.actions[phase], values.q[phase][0][0]
    streams, onward = block.streams[:, 1:, :-1], block.onward[1:, :-1]
    later = np.where(onward > 0, onward * stop[1:], 0)
    delay = streams[COST] - values.gain * streams[DURATION] + later - stop[:-1]
    best = (delay.argmin(axis=0), np.arange(len(stop) - 1))
    time = streams[DURATION][best]
    return centroids(values.ages, streams[DECAY][best]), Gap(delay[best] / time, floor[:-1] / time)


def _last_repair(values: Values) -> Gap:
    """The gap of repairing one more failure before the phase that replaces, where that phase keeps."""
    process, (stop, keep) = values.process, values.q[1][0]
    events = process.steps.rates.per_failure(values.ages)
    hazards = np.nan_to_num(process.unit.hazards(values.ages), posinf=1e300) + 1e-300
    shares, later = hazards / hazards.sum(axis=0), (1 - events[DECAY, 1]) * np.minimum(stop, keep)
    replace, repair = events[COST] - values.gain * events[DURATION]
    size = (shares * (np.abs(replace) + np.abs(repair) + np.abs(later))).sum(axis=0)
    # A repair that is no dearer than the failure, and leaves a unit worth keeping, is better by any margin.
    evident = (repair <= replace).all(axis=0) & (later < 0).all(axis=0)
    floor = np.where(evident, 0, ROUNDING * size + 4 * values.residual)
    return Gap((shares * (repair - replace + later)).sum(axis=0), np.where(keep < stop, floor, math.inf))


def _rise_near(gap: Gap, left: int, right: int) -> tuple[int, int] | None:
    start = max(left - 1, 0)
    pairs = [(start + i, start + j) for i, j in changes(gap.signs[start : right + 2], tie=0)[1]]
    return next((pair for pair in pairs if gap.value[pair[0]] < 0), None)


def _crossing(values: Values, gap: Gap, left: int, right: int, smooth_before: bool = True) -> Switch:
    i = turn(gap.value, left, right)
    if values.sliver[i]:
        return Switch(float(values.ages[i + 1]), 0.0, pinned=True)
    return zero(values.ages, *gap, i, smooth_before=smooth_before)
