"""A policy for exact readings as a crew would use it: a few bands of wear or age, in round figures.

Taking another decision in a state costs its advantage times the visits to that state. So the best bands, if
each has a price, are a shortest path along the nodes.
"""

import math
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.inspected import Decision, InspectedUnit, InspectionPolicy, Schedule
from mendp.models.inspected.policy import REPLACE

from .exact import OnGrid
from .rule import CrewRule, cost_from, rounded, uninspected
from .schedules import gain_of, read_policy
from .steps import Menu
from .waits import cost_to_come

# From the plainest rule on: the digits of its figures, and the share of the cost that a band must save.
_DETAIL = ((2, 2e-3), (2, 4e-4), (3, 1e-4))
# The plainest rule is taken that adds no more than this share to the cost.
_AFFORDABLE = 0.01
# So many visits a life are spread over all usual states, so that the rule suits a unit that strays too.
_STRAYS = 1.0
# So many of the best policy's waits of each kind are candidates.
_CANDIDATES = 16
# A rule is priced with at least so many cells, since its cost to come has jumps that the best one lacks.
_CELLS = {"wear": 256, "age": 2048, None: 1}
# A band begins this share before its edge, so that a sum of waits which should reach the edge does.
_SOONER = 1e-11


class Order(NamedTuple):
    """A decision. If it is `by_age`, its wait is the age at which to replace."""

    decision: Decision
    by_age: bool = False


Bands = dict[float, Order]
"""Each order, under the wear or age from which it holds."""


def banded_rule(found: OnGrid) -> CrewRule:
    """Simplify the best policy as far as its cost allows."""
    grid, unit, gain = found.grid, found.grid.unit, found.values.gain
    best = read_policy(grid, found.chosen)
    if words := uninspected(unit, best.schedules[0].at(0)):
        return CrewRule(words, cost_from(unit, gain), best)
    fine, weights = grid.with_nodes(np.linspace(0, grid.span, _CELLS[unit.variable])), _weights(found)
    for digits, saving in _DETAIL:
        orders = _candidates(found, weights, digits)
        losses = np.transpose([weights * _advantage(found, order) for order in orders])
        paths = [_cheapest_path(each, saving * gain) for each in np.split(losses, grid.grades)]
        bands = [_bands(unit, grid.nodes, [orders[each] for each in path], digits) for path in paths]
        policy = InspectionPolicy(tuple(map(_schedule, bands)))
        # The rule is no better than the optimum, though a finer grid may make it seem so.
        priced = max(gain_of(fine, policy), gain)
        if priced <= gain * (1 + _AFFORDABLE):
            break
    return CrewRule(_words(unit, bands), cost_from(unit, priced), policy)


def _weights(found: OnGrid) -> Array:
    grid = found.grid
    usual = np.diff(np.minimum(grid.nodes, grid.span), append=grid.span) + grid.span / len(grid.nodes) ** 2
    strays = np.tile(usual * (grid.nodes <= grid.reach) / usual.sum(), grid.grades)
    return found.visits + _STRAYS * found.visits[0] * strays


def _candidates(found: OnGrid, weights: Array, digits: int) -> list[Order]:
    """Replacing at once, and round figures near the waits that are taken most."""
    unit, (states, waits, replaces) = found.grid.unit, found.chosen
    if unit.every is not None:
        return [Order(Decision(unit.every)), Order(REPLACE)]
    _, positions = found.grid.grade_and_position(states)
    orders = [Order(REPLACE), Order(Decision(rounded(waits[0], digits)))]
    for ending in (False, True):
        by_age, taken = ending and unit.variable == "age", (replaces == ending) & (waits > 0) & (weights > 0)
        if taken.any():
            figures, shares = (waits + by_age * positions)[taken], np.linspace(0.01, 0.99, _CANDIDATES)
            usual = np.quantile(figures, shares, weights=np.sqrt(weights[taken]), method="inverted_cdf")
            chosen = usual if unit.variable else figures
            orders += [Order(Decision(rounded(each, digits), ending), by_age) for each in chosen]
    return [*dict.fromkeys(orders)]


def _advantage(found: OnGrid, order: Order) -> Array:
    """What the order costs in each state, beyond the best decision there."""
    states = np.arange(found.grid.size)
    waits = np.maximum(order.decision.wait - order.by_age * found.grid.grade_and_position(states)[1], 0)
    costs = cost_to_come(found.grid, found.values, Menu.of(states, waits, order.decision.replace))
    # A new unit must be given some time.
    costs[0] += math.inf if waits[0] == 0 else 0
    return costs - found.values.bias


def _cheapest_path(losses: Array, price: float) -> list[int]:
    """A column for each row, with the least sum of losses and of a price for each change (Viterbi)."""
    totals = [losses[0]]
    for row in losses[1:]:
        totals.append(row + np.minimum(totals[-1], totals[-1].min() + price))
    path = [int(totals.pop().argmin())]
    for total in reversed(totals):
        path.append(path[-1] if total[path[-1]] <= total.min() + price else int(total.argmin()))
    return path[::-1]


def _bands(unit: InspectedUnit, nodes: Array, orders: list[Order], digits: int) -> Bands:
    """The bands of an order for each node. A band that rounding leaves empty gives way to the next."""
    bands = {0.0: orders[0]}
    for node in range(1, len(nodes)):
        if orders[node] != orders[node - 1]:
            counted = unit.every and unit.variable == "age"
            edge = float(nodes[node]) if counted else rounded((nodes[node - 1] + nodes[node]) / 2, digits)
            bands[edge] = orders[node]
    return dict(next(same) for _, same in groupby(bands.items(), key=lambda band: band[1]))


def _schedule(bands: Bands) -> Schedule:
    """The schedule in which the wait for a replacement by age runs down to 0 at that age."""
    rows = []
    for (start, (decision, by_age)), stop in zip(bands.items(), [*bands, math.inf][1:], strict=True):
        points = [start, *[min(max(decision.wait, start), stop)] * by_age, stop]
        for point in points[: None if stop < math.inf else -1]:
            rows.append((point * (1 - _SOONER), max(decision.wait - by_age * point, 0.0), decision.replace))
    return Schedule(*map(np.array, zip(*rows, strict=True)))


def _words(unit: InspectedUnit, bands: list[Bands]) -> str:
    lines = [_line(unit, each) for each in bands]
    if unit.variable != "wear":
        lines = [f"in grade {name}, {line}" for name, line in zip(unit.reading_names, lines, strict=True)]
    opening = [f"inspect every {unit.units.span(unit.every)}"] if unit.every else []
    return "; ".join([*opening, *lines])


def _line(unit: InspectedUnit, bands: Bands) -> str:
    units, wear = unit.units, unit.variable == "wear"
    edges = [units.number(edge) if wear else units.age(edge) for edge in bands][1:]
    if edges:
        places = [
            f"{'at wear below' if wear else 'before'} {edges[0]} ",
            *(f"from {edge} " for edge in edges),
        ]
    else:
        places = ["at any wear " if wear else ""]
    orders = map(partial(_order, unit), bands.values(), [*bands, math.inf][1:])
    return ("; " if wear else ", ").join(place + order for place, order in zip(places, orders, strict=True))


def _order(unit: InspectedUnit, order: Order, until: float) -> str:
    if order.by_age:
        older = " (at once if older)" if until > order.decision.wait else ""
        return f"replace at {unit.units.age(order.decision.wait)} without inspecting{older}"
    return "keep it" if unit.every and not order.decision.replace else order.decision.describe(unit.units)
