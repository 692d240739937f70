"""Where a gap between two actions, sampled at ages, passes through zero or might."""

from dataclasses import dataclass

import numpy as np

from mendp.models.formulas.pieces import Array

# A cell this narrow, relative to its age, only joins the two sides of a break.
SLIVER = 1e-15
# A gap below this share of the terms that it sums is a tie.
ROUNDING = 2e-14


@dataclass(frozen=True)
class Switch:
    """The estimated `age` of a change of action, found in a cell of this `width`.

    `error` is what interpolation may be off by, and `noise` what rounding may. A `pinned` switch seems
    to sit exactly on a node.
    """

    age: float
    width: float
    error: float = 0.0
    noise: float = 0.0
    pinned: bool = False


def signs_of(gap: Array, floor: Array) -> Array:
    """1 where the gap is clearly positive, -1 where it is clearly negative, and 0 for a tie."""
    return (gap > floor).astype(np.int8) - (gap < -floor)


def changes(signs: Array, tie: int) -> tuple[int, list[tuple[int, int]]]:
    """The first clear sign, and each pair of clear samples with opposite signs and only ties between."""
    clear = np.flatnonzero(signs)
    if not len(clear):
        return tie, []
    known = signs[clear]
    turns = np.flatnonzero(known[1:] != known[:-1])
    return int(known[0]), list(zip(clear[turns].tolist(), clear[turns + 1].tolist(), strict=True))


def turn(gap: Array, left: int, right: int) -> int:
    """The sample from `left` to before `right` after which the sign first changes."""
    positive = gap[left] > 0
    return next((i for i in range(left, right - 1) if (gap[i + 1] > 0) != positive), right - 1)


def zero(ages: Array, gap: Array, floor: Array, i: int, *, smooth_before: bool = True) -> Switch:
    """Interpolate the zero between samples `i` and ``i + 1`` by the flatter of two parabolas."""
    start = max(i - 1, 0) if smooth_before else i
    x, y, i = ages[start : i + 3].tolist(), gap[start : i + 3].tolist(), i - start
    low, high, rise = x[i], x[i + 1], y[i + 1] - y[i]
    width = high - low
    if not 0 < abs(rise) < np.inf:
        return Switch(low + width / 2, width, width)
    slope = rise / width
    bends = [
        ((y[far] - y[near]) / (x[far] - x[near]) - slope) / (x[far] - x[other]) / slope
        for far, near, other in ((i - 1, i, i + 1), (i + 2, i + 1, i))
        if 0 <= far < len(x) and abs(x[far] - x[near]) > SLIVER * x[near] and abs(y[far]) < np.inf
    ] or [1 / width]
    age = min(max(low - y[i] / slope, low), high)
    age = min(max(age - min(bends, key=abs) * (age - low) * (age - high), low), high)
    error = min(max(map(abs, bends)) * width**2 / 4, width)
    return Switch(age, width, error, float(floor[start + i] + floor[start + i + 1]) / abs(slope))


def centroids(ages: Array, decay: Array) -> Array:
    """The mean age in each cell, as the weight of a unit in it decays."""
    decay = np.maximum(decay, 1e-5)
    return ages[:-1] + (ages[1:] - ages[:-1]) * (1 / decay - 1 / np.expm1(decay))


def zero_of_cells(
    ages: Array, centres: Array, rate: Array, noise: Array, cells: tuple[int, int], hard: set[float]
) -> Switch:
    """The zero of a `rate` that is known as a mean over each cell, and changes sign between two `cells`.

    If a break parts them, the rate may jump past zero there, and the switch is pinned to it.
    """
    i, j = cells
    width = float(max(ages[i + 1] - ages[i], ages[j + 1] - ages[j]))
    if ages[j] in hard:
        return Switch(rounder(ages[j - 1], ages[j]) if j > i + 1 else float(ages[j]), width, pinned=True)
    found = zero(centres, rate, noise, i)
    return Switch(found.age, width, found.error, found.noise)


def rounder(before: float, age: float) -> float:
    """Of the two sides of a break, the one that the user wrote: the earlier only in ``age <= 3``."""
    return float(before if len(repr(float(before))) + 4 < len(repr(float(age))) else age)


def near_misses(ages: Array, distance: Array, floor: Array) -> Array:
    """Intervals between samples in which a positive `distance` dips and, as it bends, may touch zero."""
    rise = distance[1:] - distance[:-1]
    clear = distance > floor
    joined = clear[1:] & clear[:-1] & (ages[1:] - ages[:-1] > SLIVER * ages[1:])
    falling, rising = joined & (rise < -floor[1:]), joined & (rise > floor[1:])
    dips = joined.copy()
    # Beside a break or an end nothing is known. Beside a switch, the distance falls for good reason.
    dips[1:] &= falling[:-1] | (~joined[:-1] & clear[:-2])
    dips[:-1] &= rising[1:] | (~joined[1:] & clear[2:])
    if not dips.any():
        return np.zeros(0, dtype=int)
    slope = np.where(joined, rise / (ages[1:] - ages[:-1]), np.nan)
    bend = np.concatenate([[np.nan], (slope[1:] - slope[:-1]) / (ages[2:] - ages[:-2]), [np.nan]])
    i = np.flatnonzero(dips)
    # A parabola through both ends touches zero if this holds; four times the bend allows for its change.
    reach = 2 * np.sqrt(np.fmax(bend[i], bend[i + 1])) * (ages[i + 1] - ages[i])
    return i[np.sqrt(distance[i]) + np.sqrt(distance[i + 1]) <= reach]
