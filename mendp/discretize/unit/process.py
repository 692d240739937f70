"""The way there and the way back: steps to a semi-Markov model, and its solution to Q-values by age.

State 0 is the purchase, with an action for each age on offer and each first step from it. Then come
the working unit's states, a node each, and the failed unit's, a node and repairable mode each.

A working unit is replaced, or kept through the cell under a rule that says which failures in it
are repaired. Settling that at the cell's start is what makes the model exact for any number of modes.
A failed unit at a node is repaired, and works on from that node, or is replaced.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp import mdp
from mendp.models import Unit
from mendp.models.errors import InfiniteCostError
from mendp.models.formulas.pieces import Array

from .cells.rates import COST, DECAY, DURATION, RENEWAL, Rule, every_rule
from .cells.steps import Steps

PURCHASE = 0
# A unit that resells at its price could be bought and sold in ever less time, at a cost rate that is all
# rounding. So the model charges at least this share of a typical sum for doing so.
_LEAST_LOSS = 1e-10


@dataclass(frozen=True)
class Phase:
    """A chain of working states: the rules that it may keep under, and how it may stop.

    A class that repairs first and replaces later needs a memory, so it has two phases, and stopping
    the first one starts the second.
    """

    rules: slice
    may_stop: bool


def phases_of(unit: Unit) -> tuple[list[Rule], list[Phase]]:
    """The rules that the unit's class of policies needs, and its phases."""
    if unit.within is None:
        return every_rule(unit), [Phase(slice(None), True)]
    never, always = (False,) * len(unit.repairs), (True,) * len(unit.repairs)
    replacing = Phase(slice(0, 1), unit.within in ("age", "(t,T)"))
    if unit.within in ("age", "run-to-failure") or not unit.repairable:
        return [never], [replacing]
    repairing = Phase(slice(1, 2), unit.within != "repair-forever")
    return [never, always], [
        repairing,
        *([] if unit.within in ("periodic", "repair-forever") else [replacing]),
    ]


