"""Gamma wear on a grid.

In this file wear is counted in units of the process's scale and time in units of 1 / shape, so the gain in
a time s is a standard gamma variable of shape s, which exceeds z with the chance `gammaincc(s, z)`.
"""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammainc, gammaincc, gammaln

from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import GammaWear, InspectedUnit
from mendp.models.tolerances import TINY

from .grid import FIRST_CELLS, SHORTEST, Grid, Passage, discounted_length, ladder_of_waits

# Chances beyond this many standard deviations, or below the exponential of minus `_FOLDS`, are lost beside 1.
_DEVIATIONS, _FOLDS = 9.0, 40.0
# Enough to integrate the distribution function between those ends to 1e-13.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(64)
# Up to this argument scipy takes ten times as long over `gammaincc` as over its complement.
_SLOW = 1.1


class WearGrid(Grid):
    """The nodes run from 0 to the wear of failure. The last is a unit that is on the point of failing."""

    grades = 1

    def __init__(self, unit: InspectedUnit, wear: GammaWear) -> None:
        if unit.every and unit.every * wear.shape < SHORTEST:
            shortest = unit.units.span(SHORTEST / wear.shape, 2)
            raise InputError(
                f"`every` must be at least {shortest}, or the wear between two inspections is lost in"
                " rounding: check that `every` and `shape` have the same unit of time"
            )
        self.unit, self.wear = unit, wear
        self.span = self.reach = wear.fails_at
        whole = wear.fails_at / wear.scale
        self.long_life = (whole + 3 * math.sqrt(whole) + 1) / wear.shape
        self.nodes = np.linspace(0, wear.fails_at, FIRST_CELLS + 1)
        # The work is the square of this, times the number of waits that are tried.
        self.max_nodes = 1200 if unit.every is None else 3000

    def passage(self, states: Array, waits: Array) -> Passage:
        nodes, rate = self.nodes / self.wear.scale, self.unit.discount_rate / self.wear.shape
        room = nodes[-1] - nodes[states]
        time = np.minimum(waits * self.wear.shape, _latest_failure(room))
        failure, uptime = _failure_and_uptime(room, time, rate)
        working = _landing(nodes, states, time) * np.exp(-rate * time)[:, None]
        outlasted = time < waits * self.wear.shape
        working[outlasted] = 0
        failure[outlasted & (room == 0)] = 1
        return Passage(csr_array(working), failure, uptime / self.wear.shape)

    def trial_waits(self) -> Array:
        whole = self.wear.fails_at / self.wear.scale
        room = (self.wear.fails_at - self.nodes[:, None]) / self.wear.scale
        usual = min(whole + 1, self.wear.shape / rate) if (rate := self.unit.discount_rate) else whole + 1
        ladder = ladder_of_waits(SHORTEST * min(usual, 1), usual, 2 * (whole + 1))
        # Steady wear makes the risk of failure rise like a cliff, which a ladder would step over.
        cliff = np.maximum(room + np.sqrt(room + 1) * np.arange(-5.0, 6), ladder[0])
        waits = np.hstack([np.tile(ladder, (len(room), 1)), cliff, _latest_failure(room) + ladder[-1]])
        return np.sort(waits) / self.wear.shape


def _latest_failure(room: Array) -> Array:
    """The time by which a unit with this much wear left is sure to have failed."""
    with np.errstate(divide="ignore"):
        return room + _DEVIATIONS * np.sqrt(room) + _FOLDS / np.log(np.e + 1 / room)


def _failure_and_uptime(room: Array, time: Array, rate: float) -> tuple[Array, Array]:
    """Both follow from the discounted time spent failed, which is an integral of the life's distribution."""
    stop = np.minimum(time, _FOLDS / rate) if rate else time
    start = np.clip(room - _DEVIATIONS * np.sqrt(room), 0, stop)
    half = (stop - start) / 2
    times = start[:, None] + half[:, None] * (1 + _POINTS)
    down = half * ((np.exp(-rate * times) * _exceeds(times, room[:, None])) @ _WEIGHTS)
    failure = np.exp(-rate * stop) * _exceeds(stop, room) + rate * down
    return failure, discounted_length(rate, stop) - down


def _landing(nodes: Array, states: Array, time: Array) -> Array:
    """The chance of each node after this time, from each state.

    Sharing a gain between two nodes sends it past a cell with the mean, over the cell, of the chance to
    exceed a point. That mean is the slope of the stop-loss transform E max(gain - z, 0).
    """
    gap = nodes - nodes[states, None]
    spread = _DEVIATIONS * np.sqrt(time[:, None])
    least, most = np.maximum(time[:, None] - spread, 0), time[:, None] + spread + _FOLDS
    row, node = np.nonzero((gap > least) & (gap < most) & (spread > 0))
    shape, gain = time[row], gap[row, node]
    past_node, stop_loss = 1.0 * (gap <= least), np.maximum(time[:, None] - gap, 0)
    past_node[row, node] = exceeds = _exceeds(shape, gain)
    density = np.exp(shape * np.log(gain) - gain - gammaln(time)[row])
    stop_loss[row, node] = (shape - gain) * exceeds + density
    # Over a very narrow cell the slope is mere rounding, but the mean still lies between its two ends.
    slope = -np.diff(stop_loss) / np.maximum(np.diff(nodes), TINY)
    past_cell = slope.clip(past_node[:, 1:], past_node[:, :-1])
    fails = _exceeds(time, gap[:, -1])[:, None]
    past = np.hstack([np.ones_like(fails), past_cell.clip(fails, 1), fails])
    return -np.diff(np.minimum.accumulate(past, axis=1))


def _exceeds(time: Array, room: Array) -> Array:
    """The chance to gain more than `room`. With no room at all, the caller decides."""
    time, room = np.broadcast_arrays(time, room)
    chance, little, much = np.zeros(time.shape), (room > 0) & (room <= _SLOW), room > _SLOW
    chance[little] = 1 - gammainc(time[little], room[little])
    chance[much] = gammaincc(time[much], room[much])
    return chance
