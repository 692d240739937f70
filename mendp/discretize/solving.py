"""`solve`, for every kind of problem."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from mendp.kind import kind_of, settings_for


def solve(
    unit: Any,
    method: str = "pi",
    *,
    tolerance: float | None = None,
    grid: Sequence[float] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Any:
    """Find the best policy for a problem, with no assumption about its form.

    Parameters
    ----------
    unit
        A problem of any kind, such as a `Unit`, or whatever `load` returns.
    method
        "pi" for policy iteration, "vi" for value iteration, "lp" for the linear programme.
    tolerance
        The relative error allowed in the cost. For a `Unit` it is 1e-9 unless given, and ages are
        refined to about ten times that. For other problems it is 1e-4.
    grid
        For a `Unit`, ages of your own. The answer is then the best policy that changes only at those.
    progress
        Called with a line of text whenever a long solve has come a step further.

    Returns
    -------
    Result
        The `policy`, its `cost`, and `notes` that a reader must know. Each kind adds its own figures.

    Raises
    ------
    InputError
        If the problem has no answer, or an argument is wrong.
    ConvergenceError
        If the tolerance was not reached.

    Examples
    --------
    >>> from mendp import Unit
    >>> print(solve(Unit("age", replace=6, breakdown=4, repair=4)))
    repair every failure, and replace at age 1.732051; cost 6.928203 per unit time
    """
    kind, settings = kind_of(unit), settings_for(unit, method, tolerance)
    if progress is not None:
        settings = dataclasses.replace(settings, progress=progress)
    return kind.solve(unit, settings) if grid is None else kind.solve_on_grid(unit, settings, grid)
