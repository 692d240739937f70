"""Where a gap between two actions, sampled at ages, passes through zero or might."""

from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import EPSILON, Array
from mendp.models.tolerances import ROUNDING

GAP_ROUNDING = 2 * ROUNDING  # a gap is a short sum over values that have been rounded once already
BREAK_WIDTH = 4.5 * EPSILON  # a cell of this share of its age only joins the two sides of a break
_NO_DECAY = 1e-5  # below this decay a cell's centroid is its middle, and the formula for it cancels


class Switch(NamedTuple):
    """The estimated `age` of a change of action, found in a cell of this `width`.

    `error` is what interpolation may be off by, and `noise` what rounding may. `on_node` says that the
    switch seems to sit exactly on a node.
    """

    age: float
    width: float = 0.0
    error: float = 0.0
    noise: float = 0.0
    on_node: bool = False


class Gap(NamedTuple):
    """By sample, what one action costs beyond another, and the rounding in that."""

    value: Array
    noise: Array

    @property
    def signs(self) -> Array:
        """1 where the gap is clearly positive, -1 where it is clearly negative, and 0 for a tie."""
        return (self.value > self.noise).astype(np.int8) - (self.value < -self.noise)


def across_break(ages: Array) -> Array:
    """Whether each cell only joins the two sides of a break."""
    return ages[1:] - ages[:-1] <= BREAK_WIDTH * ages[1:]


def changes(signs: Array, tie: int = 0) -> tuple[int, list[tuple[int, int]]]:
    """The first clear sign, and each pair of clear samples with opposite signs and only ties between."""
    clear = np.flatnonzero(signs)
    known = signs[clear]
    turns = np.flatnonzero(known[1:] != known[:-1])
    pairs = list(zip(clear[turns].tolist(), clear[turns + 1].tolist(), strict=True))
    return int(known[0]) if len(known) else tie, pairs


def sign_change(gap: Array, left: int, right: int) -> int:
    """The sample from `left` to before `right` after which the sign first changes."""
    return next((i for i in range(left, right - 1) if (gap[i + 1] > 0) != (gap[left] > 0)), right - 1)


def zero(ages: Array, gap: Gap, i: int, *, smooth_before: bool = True) -> Switch:
    """Interpolate the zero between samples `i` and ``i + 1`` by the flatter of two parabolas."""
    start, noise = max(i - 1, 0) if smooth_before else i, float(gap.noise[i] + gap.noise[i + 1])
    x, y, i = ages[start : i + 3].tolist(), gap.value[start : i + 3].tolist(), i - start
    low, high, rise = x[i], x[i + 1], y[i + 1] - y[i]
    width = high - low
    if not 0 < abs(rise) < np.inf:
        return Switch(low + width / 2, width, width)
    slope = rise / width
    bends = [
        ((y[far] - y[near]) / (x[far] - x[near]) - slope) / (x[far] - x[other]) / slope
        for far, near, other in ((i - 1, i, i + 1), (i + 2, i + 1, i))
        if 0 <= far < len(x) and abs(x[far] - x[near]) > BREAK_WIDTH * x[near] and abs(y[far]) < np.inf
    ] or [1 / width]
    age = min(max(low - y[i] / slope, low), high)
    age = min(max(age - min(bends, key=abs) * (age - low) * (age - high), low), high)
    return Switch(age, width, min(max(map(abs, bends)) * width**2 / 4, width), noise / abs(slope))


def centroids(ages: Array, decay: Array) -> Array:
    """The mean age in each cell, as the weight of a unit in it decays."""
    decay = np.maximum(decay, _NO_DECAY)
    return ages[:-1] + (ages[1:] - ages[:-1]) * (1 / decay - 1 / np.expm1(decay))


def zero_of_means(ages: Array, centres: Array, rate: Gap, cells: list[int], corners: set[float]) -> Switch:
    """The first zero of a `rate` that is known as a mean over each cell, and changes sign along `cells`.

    At a break the rate may jump past zero, and then the switch is on that node.
    """
    at = sign_change(rate.value[cells], 0, len(cells) - 1)
    i, j = cells[at], cells[at + 1]
    width = float(max(ages[i + 1] - ages[i], ages[j + 1] - ages[j]))
    if ages[j] in corners:
        return Switch(as_written(ages[j - 1], ages[j]) if j > i + 1 else float(ages[j]), width, on_node=True)
    return zero(centres, rate, i)._replace(width=width)


def as_written(before: float, age: float) -> float:
    """Of the two sides of a break, the one that the user wrote: the earlier only in ``age <= 3``."""
    return float(before if len(repr(float(before))) + 4 < len(repr(float(age))) else age)


def near_misses(ages: Array, distance: Array, noise: Array) -> Array:
    """Intervals between samples in which a positive `distance` dips and, as it bends, may touch zero."""
    rise, clear = distance[1:] - distance[:-1], distance > noise
    joined = clear[1:] & clear[:-1] & ~across_break(ages)
    falling, rising = joined & (rise < -noise[1:]), joined & (rise > noise[1:])
    dips = joined.copy()
    # Beside a break or an end nothing is known. Beside a switch, the distance falls for good reason.
    dips[1:] &= falling[:-1] | (~joined[:-1] & clear[:-2])
    dips[:-1] &= rising[1:] | (~joined[1:] & clear[2:])
    if not len(i := np.flatnonzero(dips)):
        return i
    slope = np.where(joined, rise / (ages[1:] - ages[:-1]), np.nan)
    bend = np.concatenate([[np.nan], (slope[1:] - slope[:-1]) / (ages[2:] - ages[:-2]), [np.nan]])
    # A parabola through both ends touches zero if this holds; four times the bend allows for its change.
    reach = 2 * np.sqrt(np.fmax(bend[i], bend[i + 1])) * (ages[i + 1] - ages[i])
    return i[np.sqrt(distance[i]) + np.sqrt(distance[i + 1]) <= reach]
