"""Sharing a belief among the points of a grid, so that their mean is that belief and their value is greatest.

A corner is a belief that is sure of one state. With `height` for a point's value above the plane through the
corners, the linear program is to maximise `height @ shares` subject to `shares @ points <= belief`. The
corners take what is left. It has few rows and many columns, so it is solved over a short list of candidates,
whose prices then find better candidates (column generation). Any feasible shares keep the lower bound valid,
so a search that is cut short costs only sharpness.
"""

import numpy as np

from mendp.mdp.compiled.kernels import kernel

from .simplex import express, maximise
from .vectors import Table, Vectors, products

CANDIDATES = 12  # Taken from each search of the whole grid.
SEARCHES = 16  # For one belief in one round. The next round goes on from there.
NEGLIGIBLE = 1e-13  # A gain, or what is left of a state's chance, of this relative size is rounding.
RARE = 1e-11  # Points have no smaller chances, so that they can serve beliefs whose rare states differ.
PROHIBITIVE = 1e150  # The price of a state that the belief rules out, or in which it is far rarer still.


@kernel
def share(
    belief: np.ndarray,
    block: int,
    first_corner: int,
    points: Vectors,
    table: Table,
    height: np.ndarray,
    enough: float,
    point: np.ndarray,
    weight: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Improve the shares of `belief`, which are `weight` on `point`, until none gains more than `enough`.

    There is a share for each state that is possible. Each constraint is divided by its state's chance, so
    that a tiny chance is shared as exactly as a large one.
    """
    m, room = len(point), len(point) + CANDIDATES * SEARCHES + 2
    tableau, scale, entries, prices = (
        np.empty((m + 1, room)),
        np.empty(room),
        np.empty(m),
        np.empty(len(belief)),
    )
    possible, basic = np.empty(m, np.int64), np.empty(m, np.int64)
    candidates, others = np.empty(room, np.int64), np.empty(room, np.int64)
    width = listed = np.int64(1)  # A plain 1 would have each kernel that is given it compiled twice.
    row, tallest, total = 0, 0.0, 0.0
    for state in range(len(belief)):
        prices[state] = PROHIBITIVE
        if belief[state] > 0:
            possible[row], basic[row], tableau[row, 0] = state, -1 - row, 1.0
            if weight[row] > 0 and height[point[row]] > 0:
                candidates[listed] = point[row]
                listed += 1
            row, total = row + 1, total + belief[state]
    tableau[m, 0] = 0.0

    for search in range(SEARCHES + 1):
        for column in range(width, listed):
            coordinates, largest = points.data[points.first[candidates[column]] :], 0.0
            for row in range(m):
                entries[row] = coordinates[possible[row]] / belief[possible[row]]
                largest = max(largest, entries[row])
            for row in range(m):
                entries[row] /= largest
            others[column], scale[column], gain = column, largest, height[candidates[column]] / largest
            express(tableau, basic, others, entries, gain, column)
            tallest = max(tallest, gain)
        width = listed
        maximise(tableau, basic, others, width, NEGLIGIBLE * tallest)
        for row in range(m):
            state = possible[row]
            prices[state] = 0.0 if belief[state] > RARE / 10 * total else PROHIBITIVE
        for column in range(1, width):
            if others[column] < 0:
                state = possible[-1 - others[column]]
                prices[state] = min(prices[state] - tableau[m, column] / belief[state], PROHIBITIVE)
        if search < SEARCHES:
            listed += _most_promising(table, block, prices, height, enough, candidates[listed:], scratch)
        if listed == width:
            break

    chosen, amounts, left = np.empty(m, np.int64), np.empty(m), np.empty(len(belief))
    for row in range(m):
        slack = basic[row] < 0
        chosen[row] = first_corner + possible[-1 - basic[row]] if slack else candidates[basic[row]]
        amounts[row] = 0.0 if slack else tableau[row, 0] / scale[basic[row]]

    # Pivots gather rounding, which one step of iterative refinement removes.
    _subtract(belief, points, chosen, amounts, left)
    for row in range(m):
        entries[row] = left[possible[row]] / belief[possible[row]]
    express(tableau, basic, others, entries, 0.0, width)
    for row in range(m):
        value = tableau[row, 0] + tableau[row, width]
        amounts[row] = value / scale[basic[row]] if basic[row] >= 0 and value > NEGLIGIBLE / m else 0.0
    _subtract(belief, points, chosen, amounts, left)
    if _complete(belief, first_corner, basic, chosen, amounts, left):
        for row in range(m):
            point[row], weight[row] = chosen[row], amounts[row]


@kernel
def _complete(
    belief: np.ndarray,
    first_corner: int,
    basic: np.ndarray,
    chosen: np.ndarray,
    amounts: np.ndarray,
    left: np.ndarray,
) -> bool:
    """Give the chosen corners what is left, and say if the shares now add up to the belief in every state.

    The lower bound rests on this test, and not on the simplex method.
    """
    for row in range(len(chosen)):
        state = chosen[row] - first_corner
        if basic[row] < 0 and left[state] > NEGLIGIBLE * belief[state]:
            amounts[row], left[state] = left[state], 0.0
    sound = True
    for state in range(len(belief)):
        sound &= abs(left[state]) <= NEGLIGIBLE * belief[state]
    return sound


@kernel
def _subtract(
    belief: np.ndarray, points: Vectors, chosen: np.ndarray, amounts: np.ndarray, left: np.ndarray
) -> None:
    """Put in `left` what remains of the belief when these amounts of the chosen points are taken from it."""
    for state in range(len(belief)):
        left[state] = belief[state]
    for row in range(len(chosen)):
        if amounts[row] != 0:
            coordinates = points.data[points.first[chosen[row]] :]
            for state in range(len(belief)):
                left[state] -= amounts[row] * coordinates[state]


@kernel
def _most_promising(
    table: Table,
    block: int,
    prices: np.ndarray,
    height: np.ndarray,
    floor: float,
    best: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """List in `best` the points whose height exceeds their price by most, and by `floor`. Count them."""
    gains, found = np.empty(CANDIDATES), 0
    member = table.member[table.first[block] :]
    for column in range(products(table, block, prices, scratch)):
        gain = height[member[column]] * (1 - NEGLIGIBLE) - scratch[column]
        if gain > floor:
            found = min(found + 1, CANDIDATES)
            place = found - 1
            while place and gains[place - 1] < gain:
                gains[place], best[place] = gains[place - 1], best[place - 1]
                place -= 1
            gains[place], best[place] = gain, member[column]
            if found == CANDIDATES:
                floor = gains[found - 1]
    return found
