"""Cut the ages into pieces on which a function is as smooth as a polynomial."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from mendp.display import significant
from mendp.models.tolerances import COINCIDENT

Array = NDArray[Any]
Function = Callable[[Array], Array]
# A user's function may overflow, have a pole or leave its domain. It then gives inf or NaN, which is handled.
may_be_undefined = np.errstate(over="ignore", divide="ignore", invalid="ignore")

EPSILON = float(np.finfo(float).eps)
_SMOOTH = 1e-10  # what may be left in Chebyshev degrees 14 to 16; quadrature of degree 19 errs by far less
_SUBNORMAL = 1e-290  # an error below this comes from underflow
_CORNER = 1e-6  # only a jump or a kink drives bisection below this relative width
_HORIZON = 1e-3  # the age at which a function becomes undefined is found to this share
# Stop looking, and say up to what age we looked, for functions that oscillate or jump without end.
_MAX_PIECES, _MAX_KNOTS, MAX_BREAKS = 40_000, 4_000, 10_000
# Young ages are finished first, this many pieces at a time, so that no work is spent beyond the horizon.
_AT_ONCE = 512
_STANDS_OUT = 10  # a jump stands out from the slopes beside it by this factor

_POINTS = (chebyshev.chebpts2(17) + 1) / 2
_HIGH_DEGREES = np.linalg.inv(chebyshev.chebvander(2 * _POINTS - 1, 16))[-3:].T


@dataclass(frozen=True)
class Pieces:
    """`knots` part smooth pieces. `breaks` are the jumps and kinks: each is the first age of a new branch.

    Nothing is known from `horizon` on.
    """

    knots: tuple[float, ...] = ()
    breaks: tuple[float, ...] = ()
    horizon: float = math.inf

    @staticmethod
    def join(parts: Iterable["Pieces"]) -> "Pieces":
        """The pieces on which several functions are all smooth."""
        parts = list(parts)
        return Pieces(
            tuple(sorted({knot for part in parts for knot in part.knots})),
            tuple(sorted({age for part in parts for age in part.breaks})),
            min((part.horizon for part in parts), default=math.inf),
        )


def ladder(low: float, high: float, steps: int = 8) -> Array:
    """Ages from `low` to `high`, with `steps` to an octave, on rungs that all functions share.

    No rung is a round number, because a jump that sat on one would go unseen.
    """
    powers = np.arange(math.floor(math.log2(low)) * steps, math.ceil(math.log2(high)) * steps)
    rungs = np.exp2(powers / steps + math.pi / 100)
    return np.concatenate([[low], rungs[(rungs > low) & (rungs < high)], [high]])


def flips(test: Function, ages: Array) -> Array:
    """The first floating-point age with a new outcome, wherever `test` differs between neighbours."""
    outcome = np.broadcast_to(test(ages), ages.shape)
    index = np.flatnonzero(outcome[1:] != outcome[:-1])[:_MAX_KNOTS]
    low, high, before = ages[index], ages[index + 1], outcome[index]
    while True:
        middle = low + (high - low) / 2
        if np.all((middle <= low) | (middle >= high)):
            return high
        same = test(middle) == before
        low, high = np.where(same, middle, low), np.where(same, high, middle)


@may_be_undefined
def cut(
    function: Function, ages: Array, *, breaks: ArrayLike = (), floor: float = 0, floor_of_integral: float = 0
) -> Pieces:
    """Split between the sorted `ages` until `function` is smooth, and find its further breaks.

    Roughness is let pass below `floor`, or where its integral is below `floor_of_integral`.
    """

    def rough(low: Array, high: Array) -> tuple[Array, Array]:
        width = high - low
        values = function(_samples(low, high))
        error = np.abs(values @ _HIGH_DEGREES).max(axis=1)
        rounding = 4 * EPSILON * np.ptp(values, axis=1) * high / width
        allowed = _SMOOTH * np.abs(values).max(axis=1) + rounding + floor + floor_of_integral / width
        return error > allowed + _SUBNORMAL, ~np.isfinite(error)

    known = np.array([age for age in np.ravel(breaks) if ages[0] < age < ages[-1]], dtype=float)
    edges, jumps, horizon = _bisect(function, rough, np.union1d(ages, known))
    found = np.union1d(jumps, _corners(function, edges, np.union1d(known, jumps)))
    if len(found):
        known = np.union1d(known, found)
        ends = np.union1d(ages[ages < horizon], [*known[known < horizon], edges[-1]])
        edges, jumps, horizon = _bisect(function, rough, ends, horizon)
        known = np.union1d(known, jumps)
    if len(edges) > 1:
        edges = _thinned(rough, edges, ages, known)
    beyond = [*np.setdiff1d(edges, known)[_MAX_KNOTS - 1 :][:1], *np.nextafter(known[MAX_BREAKS:][:1], 0)]
    if beyond:
        horizon = min(horizon, *beyond)
        edges = np.append(edges[edges < horizon], horizon)
    return Pieces(tuple(edges.tolist()), tuple(known[known < horizon].tolist()), float(horizon))


_Rough = Callable[[Array, Array], tuple[Array, Array]]


def _samples(low: Array, high: Array) -> Array:
    """Chebyshev points by (piece, point). A piece does not hold its last age."""
    points = low[:, None] + (high - low)[:, None] * _POINTS
    points[:, -1] = np.nextafter(high, 0)
    return points


def _bisect(
    function: Function, rough: _Rough, ages: Array, horizon: float = math.inf
) -> tuple[Array, Array, float]:
    """Split each rough piece at its jumps, or else in half. Returns the edges, the jumps and the horizon."""
    edges, jumps, todo, budget = ages, np.zeros(0), ages[:-1], _MAX_PIECES
    while len(todo):
        if budget < 0 or np.searchsorted(jumps, todo[0]) > MAX_BREAKS:
            horizon = todo[0]
            break
        low, todo = todo[:_AT_ONCE], todo[_AT_ONCE:]
        high = edges[np.searchsorted(edges, low) + 1]
        split, undefined = rough(low, high)
        if undefined.any():
            first = undefined.argmax()
            horizon = min(horizon, high[first])
            split[first] = high[first] - low[first] > _HORIZON * high[first]
            horizon = horizon if split[first] else low[first]
        low, high = low[split & (low < horizon)], high[split & (low < horizon)]
        if len(low):
            piece, found = _jumps(function, _samples(low, high))
            new = np.append(np.delete(low + (high - low) / 2, piece), found)
            budget -= len(low)
            edges, jumps = np.union1d(edges, new), np.union1d(jumps, found)
            todo = np.union1d(todo, [*low, *new])
        todo = todo[todo < min(horizon, edges[-1])]
    return edges[edges <= max(horizon, edges[0])], jumps[jumps < horizon], horizon


def _jumps(function: Function, points: Array) -> tuple[Array, Array]:
    """The piece and first new age of each jump that stands out between two of a piece's `points`."""
    values = function(points)
    slopes = np.diff(values) / np.diff(points)
    unusual = np.abs(slopes - np.median(slopes, axis=1, keepdims=True))
    piece, at = np.nonzero(unusual > _STANDS_OUT * np.median(unusual, axis=1, keepdims=True))
    (low, high), (before, after) = points[piece, [at, at + 1]], values[piece, [at, at + 1]]
    height = np.abs(after - before)
    # Follow the half that holds most of the change. Only across a jump does that stay as large as it was.
    while np.any(np.nextafter(low, math.inf) < high):
        middle = low + (high - low) / 2
        value = function(middle)
        early = np.abs(value - before) > np.abs(after - value)
        low, before = np.where(early, low, middle), np.where(early, before, value)
        high, after = np.where(early, middle, high), np.where(early, value, after)
        stays = np.abs(after - before) > height / 2
        piece, low, high = piece[stays], low[stays], high[stays]
        before, after, height = before[stays], after[stays], height[stays]
    if not len(piece):
        return piece, high
    # Beside a pole or in noise, the function changes as much from any age to the next.
    aside = abs(function(np.nextafter(low, 0)) - before) + abs(function(np.nextafter(high, math.inf)) - after)
    clean = _STANDS_OUT**2 * aside < np.abs(after - before)
    return piece[clean], high[clean]


