"""Read a solved process back as a policy in continuous ages, and say where the grid must be finer."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..models import Policy
from ..models.life import NEGLIGIBLE
from ..models.pieces import Array
from .crossings import (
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
from .grid import hard_nodes
from .process import Process
from .rates import COST, DECAY, DURATION

# A gap below this share of the terms that it sums is a tie.
_ROUNDING = 2e-14
# The best age to buy is fitted through values that differ by at least this share: seven clean digits.
_DISTINCT = 1e-9


@dataclass
class Bands:
    """One status: whether it is replaced at age 0, the switches from there on, and each node's sign."""

    replaced_first: bool
    switches: list[Switch]
    signs: Array

    def edges(self, until: float = math.inf) -> list[float]:
        """As `Policy` takes them. Two switches that met at one age enclose nothing."""
        edges = [0.0] if self.replaced_first else []
        for switch in self.switches:
            if switch.age < until:
                edges = edges[:-1] if edges and switch.age <= edges[-1] else [*edges, switch.age]
        return edges


@dataclass
class Reading:
    """The actions that are greedy for `gain` and `bias`, with each switch placed between the nodes.

    `base` is the grid before any refinement. `suspects` are cells that may hide a band of the other
    action. `unsettled` is the age from which the grid's end may have shaped the policy, if it has.
    """

    process: Process
    base: Array
    gain: float
    bias: Array
    suspects: list[Array] = field(default_factory=list)
    unsettled: float = math.inf

    def __post_init__(self) -> None:
        process = self.process
        self.ages, self.hard = process.steps.ages, set(hard_nodes(process.unit).tolist())
        self.sliver = np.append(self.ages[1:] - self.ages[:-1] <= SLIVER * self.ages[1:], False)
        self.q = [block.q_values(self.gain, self.bias) for block in process.actions]
        self.working = [self._working(place) for place in range(len(process.phases))]
        self.failed = {mode: self._failed(1 + place) for place, mode in enumerate(process.failed_modes)}
        self.purchase = self._purchase()
        self._check_end()

    @property
    def switches(self) -> list[Switch]:
        bands = [*self.working, *self.failed.values()]
        return [self.purchase, *(switch for each in bands for switch in each.switches)]

    @property
    def tail_rules(self) -> list[int]:
        """The rules that tie for best at the last node: none if it replaces."""
        for (value, size), phase in zip(self.q, self.process.phases, strict=False):
            if value[:, -1].argmin():
                keep = value[1:, -1]
                tied = np.flatnonzero(keep <= keep.min() + _ROUNDING * size[1:, -1])
                return (tied + (phase.rules.start or 0)).tolist()
        return []

    def reaches_tail(self, policy: Policy) -> bool:
        """Whether enough of an installed unit's weight gets past the settled ages to count."""
        unit, until = self.process.unit, min(self.unsettled, self.ages[-1])
        if policy.replace_at < until:
            return False
        ages = self.ages[(self.ages >= policy.buy_at) & (self.ages <= until)]
        replaced = np.all([policy.replaces_failed(ages[:-1], m) for m in range(len(unit.repairs))], axis=0)
        if unit.life.end < math.inf and replaced[-1:].all():
            return False
        decay = np.diff(unit.life.cumulative_hazard(ages))[replaced].sum()
        return decay + unit.discount_rate * (until - policy.buy_at) < NEGLIGIBLE

    def policy(self) -> Policy:
        """The policy up to where it is settled, with the actions there held for ever."""
        good = [bands.edges(self.unsettled) for bands in self.working]
        failed = {mode: bands.edges(self.unsettled) for mode, bands in self.failed.items()}
        return assemble(self.process, good, failed, self.purchase.age)

    def _working(self, place: int) -> Bands:
        ages, (value, size), block = self.ages, self.q[place], self.process.actions[place]
        stop, nodes = value[0], np.arange(len(ages))
        rule = 1 + value[1:].argmin(axis=0)
        gap, floor = value[rule, nodes] - stop, _ROUNDING * (size[0] + size[rule, nodes])
        cost, time = block.streams[COST, rule, nodes], block.streams[DURATION, rule, nodes]
        floor += self.sliver * 1e3 * (np.abs(cost) + abs(self.gain) * time)
        signs = signs_of(gap, floor)
        at_failure = self._last_repair() if place + 1 < len(self.process.phases) else None
        if at_failure is not None:  # where failures are too rare to move a value, ask about one failure
            signs = np.where((signs == 0) & ~self.sliver, signs_of(*at_failure), signs)
        first, turns = changes(signs, tie=-1)
        self.suspects.append(near_misses(ages, -gap, floor))
        if first < 0 and not turns:
            return Bands(False, [], signs)

        # Keeping is worth ever less as its end nears, so the gap only touches zero there. What crosses
        # zero is the margin: the cost, per unit time, of stopping one cell later.
        streams, onward = block.streams[:, 1:, :-1], block.onward[1:, :-1]
        later = np.where(onward > 0, onward * stop[1:], 0)
        delay = streams[COST] - self.gain * streams[DURATION] + later - stop[:-1]
        rule, nodes = delay.argmin(axis=0), nodes[:-1]
        time, centres = streams[DURATION, rule, nodes], centroids(ages, streams[DECAY, rule, nodes])
        margin, noise = delay[rule, nodes] / time, floor[:-1] / time
        dips = near_misses(centres, np.where((signs[:-1] > 0) & ~self.sliver[:-1], margin, 0), noise)
        self.suspects += [dips, dips + 1]

        switches = []
        for left, right in turns:
            if signs[left] > 0:
                switches.append(self._crossing(gap, floor, left, right, smooth_before=False))
                continue
            if at_failure is not None:
                near = slice(max(left - 1, 0), right + 2)
                if rising := [
                    pair
                    for pair in changes(signs_of(*at_failure)[near], 0)[1]
                    if at_failure[0][near][pair[0]] < 0
                ]:
                    switches.append(
                        self._crossing(*at_failure, near.start + rising[0][0], near.start + rising[0][1])
                    )
                    continue
            cells = [i for i in range(left, min(right + 1, len(margin))) if signs[i] or not self.sliver[i]]
            at = turn(margin[cells], 0, len(cells) - 1) if len(cells) > 1 else 0
            i, j = cells[at], cells[min(at + 1, len(cells) - 1)]
            if right == len(margin):
                switches.append(Switch(float(ages[-1]), 0.0, pinned=True))
            else:
                switches.append(zero_of_cells(ages, centres, margin, noise, (i, j), self.hard))
        return Bands(first > 0, switches, signs)

    def _last_repair(self) -> tuple[Array, Array]:
        """The gap, and its floor, of repairing one more failure before the phase that replaces."""
        steps, value = self.process.steps, self.q[1][0]
        events, hazards = steps.rates.per_failure(self.ages), self.process.unit.hazards(self.ages)
        hazards = np.nan_to_num(hazards, posinf=1e300) + 1e-300
        later = (1 - events[DECAY, 1]) * value.min(axis=0)
        replace, repair = events[COST] - self.gain * events[DURATION]
        shares, kept = hazards / hazards.sum(axis=0), value[1] < value[0]
        size = np.abs(replace) + np.abs(repair) + np.abs(later)
        floor = _ROUNDING * (shares * size).sum(axis=0) + 4 * abs(self._hub_residual())
        return (shares * (repair + later - replace)).sum(axis=0), np.where(kept, floor, math.inf)

    def _failed(self, place: int) -> Bands:
        (value, size), good = self.q[place], self.working[0]
        # One more greedy step on the working state makes a tie with replacing exact, for every method.
        block, working = self.process.actions[place], self.bias[1 : 1 + len(self.ages)]
        correction = self.q[0][0].min(axis=0) - working
        gap = value[1] + block.onward[1] * correction - value[0]
        residual = np.abs(correction[self.process.offered[0]]) + abs(self._hub_residual())
        floor = _ROUNDING * (size[0] + size[1] + self.q[0][1].min(axis=0)) + 4 * (
            np.abs(correction) + residual
        )
        signs = signs_of(gap, floor)
        # Repairing only to replace at once is no better than replacing.
        tied = (signs == 0) & (good.signs > 0)
        signs[tied] = 1
        first, turns = changes(signs, tie=1)
        self.suspects += [near_misses(self.ages, gap, floor), near_misses(self.ages, -gap, floor)]
        switches = []
        for left, right in turns:
            low, high = self.ages[max(left - 2, 0)], self.ages[min(right + 2, len(gap) - 1)]
            shared = [switch for switch in good.switches if low <= switch.age <= high]
            if (tied[left] or tied[right]) and shared:
                switches.append(min(shared, key=lambda switch: abs(switch.age - self.ages[right])))
            else:
                switches.append(self._crossing(gap, floor, left, right))
                if switches[-1].pinned:
                    age = switches[-1].age
                    switches[-1] = Switch(rounder(math.nextafter(age, 0), age), 0.0, pinned=True)
        return Bands(first > 0, switches, signs)

    def _crossing(
        self, gap: Array, floor: Array, left: int, right: int, smooth_before: bool = True
    ) -> Switch:
        i = turn(gap, left, right)
        if self.sliver[i]:
            return Switch(float(self.ages[i + 1]), 0.0, pinned=True)
        return zero(self.ages, gap, floor, i, smooth_before=smooth_before)

    def _hub_residual(self) -> float:
        return float(self.process.purchases.q_values(self.gain, self.bias)[0].min())

    def _purchase(self) -> Switch:
        offered = self.process.offered
        ages, best = self.ages[offered], 0
        if len(offered) > 1:
            value, size = self.process.purchases.q_values(self.gain, self.bias)
            first_step, nodes = value.argmin(axis=0), np.arange(len(offered))
            value, size = value[first_step, nodes], size[first_step, nodes]
            best = int(value.argmin())
            excess, floor = value - value[best], _ROUNDING * (size + size[best])
            self.suspects.append(offered[near_misses(ages, excess, floor)])
            tied = np.flatnonzero(excess <= floor).tolist()
            exact = [i for i in tied if ages[i] in self.hard]
            if not exact:
                return _vertex(ages, excess, best, _DISTINCT * size[best])
            best = exact[0]
            if best + 1 in exact and self.sliver[offered[best]]:
                best += rounder(ages[best], ages[best + 1]) > ages[best]
        node = offered[best]
        # A fixed age needs no finer cells, unless a unit costs nothing and is replaced without pause.
        if len(offered) == 1 and self.working[-1].signs[node] < 0:
            return Switch(float(ages[best]), 0.0, pinned=True)
        around = self.ages[max(node - 2, offered[0]) : node + 3]
        around = around[np.abs(around - ages[best]) > SLIVER * ages[best]] - ages[best]
        width = max(-around[around < 0].max(initial=-math.inf) if around[0] < 0 else 0, around[around > 0][0])
        return Switch(float(ages[best]), float(width), pinned=True)

    def _check_end(self) -> None:
        """The tail offers few actions, so a switch close to it may only show that it lacks the best."""
        near_end, bands = self.base[-3], [*self.working, *self.failed.values()]
        late = [switch.age for each in bands for switch in each.switches if switch.age >= near_end]
        contradicted = [
            any(each.signs[-1] == (1 if repairs[mode] else -1) for mode, each in self.failed.items())
            for repairs in self.process.steps.rates.rules[self.tail_rules]
        ]
        if contradicted and all(contradicted):
            late.append(self.ages[-1])
        if late:
            self.unsettled = min(near_end, *late)


