"""Refining a lower and an upper bound in turn, until they meet."""

import itertools
import math
import time
from collections.abc import Callable
from functools import partial
from numbers import Real

import numpy as np

from mendp.mdp.errors import ConvergenceError, ModelError

from .blocks import find_blocks
from .clocks import check_clocks
from .lower import Lower
from .model import POMDP
from .solution import HiddenSolution
from .upper import Upper
from .vectors import pointers

DEFAULT_TOLERANCE = 1e-6  # Relative, when no tolerance is given.
NEAR_ZERO = 1e-6  # Of a typical step's cost. A relative tolerance takes a smaller cost to be this large.
GROWTH, FEW = 0.3, 30  # The grid grows by at most this share in a round, or by so many points if it is small.
NODES, FEW_LINKS = (
    0.5,
    100_000,
)  # A plan has nodes for this share of the points, or more while its chain is so small.
MAX_SHARES = 30_000_000  # Entries of the grid's MDP. Each takes about 60 bytes at the peak.
MAX_LINKS = 10_000_000  # Entries of a controller's chain, which take about 100 bytes each.
PROGRESS = 0.999  # A round that does not narrow the gap by this factor is idle.
PATIENCE = 30  # Idle rounds in a row that end the search. One in which the grid grows counts for a tenth.
RESERVE = 3  # Times what a round takes that cannot be cut short: for a larger round, and the error bounds.


def solve_hidden(
    model: POMDP,
    tolerance: float | None = None,
    time_limit: float | None = 60.0,
    *,
    relative_tolerance: float | None = None,
    method: str = "auto",
) -> HiddenSolution:
    """A plan for a model whose state is not seen, with a lower and an upper bound on the least cost.

    The cost is counted from the model's `start`. It is discounted as the model says, or else it is the
    long-run cost per unit time.

    Parameters
    ----------
    model
        A `POMDP`, from arrays or from `read_pomdp`.
    tolerance
        The search ends when `upper - lower` is no larger than this, in the units of the cost.
    time_limit
        In seconds, or None for no limit. The first bounds are found however short it is.
    relative_tolerance
        The search also ends when the gap is within this share of the cost. It is 1e-6 if neither
        tolerance is given.
    method
        How the finite MDP of the lower bound is solved, as in `solve`.

    Returns
    -------
    HiddenSolution
        Its bounds hold even if the tolerance was not met, which `converged` and `status` tell.

    Raises
    ------
    ModelError
        If an argument is not valid, states that can be confused allow different actions or are too many,
        or steps of no duration can earn money without end or cannot be left.
    ConvergenceError
        If not even the first bounds can be found.

    Examples
    --------
    >>> run, replace = [[0.9, 0.1], [0, 1]], [[1, 0], [1, 0]]
    >>> model = POMDP([run, replace], [[0.8, 0.2], [0.3, 0.7]], cost=[[0, 5], [2, 5]], start=[1, 0])
    >>> best = solve_hidden(model, tolerance=1e-6)
    >>> round(best.lower, 4), round(best.upper, 4)
    (0.8, 0.8)

    References
    ----------
    P. Poupart, K.-E. Kim and D. Kim (2011). Closing the gap: improved bounds on optimal POMDP solutions. ICAPS.
    """
    began = time.monotonic()
    if not isinstance(model, POMDP):
        raise ModelError(f"model must be a POMDP, from arrays or read_pomdp, not {type(model).__name__}")
    given = {"tolerance": tolerance, "time_limit": time_limit, "relative_tolerance": relative_tolerance}
    for name, value in given.items():
        if value is not None and not (isinstance(value, float | Real) and value >= 0):
            raise ModelError(f"{name} must be a number, 0 or more, or None, not {value!r}")
    if tolerance is None and relative_tolerance is None:
        relative_tolerance = DEFAULT_TOLERANCE
    deadline = began + (math.inf if time_limit is None else time_limit)

    blocks = find_blocks(model)
    if not model._steps.rate:
        check_clocks(model, blocks)
    start = blocks.vectors(np.zeros(1, np.int64))._replace(data=model.start[blocks.state[: blocks.sizes[0]]])
    lower = Lower(blocks, model._steps.rate, start, method)
    upper = Upper(model, blocks, start, lower.values[: len(blocks.state)], lower.gain)
    smallest = NEAR_ZERO * blocks.typical_cost / (1 if lower.rate else blocks.typical_time)

    def close(low: float, high: float) -> bool:
        size = max(min(abs(low), abs(high)), smallest)
        return high - low <= max(tolerance or 0, (relative_tolerance or 0) * size)

    status, iterations = _search(lower, upper, close, deadline)
    plan, (controller, costs, _) = upper.plan, upper.found()
    return HiddenSolution(
        lower.bound(), upper.bound(), plan, status, lower.grid.size, iterations, time.monotonic() - began, method,
        _blocks=blocks, _actions=controller.actions, _costs=costs,
    )  # fmt: skip


def _search(
    lower: Lower, upper: Upper, close: Callable[[float, float], bool], deadline: float
) -> tuple[str, int]:
    """Improve each bound in turn. Say why that ended, and after how many rounds."""
    blocks, n_observations = lower.blocks, len(upper.model.observations)
    # The most entries that a node of each block adds to a controller's chain, and a point to the grid.
    links = np.diff(blocks.first_entry[blocks.first_branch])
    links = np.maximum.reduceat(links, blocks.first_choice[:-1]) + n_observations
    shares = np.diff(
        pointers(blocks.sizes[blocks.destination])[blocks.first_branch[blocks.first_choice]]
    ).max()
    idle, narrowest, size, clock = 0.0, math.inf, 0, time.monotonic()
    overheads = [0.0]
    for iteration in itertools.count(1):
        grid = lower.grid
        points = lower.visited()
        needed = np.cumsum(links[grid.points.block[points]])
        points = points[needed <= np.where(np.arange(len(points)) < NODES * grid.size, MAX_LINKS, FEW_LINKS)]
        upper.improve(grid.points.take(np.sort(points)), partial(lower.controller, points, n_observations))
        if DEBUG:
            print(
                f"{iteration} {time.monotonic():.2f} N={grid.size} act={len(lower.visited())} pool={len(upper.pool.block)} {lower.cost:.9g} {upper.cost:.9g} {upper.cost - lower.cost:.3g}"
            )
        if close(lower.cost, upper.cost) and close(lower.bound(), upper.bound()):
            return "tolerance", iteration

        idle, size = idle + (0.1 if grid.size > size else 1), grid.size
        if upper.cost - lower.cost < narrowest - (1 - PROGRESS) * abs(upper.cost - lower.cost):
            idle, narrowest = 0.0, upper.cost - lower.cost
        overheads.append(time.monotonic() - clock)
        stop = deadline - RESERVE * min(overheads[-2:])  # One slow round may be due to the compiler.
        room = (MAX_SHARES - len(grid.share_weight)) // max(shares, 1)
        if time.monotonic() > stop and (upper.best or iteration > PATIENCE):
            return "time limit", iteration
        if idle > PATIENCE or room < 1:
            return "stalled" if idle > PATIENCE else "size limit", iteration

        lower.refine(upper, min(max(FEW, int(GROWTH * size)), room), partial(_past, stop))
        clock = time.monotonic()
        try:
            lower.solve()
        except ConvergenceError:  # The bounds so far still hold.
            break
    return "stalled", iteration


def _past(moment: float) -> bool:
    return time.monotonic() > moment


DEBUG = False