def _corners(function: Function, edges: Array, known: Array) -> list[float]:
    """The age at the heart of each cluster of very narrow pieces that has no known break."""
    width = np.diff(edges) / edges[1:]
    narrow = np.flatnonzero(width < _CORNER)
    corners: list[float] = []
    for cluster in np.split(narrow, np.flatnonzero(np.diff(narrow) > 1) + 1):
        if len(cluster) < 2 or np.any((known >= edges[cluster[0]]) & (known <= edges[cluster[-1] + 1])):
            continue
        heart = cluster[width[cluster].argmin()]
        low, high = edges[max(heart - 1, 0)], edges[min(heart + 3, len(edges) - 1)]
        if width[heart] < COINCIDENT:
            half = function(np.array([low, high])).mean()
            corners.extend(flips(lambda age, half=half: function(age) < half, np.array([low, high])))  # type: ignore[misc]
        else:
            roundings = (significant((low + high) / 2, digits) for digits in range(1, 18))
            corners.append(next(age for age in roundings if low <= age <= high))
    return corners


def _thinned(rough: _Rough, edges: Array, ages: Array, breaks: Array) -> Array:
    """Keep only the ends of each octave that was never split and is smooth as a whole."""
    ends = np.union1d(ladder(edges[0], edges[-1], 1), breaks[breaks < edges[-1]])
    needed = np.logical_or(*rough(ends[:-1], ends[1:]))
    octave = np.searchsorted(ends, edges[:-1], side="right") - 1
    needed[octave[~np.isin(edges[:-1], np.union1d(ages, breaks))]] = True
    return np.union1d(edges[:-1][needed[octave]], ends)
