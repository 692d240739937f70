"""Where each choice is taken: its bands along one variable, at a few values of the others."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Choice, Model, Values

from .flips import flips
from .policy import GeneralPolicy
from .samples import Sample
from .structure import Statement

# Each other variable takes at most so many values: a count, and one that is continuous.
_COUNTS, _SLICES = 12, 4
# Fewer are taken if a choice would have more lines than this.
_MAX_LINES = 24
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


def thresholds(
    sample: Sample, policy: GeneralPolicy, holding: list[Statement], reachable: Array, visited: Array
) -> list[Threshold]:
    """The bands of each choice that is ever taken at a `reachable` node, on lines through `visited` ones."""
    event, values = sample.event.name if sample.event else None, sample.points.values
    taken, found = sample.table(policy.choices(values, event)), []
    solved, reachable, visited = map(sample.among, (np.isfinite(policy.worth.known), reachable, visited))
    for number, choice in enumerate(sample.choices):
        here = solved & (taken == number)
        if not (here & reachable).any():
            continue
        # Where an action is not allowed or does nothing, there is nothing to say about it.
        open_ = choice.allowed(values, False) & ~policy.model.is_idle(choice, values)
        open_ = solved if event else solved & sample.table(open_)
        varying = [k for k in range(here.ndim) if (here.any(axis=k) & (open_ & ~here).any(axis=k)).any()]
        stated = {each.variable for each in holding if each.choice == choice.label}
        main = max(varying or range(here.ndim), key=lambda k: _merit(sample, choice, stated, policy.model, k))
        lines = _lines(sample, main, varying, reachable & open_.any(axis=main, keepdims=True), visited)
        others = [
            name for k, name in enumerate(sample.names) if k in varying and len({x[k] for x in lines}) > 1
        ]
        for place in lines:
            line: tuple[Any, ...] = (*place[:main], slice(None), *place[main + 1 :])
            along = {name: sample.table(column)[line][reachable[line]] for name, column in values.items()}
            bands = bands_along(policy, event, number, along, sample.names[main])
            at = {name: float(along[name][0]) for name in others}
            found.append(Threshold(choice.label, sample.names[main], at, bands))
    return found


def _merit(sample: Sample, choice: Choice, stated: set[str], model: Model, axis: int) -> tuple[int, ...]:
    """How well an axis serves to state a choice's limit in."""
    name = sample.names[axis]
    is_draw = name not in model.variables
    is_clock = not is_draw and model.variables[name].kind == "clock"
    return name not in sample.whole, name in stated, is_draw, name in choice.set, is_clock, -axis


def _lines(sample: Sample, main: int, varying: list[int], possible: Array, visited: Array) -> list[list[int]]:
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


def bands_along(policy: GeneralPolicy, event: str | None, number: int, values: Values, name: str) -> Bands:
    """Where the choice of this `number` is taken on a line, along which `name` has the rising `values`."""
    samples, variable = values[name], policy.model.variables.get(name)
    fixed = {key: column[:1] for key, column in values.items()}

    def is_taken(_: Array, position: Array) -> Array:
        return policy.choices(fixed | {name: position}, event) == number

    taken = is_taken(samples, samples)
    changes = np.flatnonzero(taken[1:] != taken[:-1])
    edges = np.where(taken[changes], samples[changes], samples[changes + 1])
    if len(changes) and not policy.model.is_whole(name):
        around = np.union1d(samples[changes], samples[changes + 1])
        edges = np.sort(flips(is_taken, 1, around, _HALVINGS)[2])
    lowest = float(samples[0]) if variable else min(0.0, float(samples[0]))
    ends = [*[lowest] * bool(taken[0]), *edges.tolist(), math.inf]
    return tuple(zip(ends[::2], ends[1::2], strict=False))
