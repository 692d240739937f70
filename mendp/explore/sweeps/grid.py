"""Solve a unit over a grid of one or two parameters, and locate where the best form changes."""

import itertools
import math
import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

from mendp.discretize import Result, solve
from mendp.discretize.unit.result import FORMAT, strict
from mendp.discretize.unit.solver import checked_method
from mendp.display import Table, Tabular, figure
from mendp.io.parameters import resolve
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy, Unit
from mendp.models.errors import shown
from mendp.parallel.running import Failure, Progress, reusing, run_many

from .parameters import MAX_POINTS, Value, roundest, tables_of, varied

# The relative width to which a boundary is bisected: one on a line, and the many on a map.
_WIDTHS = {1: 1e-7, 2: 1e-4}
# An age with this cumulative hazard, at a boundary, is on its way to never.
_REMOTE = 100.0
_MAX_PER_GAP = 8
_MAX_REMARKS = 12

Where = dict[str, Value]
Solver = Callable[[Unit], Result]


@dataclass(frozen=True)
class Point:
    """The best policy at the parameter values `at`, or else the `error` that stood in its way."""

    at: Where
    cost: float | None = None
    policy: Policy | None = None
    mean: float | None = None
    variance: float | None = None
    notes: tuple[str, ...] = ()
    error: str | None = None

    @property
    def form(self) -> str | None:
        return None if self.policy is None else self.policy.form

    def to_dict(self) -> dict[str, Any]:
        """Its parameters, and the keys of a result or else "error". Never is `math.inf`."""
        if self.policy is None:
            return {**self.at, "error": self.error}
        ages = ("form", "buy_at", "repair_until", "replace_at", "good_switches", "failed_switches")
        result = {**self.at, "cost": self.cost, **{key: getattr(self.policy, key) for key in ages}}
        moments = {} if self.mean is None else {"mean": self.mean, "variance": self.variance}
        return result | moments | {"notes": [*self.notes]}


@dataclass(frozen=True)
class Boundary:
    """As `parameter` rises from `low` to `high`, the best form turns from `below` to `above`.

    at: the parameter values there, with the roundest number in that bracket.
    located: False if a solve failed before the bracket was narrow.
    vanishing: an age runs off to never here. The boundary is where it passes the oldest age that the
        solver resolves, so the exact one lies further on the side without that age.
    """

    parameter: str
    at: Where
    low: float
    high: float
    below: str
    above: str
    located: bool = False
    vanishing: bool = False

    def __str__(self) -> str:
        others = "".join(f"With {k} = {figure(v)}: " for k, v in self.at.items() if k != self.parameter)
        place = f"at {self.parameter} = {figure(self.at[self.parameter])}"
        if not self.located:
            place = f"between {self.parameter} = {figure(self.low)} and {figure(self.high)}"
        doubt = " (roughly: an age runs off beyond those that are resolved)" * self.vanishing
        return f"{others}{self.below} gives way to {self.above} {place}{doubt}."


@dataclass(frozen=True, repr=False)
class Sweep(Tabular):
    """`points` on the grid of `parameters`, the last of which varies fastest, and the `boundaries`.

    A boundary is sought between neighbouring points of different forms, so a form that comes and goes
    between two neighbours of the same form is missed.
    """

    unit: Unit
    parameters: dict[str, tuple[Value, ...]]
    points: tuple[Point, ...]
    boundaries: tuple[Boundary, ...]

    @property
    def failures(self) -> list[Point]:
        return [point for point in self.points if point.error is not None]

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values, with None for never."""
        points, boundaries = [p.to_dict() for p in self.points], [dict(vars(b)) for b in self.boundaries]
        return strict(
            {"format": FORMAT, "parameters": self.parameters, "points": points, "boundaries": boundaries}
        )

    def table(self, *, whole: bool = False) -> Table:
        """The columns that say something here, or the `whole` set."""
        rows = [point.to_dict() for point in self.points]
        keys = [*self.parameters, "cost", "form"]
        keys += [key for key in ("buy_at", "repair_until") if whole or any(row.get(key) for row in rows)]
        keys += ["replace_at", *(key for key in ("mean", "variance") if any(key in row for row in rows))]
        if whole:
            keys += ["good_switches", "failed_switches", "notes", "error"]
        rows = rows if whole else [{"form": "failed"} | row for row in rows]
        return keys, [[row.get(key) for key in keys] for row in rows]

    def remarks(self) -> list[str]:
        failures = [f"Failed at {_place(point.at)}: {point.error}" for point in self.failures]
        counts = Counter(note for point in self.points for note in point.notes)
        notes = [f"Note, at {count} of {len(self.points)} points: {note}" for note, count in counts.items()]
        rates = self.parameters.get("discount_rate", ())
        if 0 in rates and any(rates):
            notes.insert(0, "Note: the cost is per unit time at a discount_rate of 0, and else a total.")
        if self.unit.life.fitted is not None:
            notes.insert(0, f"Fitted life: {self.unit.life}.")
        return [
            *_some(list(map(str, self.boundaries)), "boundaries"),
            *_some(failures, "failures"),
            *_some(notes, "notes"),
        ]


def sweep(
    unit: Unit,
    vary: Mapping[str, Iterable[Value]],
    method: str = "pi",
    *,
    tolerance: float = 1e-9,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve `unit` at every combination of the values of one or two parameters.

    vary: the values of each parameter, which is named as in a problem file: "costs.repair", "shape",
        "modes.1.scale". They are numbers, or text such as formulas.
    method, tolerance: as for `solve`.
    executor, workers, progress: as for `run_many`.

    A point that fails holds its error. Raises `InputError` only if the input is at fault at every point.

    >>> print(sweep(Unit("age", replace=6, breakdown=4, repair=5), {"repair": [3, 5]}).boundaries[0])
    periodic gives way to (t,T) at costs.repair = 4.
    """
    parameters = _checked(unit, vary)
    solver = partial(solve, method=checked_method(unit, method, tolerance), tolerance=tolerance)
    grid = [dict(zip(parameters, values, strict=True)) for values in itertools.product(*parameters.values())]
    with reusing(executor, workers) as pool:
        answers = run_many(partial(_point, solver, unit), grid, executor=pool, progress=progress)
        points = [
            a if isinstance(a, Point) else Point(at, error=str(a))
            for at, a in zip(grid, answers, strict=True)
        ]
        if all(isinstance(answer, InputError) for answer in answers):
            raise InputError(f"no point could be solved. At {_place(grid[0])}: {answers[0]}")
        gaps = list(_gaps(parameters, points))
        onward = progress and (lambda done, total: progress(len(grid) + done, len(grid) + total))
        located = run_many(partial(_locate, solver, unit), gaps, executor=pool, progress=onward)
    boundaries = [
        [gap] if isinstance(found, Failure) else found for gap, found in zip(gaps, located, strict=True)
    ]
    return Sweep(unit, parameters, tuple(points), tuple(itertools.chain(*boundaries)))


