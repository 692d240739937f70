"""The cases that need no MDP: wear at a fixed interval, and grades that do not age."""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad_vec
from scipy.linalg import expm
from scipy.special import gammainc

from mendp.models.formulas.pieces import Array
from mendp.models.inspected import GammaWear, Grades, InspectedUnit, InspectionPolicy
from mendp.models.tolerances import ROUNDING

_CELLS, _MAX_INSPECTIONS = 4000, 1000
# The waits that are tried for grades, in multiples of the mean life.
_WAITS = np.geomspace(1e-5, 50, 1500)


class Priced(NamedTuple):
    """What a `policy` costs, the `best` that was found, a relative `error` of both, and the `source`."""

    policy: float
    best: float
    error: float
    source: str


def priced(unit: InspectedUnit, policy: InspectionPolicy) -> Priced | None:
    """By the formula that applies, if one does."""
    if isinstance(unit.condition, GammaWear):
        return _control_limits(unit, unit.condition, policy)
    return None if unit.condition.ageing else _constant_hazards(unit, unit.condition, policy)


def _wait(
    unit: InspectedUnit, wait: Array, works: Array, uptime: Array, replace: Array
) -> tuple[Array, Array]:
    """The discounted cost and length of a wait, given the discounted chance of `works` at its end."""
    rate = unit.discount_rate
    visit = np.where(replace, unit.replace, unit.inspect)
    if not unit.hidden:
        return works * visit + (1 - works - rate * uptime) * unit.replace_failed, uptime
    length = -np.expm1(-rate * wait) / rate if rate else wait
    found_failed = (np.exp(-rate * wait) - works) * (unit.replace_failed + np.where(replace, 0, unit.inspect))
    return works * visit + found_failed + unit.downtime * (length - uptime), length


def _control_limits(unit: InspectedUnit, wear: GammaWear, policy: InspectionPolicy) -> Priced | None:
    """The renewal-reward theorem for each limit (Park, 1988).

    Wear never falls, so a unit is kept at an inspection just if its wear is then below the limit. Keeping it
    puts off its replacement, and adds one more interval.
    """
    every, rate, (schedule,) = unit.every, unit.discount_rate, policy.schedules
    if every is None or (schedule.actions[schedule.points > schedule.replace_from] != "replace").any():
        return None
    whole = wear.fails_at / wear.scale
    count = math.ceil(wear.longest_life / every)
    if count > _MAX_INSPECTIONS:
        return None
    # The cells are narrow at both ends, where the density of wear and the chance of failing are steep.
    limits = whole * np.sin(np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, 2 * _CELLS + 1)) ** 2) ** 2
    times = every * np.arange(1, count + 1)
    kept = np.exp(-rate * times) @ gammainc(wear.shape * times[:, None], limits[::2])
    room = np.maximum(whole - limits, np.spacing(whole))
    works = math.exp(-rate * every) * gammainc(wear.shape * every, room)
    end = min(every, wear.longest_life)
    uptime = quad_vec(lambda time: math.exp(-rate * time) * gammainc(wear.shape * time, room), 0, end)[0]
    cost, length = _wait(unit, np.array(every), works, uptime, np.array(False))
    more = np.stack(np.broadcast_arrays(cost + works * unit.replace, length))

    def costs(stride: int) -> Array:
        added = (more[:, stride :: 2 * stride] - [[unit.replace], [0]]) * np.diff(kept[::stride])
        total, time = np.cumsum(np.hstack([more[:, :1], added]), axis=1)
        return total / time / (rate or 1)

    fine, coarse = costs(1), costs(2)
    own = float(np.interp(schedule.replace_from / wear.scale, limits[::2], fine))
    # The error is that of the sums, and that of taking the limit from a list.
    best = min(int(fine.argmin()), _CELLS - 2)
    error = np.abs(fine[::2] - coarse)[: best // 2 + 2].max() + abs(np.diff(fine, 2)[best])
    return Priced(own, float(fine.min()), error / (own or 1), "the renewal-reward formula for each limit")


def _constant_hazards(unit: InspectedUnit, grades: Grades, policy: InspectionPolicy) -> Priced | None:
    """Price the policy by matrix exponentials, and then its improvement over a dense list of waits."""
    count, rate, rates = len(grades.names), unit.discount_rate, np.array(grades.rates)
    leaving = rates.sum(axis=1) + [float(life.hazard(1.0)) for life in grades.hazard] + rate
    generator = rates - np.diag(leaving)
    own_waits, own_replaces = policy.decide(np.arange(count), np.zeros(count))
    if np.linalg.matrix_rank(generator) < count or (unit.hidden and not rate and np.isinf(own_waits).any()):
        return None
    life = np.linalg.solve(-generator, np.ones(count))
    # The decisions are the policy's own in each grade, then replacing at once, and then the listed ones.
    listed = np.array([unit.every] if unit.every else _WAITS * life.max())
    unseen = listed[: 0 if unit.every else None]
    for_ever = _WAITS[-1] * max(life.max(), 1 / rate if rate else 0)
    waits = np.r_[np.where(own_waits < math.inf, own_waits, for_ever), 0, unseen, listed]
    replaces = np.r_[own_replaces, np.arange(len(waits) - count) <= len(unseen)]
    different, which = np.unique(waits, return_inverse=True)
    moves = expm(different[:, None, None] * generator)[which]
    cost, length = _wait(unit, waits[:, None], moves.sum(axis=2), life - moves @ life, replaces[:, None])
    length, grade = np.broadcast_to(length, cost.shape), np.arange(count)
    found = moves * ~replaces[:, None, None]

    def evaluated(choice: Array) -> tuple[float, Array]:
        equations = np.eye(count) - found[choice, grade]
        equations[:, 0] = length[choice, grade]
        gain, *bias = np.linalg.solve(equations, cost[choice, grade])
        return gain, np.array([0, *bias])

    own, bias = evaluated(grade)
    best, gain = math.inf, own
    while gain < best:
        advantage = cost - gain * length + found @ bias
        advantage[waits == 0, 0] = math.inf
        best, (gain, bias) = gain, evaluated(advantage.argmin(axis=0))
    # A very short wait loses digits, since the chance of any change in it is found by subtracting from 1.
    error = ROUNDING * life.max() * max(1 / waits[waits > 0].min(), leaving.max())
    return Priced(own / (rate or 1), best / (rate or 1), error, "matrix exponentials and a list of waits")
