"""Build, from the oldest age down, a function that satisfies the optimality inequality.

With u the value of a working unit, it must hold at every age that u <= stop, and that

    -du/da <= flow - rate * u + sum over modes of hazard * min(replace - u, repair - lost * u).

Then no policy does better than u, and that stays true if u jumps down towards younger ages. Each cell
gets two candidates, one that keeps and one that stops. Each is lowered by as much as it breaks the
inequalities, so the result is a bound however poor they were.

`failure` is (hazard, replace, repair, lost) by (cell, point, mode).
"""

import math

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.models.formulas.pieces import Array

from .collocation import FROM_RISE, POINTS, RISE, SLOPE, STAGES

_COUNT = len(POINTS)
# The points see nearly the whole of a polynomial's error. This covers the rest.
_SAFETY = 1.25
_LAST_DIGITS = 1e-15  # An inequality that is broken by this share of its terms is broken by their rounding.


@kernel
def peak(values: Array) -> float:
    """The most of a smooth function that was sampled at the points, with room for what lies between them."""
    most = max(values[0], values[-1])
    for p in range(1, _COUNT - 1):
        most = max(most, values[p])
    for p in range(1, _COUNT - 1):
        before, after = POINTS[p] - POINTS[p - 1], POINTS[p + 1] - POINTS[p]
        up, down = (values[p] - values[p - 1]) / before, (values[p] - values[p + 1]) / after
        slope, bend = (up * after - down * before) / (before + after), (up + down) / (before + after)
        if 0 < bend < math.inf and -before < slope / (2 * bend) < after:
            most = max(most, values[p] + _SAFETY * slope * (slope / (4 * bend)))
    return most


@kernel
def _greedy(failure: Array, flow: float, rate: float, u: float) -> tuple[float, float]:
    """The right side of the inequality is ``flow - decay * u`` for the best action in each mode."""
    for mode in range(len(failure)):
        hazard, replace, repair, lost = failure[mode, 0], failure[mode, 1], failure[mode, 2], failure[mode, 3]
        replaced = replace - u <= repair - lost * u
        flow += hazard * (replace if replaced else repair)
        rate += hazard * (1.0 if replaced else lost)
    return flow, rate


@kernel
def _curve(start: float, slopes: Array, u: Array, slope: Array) -> None:
    """The polynomial with these slopes at the stages, at every point."""
    for p in range(_COUNT):
        rise = slope[p] = 0.0
        for j in range(STAGES):
            rise += RISE[p, j] * slopes[j]
            slope[p] += SLOPE[p, j] * slopes[j]
        u[p] = start + rise


@kernel
def _solve(system: Array, solution: Array) -> None:
    """Gaussian elimination with row pivots. The last column is the right side.

    With `np.linalg.solve` here, a whole lower bound takes a quarter longer. It also raises on the infinite
    values of a poor cell, which must only give a poor bound.
    """
    for j in range(STAGES):
        pivot = j
        for i in range(j + 1, STAGES):
            pivot = i if abs(system[i, j]) > abs(system[pivot, j]) else pivot
        for k in range(j, STAGES + 1):
            system[j, k], system[pivot, k] = system[pivot, k], system[j, k]
        for i in range(j + 1, STAGES):
            factor = system[i, j] / system[j, j]
            for k in range(j, STAGES + 1):
                system[i, k] -= factor * system[j, k]
    for j in range(STAGES - 1, -1, -1):
        total = system[j, STAGES]
        for k in range(j + 1, STAGES):
            total -= system[j, k] * solution[k]
        solution[j] = total / system[j, j]


