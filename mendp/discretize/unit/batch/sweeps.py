"""The dynamic programme of `process` and `refine`, compiled, for a unit whose costs are constant.

With ``v`` the value of a working unit beyond that of replacing it, each node solves

    v = min(0, failure[rule] * failures - gain * duration + onward * v at the next node)

over the rules, and the gain makes ``price + v`` zero for a new unit. A failed unit is replaced where
``failure[0] < failure[1] + v``. Since ``v`` is 0 where a unit is replaced, tiny cells keep their digits
there, so a switch is found by splitting cells alone.
"""

import numpy as np

from mendp.discretize.unit.solve.crossings import GAP_ROUNDING
from mendp.mdp.compiled.kernels import kernel
from mendp.models.formulas.pieces import Array

from .cells import AGE, COLUMNS, DURATION, FAILURES, ONWARD, ORDER, PARENT, STEP, hazard_at, integrate

# The rows of `gaps`, which has a column for each node: each status's gap, positive where replacing is
# best; and of keeping, its error, its duration until the next unit, and its doubt from the last cell.
GOOD, FAILED, ERROR, TIME, TAIL = range(5)
# Cells at a switch are split down to this share of their age.
_FINEST = 1e-9
# Further than this share of its age from a switch, every node's action must be beyond doubt.
_CERTAIN = 1e-7
# The last cell holds its rates for ever. That may be this many times off, in a heavy tail.
_TAIL_ERROR = 1e3
_PARTS, _MAX_NODES, _MAX_ROUNDS, _MAX_SWEEPS = 4, 1200, 60, 200


@kernel
def _sweep(grid: Array, errors: Array, failure: Array, gain: float, gaps: Array) -> tuple[float, ...]:
    """Improve every node, oldest first, and write what it finds into `gaps`.

    Returns a new unit's cost, its duration, the error of its value, and the part due to the last cell.
    """
    value = cost = time = error = tail = 0.0
    for node in range(len(grid) - 1, -1, -1):
        keep, rule = np.inf, 0
        for each in range(len(failure)):
            step = STEP + 3 * each
            q = failure[each] * grid[node, step + FAILURES] - gain * grid[node, step + DURATION]
            q += grid[node, step + ONWARD] * value
            if q < keep:
                keep, rule = q, each
        step = STEP + 3 * rule
        failures, duration = grid[node, step + FAILURES], grid[node, step + DURATION]
        onward, stake = grid[node, step + ONWARD], abs(failure[rule]) + abs(value)
        size = stake * failures + abs(gain) * duration
        error = GAP_ROUNDING * size + errors[int(grid[node, PARENT])] * duration * stake + onward * error
        tail = _TAIL_ERROR * size if node == len(grid) - 1 else onward * tail
        cost, time = failure[rule] * failures + onward * cost, duration + onward * time
        gaps[GOOD, node], gaps[ERROR, node] = keep, error
        gaps[TIME, node], gaps[TAIL, node] = time, tail
        if keep >= 0 and node > 0:
            value = cost = time = error = tail = 0.0
        else:
            value = keep
        gaps[FAILED, node] = failure[-1] + value - failure[0]
    return cost, time, error, tail


@kernel
def _mark(grid: Array, gap: Array, per_time: bool, split: Array) -> None:
    """Mark the cells beside each switch, and beside each dip of the gap that may hide a band."""
    for node in range(1, len(grid) - 1):
        if (gap[node - 1] >= 0) != (gap[node] >= 0):
            split[node - 1] = split[node] = True
        elif (gap[node + 1] >= 0) == (gap[node] >= 0):
            left, here, right = abs(gap[node - 1]), abs(gap[node]), abs(gap[node + 1])
            if per_time and gap[node] >= 0:  # the cost of waiting one cell grows with the cell
                left /= grid[node - 1, STEP + DURATION]
                here /= grid[node, STEP + DURATION]
                right /= grid[node + 1, STEP + DURATION]
            if here <= left and here <= right:
                ratio = (grid[node + 1, AGE] - grid[node, AGE]) / (grid[node, AGE] - grid[node - 1, AGE])
                # A convex dip stays above the line through each side. Twice that allows for other shapes.
                if 2 * max((left - here) * ratio, (right - here) / ratio) > here:
                    split[node - 1] = split[node] = True


