"""Solving a model whose state is not seen."""

import math
import time
from numbers import Real

import numpy as np

from mendp.mdp.errors import ModelError

from .blocks import find_blocks
from .clocks import check_clocks
from .lower import Lower
from .model import POMDP
from .search import search
from .solution import HiddenSolution
from .upper import Upper

DEFAULT_TOLERANCE = 1e-6  # Relative, when no tolerance is given.
NEAR_ZERO = 1e-6  # Of a typical step's cost. A relative tolerance takes a smaller cost to be this large.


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
        or steps of no duration can earn money without end or cannot be left. With no discounting, also
        if states with different durations may stay confused for ever.
    ConvergenceError
        If not even the first bounds can be found.

    Examples
    --------
    >>> from mendp import mdp
    >>> run, replace = [[0.9, 0.1], [0, 1]], [[1, 0], [1, 0]]
    >>> model = mdp.POMDP([run, replace], [[0.8, 0.2], [0.3, 0.7]], cost=[[0, 5], [2, 5]], start=[1, 0])
    >>> best = solve_hidden(model, tolerance=1e-6)
    >>> round(best.lower, 4), round(best.upper, 4)
    (0.7952, 0.7952)

    References
    ----------
    P. Poupart, K.-E. Kim and D. Kim (2011). Closing the gap: improved bounds on optimal POMDP solutions.
    Proceedings of ICAPS.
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
    lower = Lower(model, blocks, start, method)
    upper = Upper(model, blocks, start, lower.values[: len(blocks.state)], lower.gain)
    smallest = NEAR_ZERO * blocks.typical_cost / (1 if lower.rate else blocks.typical_time)

    def close(low: float, high: float) -> bool:
        size = max(min(abs(low), abs(high)), smallest)
        return high - low <= max(tolerance or 0, (relative_tolerance or 0) * size)

    status, iterations = search(lower, upper, close, deadline)
    plan, (controller, costs, _) = upper.plan, upper.found()
    return HiddenSolution(
        lower.bound(), upper.bound(), plan, status, lower.grid.size, iterations, time.monotonic() - began,
        method, _blocks=blocks, _actions=controller.actions, _costs=costs,
    )  # fmt: skip
