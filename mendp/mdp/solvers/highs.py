"""Running HiGHS through cvxpy, so that it always ends: at an optimum, or with an error."""

import importlib
import math
import time
import warnings
from typing import Any

import cvxpy as cp

from mendp.mdp.errors import ConvergenceError

KEEP_SMALL = {"small_matrix_value": 1e-12}  # The least that HiGHS allows. It drops smaller coefficients.
SETTINGS: tuple[dict[str, Any], ...] = (  # Tried in turn, until one of them ends at an optimum.
    KEEP_SMALL | {"presolve": "off"},
    KEEP_SMALL,
    {"simplex_strategy": 4, "presolve": "off"},
    {"solver": "ipm"},
)
# The simplex method takes about one pivot for each constraint, and the interior-point method some dozens of
# steps in all. Far beyond that they have stalled, and the next settings are a better hope.
PIVOTS_PER_CONSTRAINT, SPARE_ITERATIONS = 50, 1000
_SOLVER_ERRORS = (cp.SolverError, ValueError, ImportError)


class DeadlinePassed(Exception):
    """Internal: HiGHS was stopped by the clock, so no other settings or formulation should be tried."""


def run_highs(
    problem: cp.Problem, first: int = 0, options: dict[str, Any] | None = None, deadline: float = math.inf
) -> None:
    """Solve a program that is known to have an optimum, with each of `SETTINGS` in turn from the `first`.

    `deadline` is a reading of `time.perf_counter`.
    """
    pivots = PIVOTS_PER_CONSTRAINT * sum(each.size for each in problem.constraints) + SPARE_ITERATIONS
    limits: dict[str, Any] = {"simplex_iteration_limit": pivots, "ipm_iteration_limit": SPARE_ITERATIONS}
    for attempt in range(first, first + len(SETTINGS)):
        limits["time_limit"] = deadline - time.perf_counter()
        if limits["time_limit"] <= 0:
            break
        settings = SETTINGS[attempt % len(SETTINGS)] | limits | (options or {})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # cvxpy warns of a status that is dealt with here.
            try:
                problem.solve(solver=cp.HIGHS, warm_start=False, highs_options=settings)
            except _SOLVER_ERRORS:
                continue
        if problem.status == cp.OPTIMAL:
            return
    if time.perf_counter() >= deadline:
        raise DeadlinePassed
    _check_installation()
    raise ConvergenceError(
        f"HiGHS could not solve the linear program (status: {problem.status or 'failed'}), which is too "
        "badly scaled for it; try method='pi'"
    )


def _check_installation() -> None:
    """If HiGHS cannot solve a program in one variable either, the model is not to blame."""
    x = cp.Variable()
    try:
        importlib.import_module("highspy")  # cvxpy would say only that it is not installed.
        cp.Problem(cp.Minimize(x), [x >= 0]).solve(solver=cp.HIGHS, highs_options=dict(SETTINGS[0]))
    except _SOLVER_ERRORS as error:
        raise ConvergenceError(
            f"the LP solver HiGHS could not be loaded ({' '.join(str(error).split())}); "
            "run: pip install --upgrade cvxpy highspy"
        ) from error
