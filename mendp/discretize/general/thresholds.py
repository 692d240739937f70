"""Where each choice is taken: its bands along one variable, at a few values of the others."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Values

from .flips import flips
from .policy import GeneralPolicy
from .structure import Sample, Statement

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
    sample: Sample, policy: GeneralPolicy, holding: list[Statement], used: Array
) -> list[Threshold]:
    """The bands of each choice that is ever taken. `used` marks the nodes that the best policy comes to."""
    shape, event = sample.possible.shape, sample.event and sample.event.name
    taken = policy.choices(sample.points.values, event).reshape(shape)
    found = []
    for number, choice in enumerate(sample.choices):
        here = sample.possible & (taken == number)
        if not here.any():
            continue
        there = sample.possible & ~here
        varying = [k for k in range(len(shape)) if (here.any(axis=k) & there.any(axis=k)).any()]
        stated = {each.variable for each in holding if each.choice == choice.label}
        own = {name for name in choice.set}
        main = max(varying or [0], key=lambda k: _rank(sample, policy, k, stated, own))
        for line in _lines(sample, policy, main, varying, used[sample.nodes].reshape(shape)):
            values = {
                name: column.reshape(shape)[line][sample.possible[line]]
                for name, column in sample.points.values.items()
            }
            at = {sample.names[k]: float(values[sample.names[k]][0]) for k in varying if k != main}
            bands = bands_along(policy, event, number, values, sample.names[main])
            found.append(Threshold(choice.label, sample.names[main], at, bands))
    return found


def _is_whole(sample: Sample, policy: GeneralPolicy, name: str) -> bool:
    if name in policy.model.variables:
        return policy.model.variables[name].kind == "count"
    return any(draw.name == name and draw.chance for draw in (sample.event.draws if sample.event else ()))


def _rank(
    sample: Sample, policy: GeneralPolicy, axis: int, stated: set[str], own: set[str]
) -> tuple[int, ...]:
    """How well a variable serves to state a choice's limit in."""
    name, variables = sample.names[axis], policy.model.variables
    clock = name in variables and variables[name].kind == "clock"
    return (
        not _is_whole(sample, policy, name),
        name in stated,
        name not in variables,
        name in own,
        clock,
        -axis,
    )


def _lines(
    sample: Sample, policy: GeneralPolicy, main: int, varying: list[int], used: Array
) -> list[tuple[int | slice, ...]]:
    """Indices into the sample, along the `main` axis and spread over the others that matter."""
    possible = sample.possible.any(axis=main, keepdims=True)
    usual = (sample.possible & used).any(axis=main, keepdims=True)
    others = [k for k in varying if k != main]
    places = np.argwhere(possible)
    places = places[np.argsort(-sample.possible.sum(axis=main, keepdims=True)[possible], kind="stable")]
    most = max(2, int(_MAX_LINES ** (1 / max(1, len(others)))))
    for k in others:
        whole = _is_whole(sample, policy, sample.names[k])
        seen = np.unique(np.nonzero(usual if usual.any() and not whole else possible)[k])
        some = (
            np.linspace(0, len(seen) - 1, min(most, _COUNTS))
            if whole
            else np.arange(min(most, _SLICES)) / min(most, _SLICES) * len(seen)
        )
        places = places[np.isin(places[:, k], seen[some.astype(int)])]
    places = places[np.unique(places[:, others], axis=0, return_index=True)[1]] if others else places[:1]
    return [
        tuple(slice(None) if k == main else int(i) for k, i in enumerate(place))
        for place in places[:_MAX_LINES]
    ]


def bands_along(policy: GeneralPolicy, event: str | None, number: int, values: Values, name: str) -> Bands:
    """Where the choice with this `number` is taken on a line, along which `name` has these rising `values`."""
    samples = values[name]

    def label(_: Array, position: Array) -> Array:
        return (
            policy.choices({key: column[:1] for key, column in values.items()} | {name: position}, event)
            == number
        )

    taken = label(samples, samples)
    changes = np.flatnonzero(taken[1:] != taken[:-1])
    variable = policy.model.variables.get(name)
    if (variable and variable.kind == "count") or len(samples) <= 2:
        edges = np.where(taken[changes], samples[changes], samples[changes + 1])
    else:
        edges = (
            np.sort(flips(label, 1, np.union1d(samples[changes], samples[changes + 1]), _HALVINGS)[2])
            if len(changes)
            else changes
        )
    lowest = float(samples[0]) if variable else min(0.0, float(samples[0]))
    ends = [*[lowest] * bool(taken[0]), *edges.tolist(), math.inf]
    return tuple(zip(ends[::2], ends[1::2], strict=False))
