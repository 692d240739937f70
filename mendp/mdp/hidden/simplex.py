"""The simplex method for `maximise gains @ x` subject to `columns @ x <= 1` and `x >= 0`, column by column.

The tableau has a row for each basic variable and a last row of gains. Its column 0 holds the basic variables'
values, and each other column a variable that is not basic. The slack of constraint r is variable -1 - r, and
the caller numbers the others from 0. A library's solver takes longer to set up such a program than this takes
to solve a hundred.
"""

import numpy as np

from mendp.mdp.compiled.kernels import kernel

MAX_PIVOTS = 100  # In one call. It ends cycling, and the long searches of large programs.
PIVOT = 1e-9  # A smaller entry is no safe pivot, if each column's largest entry is 1.
TIE = 1e-15  # Added to each value in the ratio test, so that the largest pivot wins among rows that tie.


@kernel
def express(
    tableau: np.ndarray, basic: np.ndarray, others: np.ndarray, entries: np.ndarray, gain: float, column: int
) -> None:
    """Write a new variable's column in the tableau's present terms. `others` names the columns before it."""
    for row in range(len(basic)):
        tableau[row, column] = entries[-1 - basic[row]] if basic[row] < 0 else 0.0
    tableau[len(basic), column] = gain
    for other in range(1, column):
        if others[other] < 0:
            entry = entries[-1 - others[other]]
            for row in range(len(tableau)):
                tableau[row, column] += entry * tableau[row, other]


@kernel
def maximise(tableau: np.ndarray, basic: np.ndarray, others: np.ndarray, width: int, noise: float) -> None:
    """Pivot among the first `width` columns until none gains more than `noise`."""
    m = len(basic)
    for _ in range(MAX_PIVOTS):
        entering, leaving, gain, ratio = -1, -1, noise, np.inf
        for column in range(1, width):
            if tableau[m, column] > gain:
                entering, gain = column, tableau[m, column]
        if entering < 0:
            return
        for row in range(m):
            room = max(tableau[row, 0], 0.0) + TIE
            if tableau[row, entering] > PIVOT and room < ratio * tableau[row, entering]:
                leaving, ratio = row, room / tableau[row, entering]
        if leaving < 0:
            return
        pivot_row, inverse = tableau[leaving], 1 / tableau[leaving, entering]
        pivot_row[entering] = 1.0
        for column in range(width):
            pivot_row[column] *= inverse
        for row in range(m + 1):
            line, factor = tableau[row], tableau[row, entering]
            if row != leaving and factor != 0:
                line[entering] = 0.0
                for column in range(width):
                    line[column] -= factor * pivot_row[column]
        basic[leaving], others[entering] = others[entering], basic[leaving]