@kernel
def _switches(grid: Array, gaps: Array, status: int, gain_error: float, found: Array) -> bool:
    """Put a status's edges into `found`, as `Policy` takes them. False if any action is in doubt."""
    gap, count, latest = gaps[status], 0, 0.0
    for node in range(len(grid)):
        if (gap[node] >= 0) != (node > 0 and gap[node - 1] >= 0):
            if count == len(found):
                return False
            found[count] = latest = grid[node, AGE]
            count += 1
    for node in range(len(grid)):
        age, error = grid[node, AGE], 0.0
        if status == GOOD or gaps[GOOD, node] < 0:
            # Well past the last switch, a longer life in the last cell changes no action.
            error = (age < 2 * latest) * gaps[TAIL, node]
            error += gaps[ERROR, node] + gain_error * gaps[TIME, node]
        if status == FAILED:
            error += gaps[ERROR, 0]
        sure = abs(gap[node]) > error
        for edge in range(count):
            sure = sure or abs(age - found[edge]) < _CERTAIN * age
        if not sure:
            return False
    return True


@kernel
def refine(
    base: Array, powers: Array, errors: Array, price: float, failure: Array, rate: float, edges: Array
) -> tuple[float, float, float]:
    """Solve, split and solve again. `failure` is the cost of one under each rule.

    Fills `edges` by status. Returns the gain, a bound on its error that is infinite if anything is in
    doubt, and the hazard at the last node.
    """
    count, rules, room = len(base), len(failure), np.empty(ORDER)
    grid, gaps = np.empty((_MAX_NODES, COLUMNS)), np.empty((5, _MAX_NODES))
    for node in range(count):
        grid[node, AGE], grid[node, PARENT] = base[node], min(node, count - 2)
    for node in range(count - 1):
        integrate(grid, node, base, powers, rate, rules, room)
    # The last cell keeps until a failure under either rule. The caller rules out repairing for ever.
    last = hazard_at(powers, count - 2, 1.0)
    for step in (STEP, STEP + 3):
        grid[count - 1, step + FAILURES], grid[count - 1, step + ONWARD] = last / (last + rate), 0.0
        grid[count - 1, step + DURATION] = 1 / (last + rate)
    grid[count - 1, STEP + 3 + FAILURES] = np.nan

    gain = np.nan
    for _ in range(_MAX_ROUNDS):
        for sweep in range(_MAX_SWEEPS):  # policy iteration: the gain falls until no node changes
            tried = price / base[count // 3] if np.isnan(gain) else gain
            cost, time, error, tail = _sweep(grid[:count], errors, failure, tried, gaps)
            gain = (price + cost) / time
            if not abs(gain - tried) > GAP_ROUNDING * abs(gain):
                break
            if sweep == _MAX_SWEEPS - 1:
                return gain, np.inf, last
        split = np.zeros(count, dtype=np.bool_)
        for status in range(rules):
            _mark(grid[:count], gaps[status], status == GOOD, split)
        more = 0
        for node in range(count - 1):
            split[node] = split[node] and grid[node + 1, AGE] - grid[node, AGE] > _FINEST * grid[node, AGE]
            more += (_PARTS - 1) * split[node]
        if more == 0:
            gain_error = (error + tail + GAP_ROUNDING * price) / time + abs(gain - tried)
            for status in range(rules):
                if not _switches(grid[:count], gaps, status, gain_error, edges[status]):
                    return gain, np.inf, last
            return gain, gain_error, last
        if count + more > _MAX_NODES:
            break
        to, count = count + more, count + more
        for node in range(count - more - 1, -1, -1):
            low, parent = grid[node, AGE], grid[node, PARENT]
            if split[node]:
                high = grid[to, AGE]
                for part in range(_PARTS - 1, -1, -1):
                    to -= 1
                    grid[to, AGE], grid[to, PARENT] = low + (high - low) * part / _PARTS, parent
                    integrate(grid, to, base, powers, rate, rules, room)
            else:
                to -= 1
                if to == node:
                    break
                for column in range(COLUMNS):
                    grid[to, column] = grid[node, column]
    return gain, np.inf, last