@kernel
def _keep(
    failure: Array, flow: Array, rate: float, width: float, start: float, work: Array, system: Array
) -> float:
    """Fit the value of keeping by policy iteration, into the first two rows of `work`. Returns the decay."""
    u, slope, slopes, decays = work[0], work[1], work[2], work[3]
    for p in range(_COUNT):
        u[p], decays[p] = start, -1.0
    total = 0.0
    for _ in range(6):
        changed, total = False, 0.0
        for j in range(STAGES):
            p = 2 * j + 2
            gain, decay = _greedy(failure[p], flow[p], rate, u[p])
            changed, decays[j] = changed or decay != decays[j], decay
            total += width * decay * RISE[-1, j]
            for k in range(STAGES):
                system[j, k] = (j == k) + width * decay * RISE[p, k]
            system[j, STAGES] = width * (gain - decay * start)
        if not changed:
            break
        _solve(system, slopes)
        _curve(start, slopes, u, slope)
    return total


@kernel
def _lower(failure: Array, flow: Array, rate: float, width: float, stop: Array, work: Array) -> None:
    """Lower the candidate in `work` until it satisfies both inequalities."""
    u, slope, over = work[0], work[1], work[2]
    for p in range(_COUNT):
        over[p] = u[p] - stop[p]
    excess, ramp, shift = max(peak(over), 0.0), 0.0, 0.0
    for p in range(_COUNT):
        gain, decay = _greedy(failure[p], flow[p], rate, u[p] - excess)
        over[p] = slope[p] - width * (gain - decay * (u[p] - excess))
        if over[p] > 0:
            shift = max(shift, _SAFETY * over[p] / (width * decay))
    ramp = _SAFETY * max(peak(over), 0.0)
    # Taking off a ramp always works. Where the weight decays fast, a much smaller constant may do.
    shifted = 2 * shift < ramp
    for p in range(_COUNT if shifted else 0):
        gain, decay = _greedy(failure[p], flow[p], rate, u[p] - excess - shift)
        terms = width * (abs(gain) + decay * abs(u[p]))
        allowed = width * (gain - decay * (u[p] - excess - shift)) + _LAST_DIGITS * terms
        shifted = shifted and shift > 0 and slope[p] <= allowed
    for p in range(_COUNT):
        u[p] -= excess + (shift if shifted else ramp * POINTS[p])


@kernel
def sweep(
    failure: Array, flow: Array, rate: float, widths: Array, stop: Array, last: float, certify: bool
) -> tuple[Array, Array, Array]:
    """The bound by (cell, point), from the value `last` at the oldest age.

    Also, by cell: what the bound lost there, and the weight that is kept through it. Without `certify`,
    this only solves the equation for keeping.
    """
    cells = len(widths)
    values, lost, onward = np.empty((cells, _COUNT)), np.empty(cells), np.empty(cells)
    work, system, fitted = np.empty((4, _COUNT)), np.empty((STAGES, STAGES + 1)), np.empty(_COUNT)
    for i in range(cells - 1, -1, -1):
        last = min(last, stop[i, 0])
        decay = _keep(failure[i], flow[i], rate, widths[i], last, work, system)
        touches = False
        for p in range(_COUNT):
            fitted[p], touches = min(work[0, p], stop[i, p]), touches or stop[i, p] < work[0, p]
        stops = stop[i, -1] < work[0, -1]
        if certify:
            _lower(failure[i], flow[i], rate, widths[i], stop[i], work)
        for p in range(_COUNT):
            values[i, p] = work[0, p]
        if touches:
            for j in range(STAGES):
                work[2, j] = 0.0
                for k in range(STAGES):
                    work[2, j] += FROM_RISE[j, k] * (stop[i, 2 * k + 2] - stop[i, 0])
            _curve(last, work[2], work[0], work[1])
            _lower(failure[i], flow[i], rate, widths[i], stop[i], work)
        lost[i], onward[i] = 0.0, 0.0 if stops else math.exp(-decay)
        for p in range(_COUNT):
            if work[0, p] > values[i, p]:
                values[i, p] = work[0, p]
            lost[i] = max(lost[i], fitted[p] - values[i, p])
        last = values[i, -1]
    return values, lost, onward
