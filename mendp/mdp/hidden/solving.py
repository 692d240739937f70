"""Refining a lower and an upper bound in turn, until they meet."""

import math
import time
from functools import partial
from numbers import Real

import numpy as np

from mendp.mdp.errors import ConvergenceError, ModelError

from .blocks import find_blocks
from .lower import Lower
from .model import POMDP
from .solution import HiddenSolution
from .upper import Upper

DEFAULT_TOLERANCE = 1e-6  # Relative, when no tolerance is given.
GROWTH = 0.3  # The grid grows by at most this share in a round,
FEW = 30  # or by this many points while it is small.
MAX_SHARES = 30_000_000  # Entries of the grid's MDP. Each takes about 60 bytes at the peak.
PATIENCE = 30  # Rounds in which the grid does not grow and the gap hardly narrows, before the search ends.
HARDLY = 0.99
DEBUG = False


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

    def close(low: float, high: float) -> bool:
        return high - low <= max(tolerance or 0, (relative_tolerance or 0) * min(abs(low), abs(high)))

    blocks = find_blocks(model)
    start = blocks.vectors(np.zeros(1, np.int64))._replace(data=model.start[blocks.state[: blocks.sizes[0]]])
    lower = Lower(blocks, model._steps.rate, start, method)
    upper = Upper(model, blocks, start, lower.values[: len(blocks.state)], lower.gain)
    grid, iterations, idle, mark, last = lower.grid, 0, 0, math.inf, 0.0
    while True:
        iterations, clock = iterations + 1, time.monotonic()
        points = lower.visited()[: max(100, int(UP * len(grid)))]
        upper.improve(grid.points.take(points), partial(lower.controller, points, len(model.observations)))
        if DEBUG:
            print(
                f"{iterations} {time.monotonic() - began:.2f} up {time.monotonic() - clock:.2f} N={len(grid)} act={len(lower.visited())} pool={len(upper.pool.block)} {lower.cost:.9g} {upper.cost:.9g} {upper.cost - lower.cost:.3g}"
            )
        if close(lower.cost, upper.cost) and close(lower.bound(), upper.plan.cost + upper.plan.error_bound):
            status = "tolerance"
            break
        status = (
            "time limit"
            if time.monotonic() + last > deadline
            else "stalled"
            if idle > PATIENCE
            else "size limit"
            if len(grid.share_weight) > MAX_SHARES
            else ""
        )
        if status:
            break
        new = lower.wanted(upper, max(FEW, int(GROWTH * len(grid))))
        gap = upper.cost - lower.cost
        idle, mark = (0, gap) if len(new.block) or gap < HARDLY * mark else (idle + 1, mark)
        try:
            lower.refine(new, upper, deadline)
        except ConvergenceError:
            status = "stalled"
            break
        last = time.monotonic() - clock

    plan = upper.plan
    assert upper.best
    return HiddenSolution(
        lower.bound(), plan.cost + plan.error_bound, plan, status, len(grid), iterations,
        time.monotonic() - began, method, _blocks=blocks, _actions=upper.best[0].actions, _costs=upper.best[1],
    )  # fmt: skip


UP = 0.5
