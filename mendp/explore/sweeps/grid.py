"""Solve a problem over a grid of one or two parameters, and locate where the best form changes."""

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from mendp.kind import Settings, kind_of, settings_for
from mendp.mdp import ConvergenceError
from mendp.models.errors import InputError, shown
from mendp.models.tolerances import VAST
from mendp.parallel.running import Failure, Progress, reusing, run_many

from .labels import Labels
from .outcome import Boundary, Point, Sweep, Where
from .parameters import MAX_POINTS, Value, roundest

# The relative width to which a boundary is bisected: one on a line, and the many on a map.
_WIDTHS = {1: 1e-7, 2: 1e-4}
# Nor is it bisected beyond this many times the kind's tolerance, within which forms tie.
_TIED = 100
# Where forms tie, they may alternate without end. So many boundaries at most are located between two points.
_MAX_PER_GAP = 8


def sweep(
    unit: Any,
    vary: Mapping[str, Iterable[Value]],
    method: str = "pi",
    *,
    tolerance: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve a problem at every combination of the values of one or two parameters.

    Parameters
    ----------
    unit, method, tolerance
        As for `mendp.solve`.
    vary
        The values of each parameter, which is named as in a problem file: "costs.repair", "shape",
        "modes.1.scale". They are numbers, or text such as formulas.
    executor, workers, progress
        As for `run_many`.

    Returns
    -------
    Sweep
        Every point, and where the best form changes. A point that fails holds its error.

    Raises
    ------
    InputError
        If a parameter is unknown, or the input is at fault at every point.

    Examples
    --------
    >>> from mendp import Unit
    >>> print(sweep(Unit("age", replace=6, breakdown=4, repair=5), {"repair": [3, 5]}).boundaries[0])
    periodic gives way to (t,T) at costs.repair = 4.
    """
    parameters, settings = _checked(unit, vary), settings_for(unit, method, tolerance)
    grid = [dict(zip(parameters, values, strict=True)) for values in itertools.product(*parameters.values())]
    labels = Labels.of(unit)
    with reusing(executor, workers) as pool:
        answers = run_many(partial(_point, settings, unit), grid, executor=pool, progress=progress)
        points = [
            a if isinstance(a, Point) else Point(at, error=str(a))
            for at, a in zip(grid, answers, strict=True)
        ]
        if all(isinstance(answer, InputError) for answer in answers):
            raise InputError(f"no point could be solved. At {labels.place(grid[0])}: {answers[0]}")
        gaps = list(_gaps(parameters, points))
        onward = progress and (lambda done, total: progress(len(grid) + done, len(grid) + total))
        located = run_many(partial(_locate, settings, unit), gaps, executor=pool, progress=onward)
    boundaries = [
        replace(boundary, labels=labels)
        for gap, found in zip(gaps, located, strict=True)
        for boundary in ([gap] if isinstance(found, Failure) else found)
    ]
    return Sweep(unit, parameters, tuple(points), tuple(boundaries))


def _checked(problem: Any, vary: Mapping[str, Iterable[Value]]) -> dict[str, tuple[Value, ...]]:
    kind = kind_of(problem)
    if not isinstance(vary, Mapping) or len(vary) not in _WIDTHS:
        raise InputError('a sweep varies one or two parameters, as in {"repair": [4, 5, 6]}')
    parameters: dict[str, tuple[Value, ...]] = {}
    for name, given in zip(kind.parameters(problem, list(vary)), vary.values(), strict=True):
        if name in parameters:
            raise InputError(f"{name} is varied twice: remove one")
        listed = isinstance(given, Iterable) and not isinstance(given, str)
        values = list(itertools.islice(given, MAX_POINTS + 1)) if listed else []
        if not values or not all(
            isinstance(v, str) or (isinstance(v, numbers.Real) and abs(v) < VAST) for v in values
        ):
            raise InputError(f"{name} needs a list of finite numbers or formulas, not {shown(given)}")
        parameters[name] = tuple(dict.fromkeys(v if isinstance(v, str) else float(v) for v in values))
    if math.prod(map(len, parameters.values())) > MAX_POINTS:
        raise InputError(f"a sweep has at most {MAX_POINTS:,} points: give fewer values")
    return parameters


def _point(settings: Settings, problem: Any, at: Where) -> Point | InputError | ConvergenceError:
    try:
        varied = kind_of(problem).varied(problem, at)
        kind = kind_of(varied)  # a new parameter may bring another criterion with it
        result = kind.solve(varied, settings)
    except (InputError, ConvergenceError) as error:
        return error.with_traceback(None)
    summary = kind.summary(result)
    mean, variance = map(summary.figures.get, ("mean", "variance"))
    return Point(at, result.cost, summary.policy, mean, variance, result.notes, summary=summary)


def _gaps(parameters: dict[str, tuple[Value, ...]], points: list[Point]) -> Iterator[Boundary]:
    """A rough boundary between each pair of neighbours whose forms differ."""
    for name in parameters:
        lines: dict[tuple[Value, ...], list[tuple[float, str, Where]]] = {}
        for point in points:
            if isinstance(value := point.at[name], float) and point.form is not None:
                others = tuple(v for key, v in point.at.items() if key != name)
                lines.setdefault(others, []).append((value, point.form, point.at))
        for line in lines.values():
            for (low, below, at), (high, above, _) in itertools.pairwise(sorted(line)):
                if below != above:
                    yield Boundary(name, at | {name: roundest(low, high)}, low, high, below, above)


def _locate(settings: Settings, problem: Any, gap: Boundary) -> list[Boundary]:
    """Bisect. A third form that turns up on the way makes two boundaries of one."""
    width = max(_WIDTHS[len(gap.at)], _TIED * kind_of(problem).tolerance)
    found: list[Boundary] = []
    floor = width * (gap.high - gap.low) if gap.low <= 0 <= gap.high else 0
    brackets, remote = [(gap.low, gap.high, gap.below, gap.above)], {}
    while brackets:
        low, high, below, above = brackets.pop()
        middle = (low + high) / 2
        narrow = high - low <= max(floor, width * max(abs(low), abs(high)))
        stop = narrow or len(found) >= _MAX_PER_GAP
        point = None if stop else _point(settings, problem, gap.at | {gap.parameter: middle})
        if isinstance(point, Point) and (form := point.form):
            remote[middle] = point.summary.remote
            brackets += [b for b in [(middle, high, form, above), (low, middle, below, form)] if b[2] != b[3]]
        else:
            at = gap.at | {gap.parameter: roundest(low, high)}
            vanishing = remote.get(low, 0) != remote.get(high, 0)
            found.append(Boundary(gap.parameter, at, low, high, below, above, narrow, vanishing))
    return found
