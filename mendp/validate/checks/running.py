"""`check`, for every kind of problem."""

from typing import Any

from mendp.kind import kind_behind
from mendp.models.errors import number

from .outcome import Report


def check(result: Any, *, seed: int = 0, tolerance: float | None = None, cycles: int | None = None) -> Report:
    """Judge a result by every independent route that applies.

    Every kind of problem is simulated. A `Unit` is also held to the formulas, the theorems and a lower bound.

    Parameters
    ----------
    result
        What `mendp.solve` returned.
    seed, cycles
        The simulation's random numbers, and its length.
    tolerance
        The one that it was solved with, if that is looser than the default.

    Returns
    -------
    Report
        Each route's verdict. A failed check raises nothing: look at `Report.passed`.

    Raises
    ------
    InputError
        If `result` is no result, or an argument is wrong.

    Examples
    --------
    >>> from mendp import Unit, solve
    >>> check(solve(Unit("age", replace=6, breakdown=4, repair=5))).passed
    True
    """
    tolerance = None if tolerance is None else number("tolerance", tolerance)
    return kind_behind(result).check(result, seed, tolerance, cycles)
