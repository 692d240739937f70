"""The options that `solve` and `solve_total` share, checked and turned into a `Solver`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mendp.mdp import arrays
from mendp.mdp.arguments import policy_rows
from mendp.mdp.errors import ModelError, TimeLimitError
from mendp.mdp.model import MDP
from mendp.mdp.solution import Solution
from mendp.mdp.system import INDEX, Answer, System

from .choice import METHODS
from .decomposition import Solver
from .residuals import residual_bound
from .settings import Monitor, OutOfTime, Settings


class Start(NamedTuple):
    """A guess from which `solve` may begin, such as a coarser grid's solution, interpolated.

    Parameters
    ----------
    policy
        For each state, the index of its action. If absent, the best actions under `values`.
    values
        For each state, its discounted or total cost; for average cost, its bias.
    gain
        For average cost, the cost per unit time.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> mendp.mdp.solve(model, 0.95, start=Start(values=[8, 20])).iterations
    1
    """

    policy: ArrayLike | None = None
    values: ArrayLike | None = None
    gain: ArrayLike = 0.0


@contextmanager
def checked_solver(
    model: MDP,
    system: System,
    method: str,
    tolerance: float | None,
    max_iterations: int | None,
    start: Solution | Start | None,
    time_limit: float | None,
    progress: Any,
    rows: np.ndarray | None = None,
) -> Iterator[Solver]:
    """The solver for a block that solves `system`. If that has fewer rows than `model`, `rows` lists them."""
    if not isinstance(method, str) or method not in METHODS:
        raise ModelError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    for name, given in ("tolerance", tolerance), ("time_limit", time_limit):
        if given is not None and not (isinstance(given, Real) and 0 < given < math.inf):
            raise ModelError(f"{name} must be a positive number or None, not {given!r}")
    if max_iterations is not None and not (isinstance(max_iterations, Integral) and max_iterations > 0):
        raise ModelError(f"max_iterations must be a positive whole number or None, not {max_iterations!r}")
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise ModelError(f"progress must be True, False or a function, not {progress!r}")
    monitor = Monitor(time_limit, progress) if time_limit or progress else None
    first = None if start is None else _as_answer(model, system, start, rows)
    try:
        yield Solver(
            METHODS[method], Settings(tolerance and float(tolerance), max_iterations, first, monitor)
        )
    except OutOfTime as stop:
        assert monitor is not None
        (piece, answer), bound = stop.args, math.inf
        if piece is system:
            chosen = answer.policy if rows is None else rows[answer.policy]
            values = answer.values(system.rate) if system.rate else answer.relative.copy()
            start = Start(chosen - model._system.first[:-1].astype(np.int64), values, answer.gain)
            bound = residual_bound(system, answer)
        message = f"the time limit of {time_limit:g} s ran out at {monitor.progress(bound)}; raise time_limit"
        raise TimeLimitError(
            message + ", or go on from this error's start" * (piece is system), start
        ) from None
    finally:
        if monitor:
            monitor.close()


def _as_answer(model: MDP, system: System, start: Solution | Start, rows: np.ndarray | None) -> Answer:
    if not isinstance(start, Solution | Start) or (start.policy is None and start.values is None):
        raise ModelError("start must be an earlier Solution, or a Start with a policy or values")
    try:
        policy = np.empty(0, INDEX) if start.policy is None else policy_rows(model, start.policy)
        values = np.zeros(model.n_states) if start.values is None else start.values
        values, gain = arrays.numbers("values", values, model.n_states), np.ravel(start.gain)
        gain = arrays.numbers("gain", gain, model.n_states if len(gain) != 1 else 1)
    except ModelError as error:
        raise ModelError(f"start does not fit the model: {error}") from None
    if np.isnan(values).any() or not np.isfinite(gain).all():
        raise ModelError("the values and the gain of start must be numbers")
    values[np.isinf(values)] = 0.0  # Those of a total cost's traps.
    if rows is not None and len(policy):  # A row that was dropped gives way to a neighbour.
        policy = np.clip(np.searchsorted(rows, policy), system.first[:-1], system.first[1:] - 1).astype(INDEX)
    order = start._answer.order if isinstance(start, Solution) else None
    return Answer(policy, 0.0 if system.rate else float(gain.mean()), values, 0, order=order)