@dataclass(frozen=True)
class Process:
    """The decision process on one grid."""

    steps: Steps
    phases: list[Phase]

    @property
    def unit(self) -> Unit:
        return self.steps.rates.unit

    @cached_property
    def offered(self) -> Array:
        """The nodes at which a unit can be bought."""
        youngest, oldest = np.searchsorted(self.steps.ages, self.unit.purchase_age)
        return np.arange(youngest, oldest + 1)

    @cached_property
    def failed_modes(self) -> list[int]:
        """The modes in which a failed unit has a choice."""
        free = self.unit.within is None
        return [mode for mode, cost in enumerate(self.unit.repairs) if free and cost is not None]

    @cached_property
    def actions(self) -> list["Actions"]:
        """The actions of each block of states after the purchase: the phases, then the failed modes."""
        steps, count = self.steps, len(self.steps.ages)
        nodes, blocks = np.arange(count), []
        for place, phase in enumerate(self.phases):
            first, keep = 1 + place * count, steps.keep[:, phase.rules]
            block = Actions.empty(count, 1 + keep.shape[1])
            block.streams[:, 1:], block.onward[1:] = keep, steps.onward[phase.rules]
            block.target[1:] = first + np.minimum(nodes + 1, count - 1)
            if place + 1 < len(self.phases):
                block.onward[0], block.target[0] = 1, first + count + nodes
            elif phase.may_stop:
                block.streams[:, 0] = steps.replace
            else:
                block.streams[COST, 0] = math.inf
            blocks.append(block)
        events = steps.rates.per_failure(steps.ages) if self.failed_modes else np.zeros(0)
        for mode in self.failed_modes:
            block = Actions.empty(count, 2)
            block.streams[:] = events[:, :, mode]
            block.onward[1], block.target[1] = 1 - block.streams[DECAY, 1], 1 + nodes
            blocks.append(block)
        return blocks

    @cached_property
    def prices(self) -> tuple[Array, float]:
        """The price at each node on offer, and the most that we added to one."""
        unit, ages = self.unit, self.steps.ages[self.offered]
        prices, resale = unit.costs.purchase(ages), -unit.costs.planned.cost(ages)
        typical = float(prices.max())
        if not typical and not unit.costs.planned.downtime(ages).all():
            span = min(unit.scale_of_age, 1 / unit.discount_rate if unit.discount_rate else math.inf)
            rates = self.steps.rates.at(np.array([ages[0] + unit.scale_of_age]))
            typical = float(np.nan_to_num(abs(rates[COST, 0, 0]), posinf=0)) * span
        added = np.maximum(resale + _LEAST_LOSS * typical - prices, 0)
        return prices + added, float(added.max())

    @cached_property
    def purchases(self) -> "Actions":
        """By (first step, node on offer). It holds that step, so that no loop is free of time."""
        blocks, offered = self.actions[: len(self.phases)], self.offered
        start = [1] * (len(blocks) - 1) + [0]
        parts = [(block, slice(first, None)) for block, first in zip(blocks, start, strict=True)]
        streams = np.concatenate([block.streams[:, rows][..., offered] for block, rows in parts], axis=1)
        streams[COST] += np.where(streams[DURATION] > 0, self.prices[0], math.inf)
        onward = np.concatenate([block.onward[rows][:, offered] for block, rows in parts])
        return Actions(
            streams, onward, np.concatenate([block.target[rows][:, offered] for block, rows in parts])
        )

    @cached_property
    def rows(self) -> tuple[Array, "Actions"]:
        """Each row's state, and the rows of the model: all actions with a finite cost, state by state."""
        blocks, count = [self.purchases, *self.actions], len(self.steps.ages)
        widths = [blocks[0].onward.size, *(len(block.onward) for block in blocks[1:])]
        state = np.repeat(
            np.arange(1 + count * len(self.actions)), np.repeat(widths, [1] + [count] * len(self.actions))
        )
        streams = np.concatenate(
            [block.streams.transpose(0, 2, 1).reshape(6, -1) for block in blocks], axis=1
        )
        onward = np.concatenate([block.onward.T.ravel() for block in blocks])
        target = np.concatenate([block.target.T.ravel() for block in blocks])
        usable = np.isfinite(streams[COST] + streams[DURATION] + streams[RENEWAL] + onward)
        if not usable.all():
            if np.any(streams[COST] == -math.inf) or len(np.unique(state[usable])) <= state[-1]:
                allowed = f"within = {self.unit.within!r}" if self.unit.within else "this unit"
                raise InfiniteCostError(
                    f"no policy for {allowed} has a finite cost: check how costs grow with age"
                )
            state, streams, onward, target = state[usable], streams[:, usable], onward[usable], target[usable]
        return state, Actions(streams, onward, target)

    @cached_property
    def model(self) -> mdp.MDP:
        """The semi-Markov model, which carries its own discounting."""
        state, rows = self.rows
        weights, columns = np.empty((len(state), 2)), np.full((len(state), 2), PURCHASE)
        weights[:, 0], weights[:, 1], columns[:, 1] = rows.streams[RENEWAL], rows.onward, rows.target
        present, starts = weights > 0, np.zeros(len(state) + 1, dtype=np.int64)
        np.cumsum(np.add(present[:, 0], present[:, 1], dtype=np.int64), out=starts[1:])
        transition = (weights[present], columns[present], starts)
        rate = self.unit.discount_rate
        try:
            return mdp.MDP(state, rows.streams[COST], transition, rows.streams[DURATION], discount_rate=rate)
        except mdp.ModelError as error:
            raise mdp.ConvergenceError(
                f"the hazard changes too abruptly, or has too few digits, to be integrated ({error})."
                " State the life as a formula or a family, which tells us where it changes"
            ) from error


@dataclass(frozen=True)
class Actions:
    """Actions by (action, node): their streams, and their weight on one `target` besides the purchase.

    Action 0 stops: it replaces, or ends a phase.
    """

    streams: Array
    onward: Array
    target: Array

    @staticmethod
    def empty(nodes: int, actions: int) -> "Actions":
        shape = (actions, nodes)
        return Actions(np.zeros((6, *shape)), np.zeros(shape), np.full(shape, PURCHASE))

    def q_values(self, gain: float, bias: Array) -> tuple[Array, Array]:
        """Each action's value relative to the purchase state, and the size of the terms that it sums."""
        cost, time, later = self.streams[COST], gain * self.streams[DURATION], self.onward * bias[self.target]
        value, size = cost - time + later, np.abs(cost) + np.abs(time) + np.abs(later)
        usable = np.isfinite(value)
        return np.where(usable, value, math.inf), np.where(usable, size, 0)