def assemble(
    process: Process, good: list[list[float]], failed: dict[int, list[float]], buy_at: float
) -> Policy:
    """Make the policy from each phase's edges, and those of each mode that has a choice."""
    unit, repairs = process.unit, process.phases[0].rules.start == 1
    if len(good) == 1:
        by_mode = [failed.get(mode, [] if repairs else [0.0]) for mode in range(len(unit.repairs))]
        return Policy(good=good[0], failed=by_mode, buy_at=buy_at)
    until = Policy(good=good[0], buy_at=buy_at).replace_at
    if until == buy_at:
        return Policy(good=good[1], buy_at=buy_at)
    if until == math.inf:
        return Policy(failed=[], buy_at=buy_at)
    # The two phases find one age twice when the repairs go on to the planned replacement.
    until = next((age for age in good[1] if abs(age - until) <= 1e-7 * until), until)
    later = [age for age in good[1] if age > until]
    start = [until] if (len(good[1]) - len(later)) % 2 else []
    return Policy(good=[*start, *later], repair_until=until, buy_at=buy_at)


def _vertex(ages: Array, excess: Array, best: int, distinct: float) -> Switch:
    """The lowest point of a parabola through the best node and the nearest clearly worse ones."""
    worse = np.flatnonzero(excess > distinct)
    left, right = worse[worse < best].max(initial=0), worse[worse > best].min(initial=len(ages) - 1)
    before, after = ages[best] - ages[left], ages[right] - ages[best]
    fall, rise = excess[left] / before, excess[right] / after
    shift = (fall * after - rise * before) / (2 * (fall + rise))
    width = max(ages[best] - ages[best - 1], ages[best + 1] - ages[best])
    return Switch(float(ages[best] + (shift if math.isfinite(shift) else 0)), float(width))
