"""What `sweep` returns."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from mendp.display import Table, Tabular
from mendp.kind import Summary, kind_of

from .labels import Labels
from .parameters import Value

_MAX_REMARKS = 12
# A general model's parameter may have any name. One of these would hide a key of the result, or be hidden.
_RESULT_KEYS = ("cost", "cost_error", "error", "form", "notes", "policy", "structure", "thresholds")

Where = dict[str, Value]


@dataclass(frozen=True)
class Point:
    """The best policy at the parameter values `at`, or else the `error` that stood in its way.

    Its `summary` has the policy's form and thresholds. `mean` and `variance` are those of one cycle.
    """

    at: Where
    cost: float | None = None
    policy: Any = None
    mean: float | None = None
    variance: float | None = None
    notes: tuple[str, ...] = ()
    error: str | None = None
    summary: Summary = field(default=Summary(""), repr=False)

    @property
    def form(self) -> str | None:
        """The policy's structure in a few words, or None where there is no policy."""
        return self.summary.form or getattr(self.policy, "form", None)

    def to_dict(self) -> dict[str, Any]:
        """Its parameters, and the keys of a result or else "error". Never is `math.inf`.

        A parameter that has the name of such a key, as "cost" does, is given as "parameters.cost".
        """
        at, summary = {_column(name): value for name, value in self.at.items()}, self.summary
        if self.cost is None:
            return at | {"error": self.error}
        found = {"cost": self.cost, "form": self.form, **summary.figures, **summary.details}
        return at | found | {"notes": [*self.notes]}


@dataclass(frozen=True)
class Boundary:
    """As `parameter` rises from `low` to `high`, the best form turns from `below` to `above`.

    Attributes
    ----------
    at
        The parameter values there, with the roundest number in that bracket.
    located
        False if a solve failed before the bracket was narrow.
    vanishing
        An age runs off to never here. The boundary is where it passes the oldest age that the solver
        resolves, so the exact one lies further on the side without that age.
    """

    parameter: str
    at: Where
    low: float
    high: float
    below: str
    above: str
    located: bool = False
    vanishing: bool = False
    labels: Labels = field(default=Labels(), repr=False, compare=False)

    def __str__(self) -> str:
        name, value = self.parameter, self.labels.value
        others = "".join(f"With {k} = {value(k, v)}: " for k, v in self.at.items() if k != name)
        place = f"at {name} = {value(name, self.at[name])}"
        if not self.located:
            place = f"between {name} = {value(name, self.low)} and {value(name, self.high)}"
        doubt = " (roughly: an age runs off beyond those that are resolved)" * self.vanishing
        below, above = (f'"{form}"' if " " in form else form for form in (self.below, self.above))
        return f"{others}{below} gives way to {above} {place}{doubt}."


@dataclass(frozen=True, repr=False)
class Sweep(Tabular):
    """What `sweep` returns.

    Attributes
    ----------
    unit
        The problem that was varied.
    parameters
        The values of each parameter, under its full name.
    points
        One for each combination, with the last parameter varying fastest. Each has its values `at`, and
        either a `cost`, `form` and `policy` or else an `error`.
    boundaries
        Where the best form changes: each has its `parameter`, its values `at`, and the forms `below` and
        `above`. A form that comes and goes between two neighbouring points of the same form is missed.

    Examples
    --------
    >>> from mendp import Unit
    >>> from mendp.explore import sweep
    >>> swept = sweep(Unit("age", replace=6, breakdown=4, repair=5), {"repair": [3, 3.75]})
    >>> [(point.form, round(point.cost, 3)) for point in swept.points]
    [('periodic', 6.0), ('periodic', 6.708)]
    """

    unit: Any
    parameters: dict[str, tuple[Value, ...]]
    points: tuple[Point, ...]
    boundaries: tuple[Boundary, ...]

    @property
    def failures(self) -> list[Point]:
        """The points that could not be solved."""
        return [point for point in self.points if point.error is not None]

    def _json(self) -> dict[str, Any]:
        points = [point.to_dict() for point in self.points]
        boundaries = [
            {key: x for key, x in vars(each).items() if key != "labels"} for each in self.boundaries
        ]
        return {"parameters": self.parameters, "points": points, "boundaries": boundaries}

    def table(self, *, whole: bool = False) -> Table:
        """The columns that say something here, or the `whole` set."""
        rows = [point.to_dict() for point in self.points]
        figures = [item for point in self.points for item in point.summary.figures.items()]
        telling = {key for key, value in figures if isinstance(value, float) and value}
        lists_last = sorted(figures, key=lambda item: isinstance(item[1], list))
        shown = [key for key, _ in lists_last if whole or key in telling]
        columns = [*map(_column, self.parameters), "cost", "form", *shown, *["notes", "error"] * whole]
        headings = keys = list(dict.fromkeys(columns))
        if not whole:
            cost, labels = kind_of(self.unit).cost_heading(self.unit), Labels.of(self.unit)
            headings = [cost if key == "cost" else labels.heading(key) for key in keys]
            rows = [{"form": "failed"} | row for row in rows]
        return headings, [[row.get(key) for key in keys] for row in rows]

    def remarks(self) -> list[str]:
        labels = Labels.of(self.unit)
        failures = [f"Failed at {labels.place(point.at)}: {point.error}" for point in self.failures]
        counts = Counter(note for point in self.points for note in point.notes)
        notes = [f"Note, at {count} of {len(self.points)} points: {note}" for note, count in counts.items()]
        rates = self.parameters.get("discount_rate", ())
        if 0 in rates and any(rates):
            notes.insert(0, "Note: the cost is per unit time at a discount_rate of 0, and else a total.")
        notes = [*kind_of(self.unit).remarks(self.unit), *notes]
        return [
            *_some(list(map(str, self.boundaries)), "boundaries"),
            *_some(failures, "failures"),
            *_some(notes, "notes"),
        ]


def place_of(at: Where) -> str:
    """The values of parameters that have no unit."""
    return Labels().place(at)


def _column(parameter: str) -> str:
    return f"parameters.{parameter}" if parameter in _RESULT_KEYS else parameter


def _some(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MAX_REMARKS:
        return lines
    return [
        *lines[:_MAX_REMARKS],
        f"... and {len(lines) - _MAX_REMARKS} more {what}: --json or to_dict() has all.",
    ]
