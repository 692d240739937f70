"""Where each choice is taken: its bands along one variable, at a few values of the others."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mendp.discretize.general.nodes.bisection import bisected
from mendp.models.formulas.pieces import Array
from mendp.models.general import Choice, Model, Values
from mendp.models.general.quantity import selected

from .policy import GeneralPolicy
from .samples import Sample
from .structure import Statement

# Each other variable takes at most so many values: a count, and one that is continuous.
_COUNTS, _SLICES = 12, 4
# Fewer are taken if a choice would have more lines than this.
_MAX_LINES = 12
# The ends of a band are placed within a cell by so many halvings.
_HALVINGS = 20

Bands = tuple[tuple[float, float], ...]


class Threshold(NamedTuple):
    """With the other variables `at` these values, `choice` is taken where `variable` lies in one of `bands`.

    Attributes
    ----------
    bands
        Pairs of a first and a last value. The last is infinite if the choice is taken from the first on.
    """

    choice: str
    variable: str
    at: Mapping[str, float]
    bands: Bands

    def limit(self, direction: str) -> float:
        """The value "above" or "below" which the choice is taken. Never is infinite above, and 0 below."""
        if direction == "above":
            return self.bands[0][0] if self.bands else math.inf
        return self.bands[-1][1] if self.bands else 0.0


class Line(NamedTuple):
    """States along which only `variable` changes, and rises. The choice of this `number` is sought there."""

    number: int
    variable: str
    values: Values


def thresholds(
    sample: Sample, policy: GeneralPolicy, holding: list[Statement], reachable: Array, visited: Array
) -> tuple[list[Threshold], set[str]]:
    """The bands of each choice that is ever taken at a `reachable` node, on lines through `visited` ones.

    Also returns the actions that are taken wherever they are allowed.
    """
    event, values = sample.event.name if sample.event else None, sample.points.values
    taken, lines, places = sample.table(policy.choices(values, event)), [], []
    always = set[str]()
    solved, reachable, visited = map(sample.among, (np.isfinite(policy.worth.known), reachable, visited))
    for number, choice in enumerate(sample.choices):
        # Where an action is not allowed or does nothing, there is nothing to say about it.
        allowed = solved if event else solved & sample.table(choice.allowed(values, False))
        open_ = solved if event else allowed & ~sample.table(policy.model.is_idle(choice, values))
        here = open_ & (taken == number)
        if not (here & reachable).any():
            continue
        varying = _parting(here, open_ & ~here)
        if not (event or (open_ & ~here & reachable).any()):
            always.add(choice.label)
        stated = {each.variable for each in holding if each.choice == choice.label}
        parting = _parting(here & reachable, open_ & ~here & reachable) or varying
        forbidden = reachable & ~allowed
        main = max(
            parting or _parting(here, forbidden) or range(here.ndim),
            key=lambda k: _merit(sample, choice, stated, policy.model, k),
        )
        possible = reachable & open_.any(axis=main, keepdims=True)
        # A band may also end where the action stops being allowed, and that may move with other variables.
        varying = sorted({*varying, *_parting(here & reachable, forbidden & possible)})
        starts = _starts(sample, main, varying, possible, visited)
        others = [sample.names[k] for k in varying if len({start[k] for start in starts}) > 1]
        for start in starts:
            index: tuple[Any, ...] = (*start[:main], slice(None), *start[main + 1 :])
            along = {name: sample.table(column)[index][reachable[index]] for name, column in values.items()}
            lines.append(Line(number, sample.names[main], along))
            places.append({name: float(along[name][0]) for name in others})
    found = zip(lines, places, bands_along(policy, event, lines), strict=True)
    labels = [choice.label for choice in sample.choices]
    return [Threshold(labels[line.number], line.variable, at, bands) for line, at, bands in found], always


def _parting(inside: Array, outside: Array) -> list[int]:
    """The axes along which some line has states of both these tables."""
    return [k for k in range(inside.ndim) if (inside.any(axis=k) & outside.any(axis=k)).any()]


def _merit(sample: Sample, choice: Choice, stated: set[str], model: Model, axis: int) -> tuple[int, ...]:
    """How well an axis serves to state a choice's limit in."""
    name = sample.names[axis]
    is_draw = name not in model.variables
    runs = not is_draw and model.variables[name].runs.constant != 0
    return name not in sample.whole, name in stated, is_draw, name in choice.set, runs, -axis


def _starts(
    sample: Sample, main: int, varying: list[int], possible: Array, visited: Array
) -> list[list[int]]:
    """Where the lines along the `main` axis lie. They are spread over the other axes that matter."""
    lengths = possible.sum(axis=main, keepdims=True)
    places = np.argwhere(lengths)[np.argsort(-lengths[lengths > 0], kind="stable")]  # The longest first.
    others = [k for k in varying if k != main]
    most = max(2, int(_MAX_LINES ** (1 / max(1, len(others)))))
    for k in others:
        present = np.unique(places[:, k])
        if sample.names[k] in sample.whole:
            some = np.linspace(0, len(present) - 1, min(most, _COUNTS))
        else:
            usual = np.intersect1d(present, np.nonzero(visited)[k])
            present = usual if len(usual) else present
            some = np.linspace(0, len(present), min(most, _SLICES), endpoint=False)
        places = places[np.isin(places[:, k], present[some.astype(int)])]
    first = np.unique(places[:, others], axis=0, return_index=True)[1] if others else [0]
    return places[first][:_MAX_LINES].tolist()


def bands_along(policy: GeneralPolicy, event: str | None, lines: list[Line]) -> list[Bands]:
    """Where each line's choice is taken on it. The ends of a band are found by bisection."""
    if not lines:
        return []
    owner = np.repeat(np.arange(len(lines)), [len(line.values[line.variable]) for line in lines])
    values = {name: np.concatenate([line.values[name] for line in lines]) for name in lines[0].values}
    numbers = np.array([line.number for line in lines])[owner]
    taken = policy.choices(values, event) == numbers
    changes = np.flatnonzero((taken[1:] != taken[:-1]) & (owner[1:] == owner[:-1]))
    inside, outside = selected(values, changes + ~taken[changes]), selected(values, changes + taken[changes])
    smooth = [name for name in values if not policy.model.is_whole(name)]

    def between(change: Array, share: Array) -> dict[str, Array]:
        start = selected(inside, change)
        return start | {name: start[name] + share * (outside[name][change] - start[name]) for name in smooth}

    def is_taken(change: Array, share: Array) -> Array:
        return policy.choices(between(change, share), event) == numbers[changes[change]]

    each, yes = np.arange(len(changes)), np.ones(len(changes), bool)
    inside = between(each, bisected(is_taken, each, (0.0 * yes, 1.0 * yes), (yes, ~yes), _HALVINGS)[0])

    found = []
    for k, (_, name, along) in enumerate(lines):
        lowest = float(along[name][0]) if name in policy.model.variables else min(0.0, float(along[name][0]))
        from_the_start = [lowest] if taken[np.searchsorted(owner, k)] else []
        ends = [*from_the_start, *inside[name][owner[changes] == k].tolist(), math.inf]
        found.append(tuple(zip(ends[::2], ends[1::2], strict=False)))
    return found
