"""Improving the lower and the upper bound in turn, until they meet or a limit is reached."""

import itertools
import math
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numba.core import event

from mendp.mdp.errors import ConvergenceError, TimeLimitError

from .lower import Lower
from .upper import Upper
from .vectors import pointers

GROWTH, FEW = 0.3, 30  # The grid grows by at most this share in a round, or by so many points if it is small.
MAX_SHARES = 30_000_000  # Entries of the grid's MDP. Each takes about 60 bytes at the peak.
NODES = 0.5  # A controller has nodes for this share of the points, the most visited first.
FEW_LINKS = 100_000  # It may have more nodes while its chain has only so many entries.
MAX_LINKS = 10_000_000  # Entries of that chain, of about 100 bytes each. It doubles in each round until then.
PROGRESS = 1e-3  # A round that narrows the gap by a smaller share is idle.
PATIENCE = 30  # Idle rounds in a row that end the search.
GROWING = 0.1  # What an idle round counts for if the grid grew in it.
RESERVE = 3  # Times the part of a round that cannot be cut short: for a larger round, and the error bounds.


def search(
    lower: Lower, upper: Upper, close: Callable[[float, float], bool], deadline: float
) -> tuple[str, int]:
    """Go on until the bounds are `close`. Say why the search ended, and after how many rounds."""
    blocks, n_observations = lower.blocks, len(upper.model.observations)
    # The most entries that a node of each block adds to a controller's chain, and a point to the grid.
    links = np.diff(blocks.first_entry[blocks.first_branch])
    links = np.maximum.reduceat(links, blocks.first_choice[:-1]) + n_observations
    shares = np.diff(
        pointers(blocks.sizes[blocks.destination])[blocks.first_branch[blocks.first_choice]]
    ).max()
    idle, narrowest, size, allowed = 0.0, math.inf, 0, FEW_LINKS

    for iteration in itertools.count(1):
        began, compiling = time.monotonic(), list[float]()
        with event.install_timer("numba:compiler_lock", compiling.append):
            try:
                lower.solve(_left(deadline))
            except TimeLimitError:
                return "time limit", iteration
            except ConvergenceError:  # The bounds so far still hold.
                break
            grid, points, allowed = lower.grid, lower.visited(), min(2 * allowed, MAX_LINKS)
            needed = np.cumsum(links[grid.points.block[points]])
            points = points[
                needed <= np.where(np.arange(len(points)) < NODES * grid.size, allowed, FEW_LINKS)
            ]
            upper.improve(
                grid.points.take(np.sort(points)), partial(lower.controller, points, n_observations)
            )
        stop = deadline - RESERVE * max(time.monotonic() - began - sum(compiling), 0.0)
        if close(lower.cost, upper.cost) and close(lower.bound(), upper.bound()):
            return "tolerance", iteration

        gap, idle, size = upper.cost - lower.cost, idle + (GROWING if grid.size > size else 1), grid.size
        if gap < narrowest - PROGRESS * abs(gap):
            idle, narrowest = 0.0, gap
        room = (MAX_SHARES - len(grid.share_weight)) // max(shares, 1)
        if time.monotonic() > stop and (upper.best or iteration > PATIENCE):
            return "time limit", iteration
        if room < 1:
            return "size limit", iteration
        if idle > PATIENCE:
            break
        lower.refine(upper, min(max(FEW, int(GROWTH * size)), room), partial(_past, stop))
    return "stalled", iteration


def _left(deadline: float) -> float | None:
    """The time that is left, as the engine takes it: positive, or None for no limit."""
    return None if deadline == math.inf else max(deadline - time.monotonic(), sys.float_info.min)


def _past(moment: float) -> bool:
    return time.monotonic() > moment
