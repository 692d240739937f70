"""Which panels a policy needs: for the actions and each event, the variables that matter, and slices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mendp.discretize.general.reading.figures import state
from mendp.discretize.general.reading.samples import Sample, samples
from mendp.discretize.general.result import GeneralResult
from mendp.models.formulas.pieces import Array
from mendp.models.general import WAIT, Event, Model, Values

NOWHERE = -2
"""In place of a choice's number, in a state where no choice can come up. Waiting is -1."""
UNREACHED = "cannot be reached"
# The most rows of bands in a panel, panels of regions for an event, and slices of a continuous variable.
_MOST_ROWS, _MOST_SLICES, _SLICES_OF_ONE = 24, 9, 3
Extents = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Panel:
    """The choices at an `event`, or the actions, over one or two `axes`.

    Attributes
    ----------
    places
        The values of all other variables: for each row of bands, or once for regions.
    named
        Those of the other variables that matter.
    """

    result: GeneralResult
    event: Event | None
    axes: tuple[str, ...]
    places: tuple[Mapping[str, float], ...]
    named: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"At {self.event.name}" if self.event else "At any moment"

    @property
    def names(self) -> dict[int, str]:
        """The name of each choice, by its number."""
        choices = self.event.choices if self.event else self.result.problem.actions
        return {NOWHERE: UNREACHED, -1: WAIT} | {number: choice.name for number, choice in enumerate(choices)}

    def said(self, place: Mapping[str, float]) -> str:
        """The values at `place` of the variables that matter, in words."""
        return state(self.result.problem, {name: place[name] for name in self.named}, 3)

    def chosen(self, values: Values) -> Array:
        """The number of the best choice at each point."""
        result, event = self.result, self.event
        possible = result.policy.worth.grid.interpolated(result.reachable.ravel().astype(float), values) > 0
        if event:
            possible &= event.allowed(values, False).any(axis=0)
        numbers = np.full(len(possible), NOWHERE)
        if possible.any():
            there = {name: column[possible] for name, column in values.items()}
            numbers[possible] = result.policy.choices(there, event.name if event else None)
        return numbers


def panels(result: GeneralResult, extents: Extents) -> Iterator[Panel]:
    """A panel of bands where one continuous variable matters, and panels of regions where more do."""
    model, policy = result.problem, result.policy
    for sample in samples(policy.worth.grid, policy.typical_time):
        values, possible = sample.points.values, sample.among(result.reachable)
        shown = possible & sample.table(
            np.all([values[name] <= extents[name][1] for name in model.variables], axis=0)
        )
        possible = shown if shown.any() else possible
        if not _is_open(sample, possible):
            continue
        taken = sample.table(policy.choices(values, sample.event.name if sample.event else None))
        # A draw goes up the page, and the calendar across it.
        order = sorted(sample.names, key=lambda name: (name in sample.whole, name not in model.variables))
        possible, matter = _narrowed(sample, possible, taken, order)
        smooth = [name for name in matter if name not in sample.whole][:2]
        widest = max(matter, key=lambda name: extents[name][1])
        axes = tuple(sorted(smooth, key=lambda name: not _is_calendar(model, name))) or (widest,)
        named = tuple(name for name in matter if name not in axes)
        places = _places(sample, possible, named, extents, _MOST_ROWS if len(axes) == 1 else _MOST_SLICES)
        for some in [places] if len(axes) == 1 else [(place,) for place in places]:
            yield Panel(result, sample.event, axes, some, named)


def open_choices(result: GeneralResult) -> list[str]:
    """The labels of the actions, and of the choices at events at which there is ever anything to decide."""
    found = samples(result.policy.worth.grid, result.policy.typical_time)
    return [c.label for each in found if _is_open(each, each.among(result.reachable)) for c in each.choices]


def _is_open(sample: Sample, possible: Array) -> bool:
    """False for an event whose `when`s never leave two choices open in the `possible` states."""
    if not sample.event:
        return bool(possible.any())
    return bool(
        (possible & sample.table(sample.event.allowed(sample.points.values, False).sum(axis=0) > 1)).any()
    )


def _is_calendar(model: Model, name: str) -> bool:
    return name in model.variables and model.variables[name].calendar


def _narrowed(sample: Sample, possible: Array, taken: Array, order: list[str]) -> tuple[Array, list[str]]:
    """Hold each variable at one value, if the states there show all that there is to see. The rest matter."""
    matter, numbers = list(order), np.unique(taken[possible])
    for name in reversed(order):
        axis = sample.names.index(name)
        choices = sum((possible & (taken == number)).any(axis=axis).astype(int) for number in numbers)
        covered = np.moveaxis(possible, axis, 0).reshape(possible.shape[axis], -1).sum(axis=1)
        if len(matter) > 1 and np.max(choices) <= 1 and covered.max() == np.count_nonzero(choices):
            possible = possible & (np.indices(possible.shape, sparse=True)[axis] == np.argmax(covered))
            matter.remove(name)
    return possible, matter


def _places(
    sample: Sample, possible: Array, named: tuple[str, ...], extents: Extents, most: int
) -> tuple[dict[str, float], ...]:
    """Up to `most` states that differ in the `named` variables. A continuous one takes a few values."""
    values, kept = sample.points.values, possible.ravel().copy()
    for name in set(named) - sample.whole:
        present, (low, high) = np.unique(values[name][kept]), extents[name]
        wanted = low + (high - low) * np.arange(_SLICES_OF_ONE) / (_SLICES_OF_ONE + 1)
        kept &= np.isin(values[name], present[np.abs(present[:, None] - wanted).argmin(axis=0)])
    points = np.flatnonzero(kept)
    if named:
        points = points[np.unique([values[name][points] for name in named], axis=1, return_index=True)[1]]
    points = points[np.unique(np.linspace(0, len(points) - 1, most if named else 1).round().astype(int))]
    return tuple({name: float(column[point]) for name, column in values.items()} for point in points)