def _checked(unit: Unit, vary: Mapping[str, Iterable[Value]]) -> dict[str, tuple[Value, ...]]:
    if not isinstance(unit, Unit):
        raise InputError(f"sweep takes a Unit, not {shown(unit)}. Read a problem file with mendp.load first")
    if not isinstance(vary, Mapping) or len(vary) not in _WIDTHS:
        raise InputError('a sweep varies one or two parameters, as in {"repair": [4, 5, 6]}')
    parameters: dict[str, tuple[Value, ...]] = {}
    for written, given in vary.items():
        name = resolve(tables_of(unit), written)
        if name in parameters or {name, *parameters} == {"costs.breakdown", "costs.replace_failed"}:
            raise InputError(f"{name} is varied twice: remove one")
        if name.endswith((".records", ".name")):
            raise InputError(f"{name} cannot be varied")
        listed = isinstance(given, Iterable) and not isinstance(given, str)
        values = list(itertools.islice(given, MAX_POINTS + 1)) if listed else []
        if not values or not all(
            isinstance(v, str) or (isinstance(v, numbers.Real) and math.isfinite(v)) for v in values
        ):
            raise InputError(f"{name} needs a list of finite numbers or formulas, not {shown(given)}")
        parameters[name] = tuple(dict.fromkeys(v if isinstance(v, str) else float(v) for v in values))
    if math.prod(map(len, parameters.values())) > MAX_POINTS:
        raise InputError(f"a sweep has at most {MAX_POINTS:,} points: give fewer values")
    return parameters


def _point(solver: Solver, unit: Unit, at: Where) -> Point | InputError | ConvergenceError:
    try:
        result = solver(varied(unit, at))
    except (InputError, ConvergenceError) as error:
        return error.with_traceback(None)
    return Point(at, result.cost, result.policy, result.mean, result.variance, result.notes)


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


def _locate(solver: Solver, unit: Unit, gap: Boundary) -> list[Boundary]:
    """Bisect. A third form that turns up on the way makes two boundaries of one."""
    width = _WIDTHS[len(gap.at)]
    found: list[Boundary] = []
    floor = width * (gap.high - gap.low) if gap.low <= 0 <= gap.high else 0
    brackets, remote = [(gap.low, gap.high, gap.below, gap.above)], {}
    while brackets:
        low, high, below, above = brackets.pop()
        middle = (low + high) / 2
        narrow = high - low <= max(floor, width * max(abs(low), abs(high)))
        stop = narrow or len(found) >= _MAX_PER_GAP
        point = None if stop else _point(solver, unit, gap.at | {gap.parameter: middle})
        if isinstance(point, Point) and (form := point.form):
            remote[middle] = _remote_ages(unit, point)
            brackets += [b for b in [(middle, high, form, above), (low, middle, below, form)] if b[2] != b[3]]
        else:
            at = gap.at | {gap.parameter: roundest(low, high)}
            vanishing = remote.get(low, 0) != remote.get(high, 0)
            found.append(Boundary(gap.parameter, at, low, high, below, above, narrow, vanishing))
    return found


def _remote_ages(unit: Unit, point: Point) -> int:
    assert point.policy is not None
    ages = [age for age in (point.policy.repair_until, point.policy.replace_at) if age < math.inf]
    life = varied(unit, point.at).life
    return int((life.cumulative_hazard(ages) - life.cumulative_hazard(point.policy.buy_at) > _REMOTE).sum())


def _place(at: Where) -> str:
    return ", ".join(f"{name} = {figure(value)}" for name, value in at.items())


def _some(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MAX_REMARKS:
        return lines
    return [
        *lines[:_MAX_REMARKS],
        f"... and {len(lines) - _MAX_REMARKS} more {what}: --json or to_dict() has all.",
    ]
