"""Sharing a belief among the beliefs of a grid, so that their mean is that belief and their value is greatest.

A corner is a belief that is sure of one state. With `height` for a point's value above the plane through the
corners, the linear program is to maximise `height @ shares` subject to `shares @ points <= belief`. The
corners take what is left. It has few rows and many columns, so it is solved over a short list of candidates,
whose prices then find better candidates (column generation). Any feasible shares keep the lower bound valid,
so a search that is cut short costs only sharpness.

A library's solver takes about a millisecond to set up each such program, and there are millions of them.
"""

import numpy as np

from mendp.mdp.compiled.kernels import kernel

from .vectors import Table, Vectors, products

NEW_CANDIDATES = 16  # Taken from each search of the whole grid.
MAX_PIVOTS = 200  # For one list of candidates. It ends cycling, and the long searches of large blocks.
PIVOT = 1e-9  # A smaller entry of the tableau, whose columns are scaled to at most 1, is no safe pivot.
NEGLIGIBLE = 1e-13  # A gain, or what is left of a state's chance, of this relative size is rounding.
PROHIBITIVE = 1e150  # The price of a state that the belief rules out.


@kernel
def share(
    belief: np.ndarray,
    block: int,
    first_corner: int,
    points: Vectors,
    table: Table,
    height: np.ndarray,
    searches: int,
    point: np.ndarray,
    weight: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Improve the shares of `belief`, which are `weight` on `point`, with an entry for each possible state."""
    m, size = len(point), len(belief)
    possible, basis, candidates = (
        np.empty(m, np.int64),
        np.empty(m, np.int64),
        np.empty(m + NEW_CANDIDATES, np.int64),
    )
    prices, amounts, found = np.empty(size), np.empty(m), 0
    for state in range(size):
        prices[state] = PROHIBITIVE
        if belief[state] > 0:
            possible[found] = state
            found += 1
    for row in range(m):
        basis[row] = point[row] if weight[row] > 0 and height[point[row]] > 0 else -1
    for search in range(searches + 1):
        count = 0
        for row in range(m):
            if basis[row] >= 0:
                candidates[count] = basis[row]
                count += 1
        if search:
            added = _most_promising(table, block, prices, height, candidates[count:], scratch)
            if not added:
                break
            count += added
        _simplex(belief, possible, points, height, candidates[:count], basis, amounts, prices)
    _accept(belief, possible, first_corner, points, basis, amounts, point, weight)


@kernel
def _most_promising(
    table: Table, block: int, prices: np.ndarray, height: np.ndarray, best: np.ndarray, scratch: np.ndarray
) -> int:
    """List in `best` the points whose height most exceeds their price, and count them."""
    gains, found, floor = np.empty(NEW_CANDIDATES), 0, 0.0
    member = table.member[table.first[block] :]
    for column in range(products(table, block, prices, scratch)):
        gain = height[member[column]] * (1 - NEGLIGIBLE) - scratch[column]
        if gain > floor:
            found = min(found + 1, NEW_CANDIDATES)
            place = found - 1
            while place and gains[place - 1] < gain:
                gains[place], best[place] = gains[place - 1], best[place - 1]
                place -= 1
            gains[place], best[place] = gain, member[column]
            if found == NEW_CANDIDATES:
                floor = gains[found - 1]
    return found


@kernel
def _simplex(
    belief: np.ndarray,
    possible: np.ndarray,
    points: Vectors,
    height: np.ndarray,
    candidates: np.ndarray,
    basis: np.ndarray,
    amounts: np.ndarray,
    prices: np.ndarray,
) -> None:
    """Solve over the candidates, from the corners. In `basis`, the corner of row r is called -1 - r.

    Each row is divided by its state's chance, so that a tiny chance is shared as exactly as a large one.
    """
    m, n = len(possible), len(candidates)
    tableau, outside, scale = np.zeros((m + 1, n + 1)), np.empty(n, np.int64), np.zeros(n)
    for row in range(m):
        tableau[row, n], basis[row], prices[possible[row]] = 1.0, -1 - row, 0.0
    tallest = 0.0
    for column in range(n):
        outside[column], coordinates = column, points.data[points.first[candidates[column]] :]
        for row in range(m):
            tableau[row, column] = coordinates[possible[row]] / belief[possible[row]]
            scale[column] = max(scale[column], tableau[row, column])
        for row in range(m):
            tableau[row, column] /= scale[column]
        tableau[m, column] = height[candidates[column]] / scale[column]
        tallest = max(tallest, tableau[m, column])

    for _ in range(MAX_PIVOTS):
        entering, leaving, gain, ratio = -1, -1, NEGLIGIBLE * tallest, np.inf
        for column in range(n):
            if tableau[m, column] > gain:
                entering, gain = column, tableau[m, column]
        for row in range(m if entering >= 0 else 0):
            # Among rows that tie, as they do when a belief is on the grid, this takes the largest pivot.
            room = max(tableau[row, n], 0.0) + NEGLIGIBLE / 100
            if tableau[row, entering] > PIVOT and room < ratio * tableau[row, entering]:
                leaving, ratio = row, room / tableau[row, entering]
        if leaving < 0:
            break
        _pivot(tableau, leaving, entering)
        basis[leaving], outside[entering] = outside[entering], basis[leaving]

    for column in range(n):
        if outside[column] < 0:
            state = possible[-1 - outside[column]]
            prices[state] = min(-tableau[m, column] / belief[state], PROHIBITIVE)
    for row in range(m):
        if basis[row] >= 0:
            amounts[row] = tableau[row, n] / scale[basis[row]] if tableau[row, n] > NEGLIGIBLE / 10 else 0.0
            basis[row] = candidates[basis[row]]


@kernel
def _pivot(tableau: np.ndarray, leaving: int, entering: int) -> None:
    """Exchange a row's variable with a column's."""
    inverse, tableau[leaving, entering] = 1 / tableau[leaving, entering], 1.0
    for column in range(tableau.shape[1]):
        tableau[leaving, column] *= inverse
    for row in range(tableau.shape[0]):
        factor = tableau[row, entering]
        if row != leaving and factor != 0:
            tableau[row, entering] = 0.0
            for column in range(tableau.shape[1]):
                tableau[row, column] -= factor * tableau[leaving, column]


@kernel
def _accept(
    belief: np.ndarray,
    possible: np.ndarray,
    first_corner: int,
    points: Vectors,
    basis: np.ndarray,
    amounts: np.ndarray,
    point: np.ndarray,
    weight: np.ndarray,
) -> None:
    """Take the new shares only if they add up to the belief in every state. The bound rests on this alone."""
    left = np.empty(len(belief))
    for state in range(len(belief)):
        left[state] = belief[state]
    for row in range(len(basis)):
        if basis[row] >= 0:
            for state in range(len(belief)):
                left[state] -= amounts[row] * points.data[points.first[basis[row]] + state]
    for row in range(len(basis)):
        if basis[row] < 0:
            state = possible[-1 - basis[row]]
            amounts[row] = left[state] if left[state] > NEGLIGIBLE * belief[state] else 0.0
            left[state] -= amounts[row]
    for state in range(len(belief)):
        if not abs(left[state]) <= NEGLIGIBLE * belief[state]:
            return
    for row in range(len(basis)):
        point[row] = basis[row] if basis[row] >= 0 else first_corner + possible[-1 - basis[row]]
        weight[row] = amounts[row]
