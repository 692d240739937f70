"""The values of one variable that must be nodes: where formulas jump or peak, and what it is set to."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Model, Quantity, Values, Variable
from mendp.models.general.quantity import selected

from .axis import INSTANT
from .bisection import changes_in
from .poles import diverges, is_ordinary

MAX_MARKS = 150
"""Only so many landmarks of a kind become nodes."""
# So many halvings lead from two samples to two neighbouring floats.
_HALVINGS = 56


@dataclass(frozen=True)
class Search:
    """A search along the variable `name`, between the `samples`, from each of the `probes`.

    What is found within an instant of a `known` value is that value. Near 0, an instant is one of `scale`.
    """

    name: str
    probes: list[dict[str, Array]]
    samples: Array
    known: Array
    scale: float

    def changes(self, quantities: Iterable[Quantity], humps: bool = False) -> set[float]:
        """Where any of the quantities changes its branch or, with `humps`, may have the centre of a hump."""
        reading = [each for each in quantities if self.name in each.reads]
        found = (self._of(each, partial(each.branch, humps=humps)) for each in reading)
        return {self._tidied(*pair) for pair in sorted(chain(*found))[:MAX_MARKS]}

    def poles(self, rate: Quantity) -> set[float]:
        """Where a rate grows without limit and then ends, as 1 / (50 - age) and a bounded life do."""
        found, probe = set[float](), self.probes[0]
        for pair in self._of(rate, partial(is_ordinary, rate))[:MAX_MARKS] if self.name in rate.reads else ():
            value = self._tidied(*pair)
            before = np.full_like(probe[self.name], value * (1 - INSTANT))
            if diverges(rate, probe | {self.name: before}, self.name).any():
                found.add(value)
        return found

    def _of(self, quantity: Quantity, branch: Callable[[Values], Array]) -> list[tuple[float, float]]:
        """The pairs of floats between which it changes. One that moves with another variable is no node."""

        def label(lines: Values, line: Array, position: Array) -> Array:
            return branch(selected(lines, line) | {self.name: position})

        found, times = dict[str, tuple[float, float]](), Counter[str]()
        for probe in self.probes:
            read = {name: probe[name] for name in quantity.reads}
            _, distinct = np.unique(list(read.values()), axis=1, return_index=True)
            _, *pairs = changes_in(
                partial(label, selected(read, distinct)), len(distinct), self.samples, _HALVINGS
            )
            here = {f"{high:.11e}": (float(low), float(high)) for low, high in zip(*pairs, strict=True)}
            if quantity.reads == {self.name}:
                return list(here.values())
            found |= here
            times.update(here.keys())
        return [pair for key, pair in found.items() if times[key] > 1]

    def _tidied(self, before: float, after: float) -> float:
        """The value that the user meant: one that is known, or else the float with fewer digits."""
        nearest = float(self.known[np.argmin(np.abs(self.known - after))])
        if abs(nearest - after) <= INSTANT * (nearest or self.scale):
            return nearest
        return min(after, before, key=lambda value: len(repr(value)))


def stated_values(model: Model, variable: Variable) -> set[float]:
    """0, its start, what it is set to and when events are due. If a level takes only a few values, all."""
    name = variable.name
    rules = [choice.set[name] for choice in model.choices() if name in choice.set]
    stated = np.unique(variable.in_range(np.array([0, variable.start, *(x.constant or 0.0 for x in rules)])))
    due = {event.at[1] for event in model.events.values() if event.at and event.at[0] == name}
    orbit, rules = stated, [rule for rule in rules if rule.reads == {name}]
    while variable.kind == "level" and len(orbit) <= MAX_MARKS:
        images = [variable.in_range(np.nan_to_num(rule({name: orbit}, False))) for rule in rules]
        both = np.concatenate([orbit, *images])
        _, distinct = np.unique(np.rint(both / (variable.max * INSTANT)), return_index=True)
        if len(distinct) <= len(orbit):
            return set(orbit.tolist())
        orbit = both[distinct]
    return {value for value in (*stated.tolist(), *due) if value <= variable.max}
