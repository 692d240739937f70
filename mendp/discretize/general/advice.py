"""What to do in one state: now, and if each event happens there."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mendp.display import Block, Shown, noted
from mendp.models.errors import InputError, shown
from mendp.models.formulas.pieces import Array
from mendp.models.general import WAIT, Event

from .nodes.points import Points
from .reading import figures, words
from .reading.thresholds import Line, bands_along
from .result import GeneralResult

# A draw that was not given is tried at these scores.
_SCORES = np.linspace(-6, 6, 97)


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Shown):
    """The best policy at one `state`.

    Attributes
    ----------
    now
        An action's name, or "wait".
    then
        If it waits: the action that it takes if no event comes first, and after how long.
    events
        For each event that has several choices, the best one or, if that depends on a draw, a sentence.
    """

    result: GeneralResult
    state: dict[str, float]
    now: str
    then: tuple[str, float] | None
    events: dict[str, str]

    def blocks(self) -> list[Block]:
        now = self.now
        if self.then:
            delay = self.result.problem.units.span(self.then[1], figures.DIGITS)
            now += f"; {self.then[0]} after {delay} if no event comes first"
        rows = [("now", now), *((f"at {name}", choice) for name, choice in self.events.items())]
        state = figures.state(self.result.problem, self.state, digits=7)
        return [f"With {state}:", (None, rows), *noted(self.result.notes)]

    def _json(self) -> dict[str, Any]:
        then = self.then and {"choice": self.then[0], "after": self.then[1]}
        at = {"state": self.state, "now": self.now, "then": then, "events": self.events}
        return {"at": at, **self.result.to_dict()}


def advice(result: GeneralResult, text: str) -> Advice:
    """What to do in the state that `text` gives, as in ``age=1.2,repairs=3``."""
    policy, model, state = result.policy, result.problem, _parsed(text)
    now, values = policy.choice(state), model.checked(state)
    delay, action = policy.next_action(values)
    then = (model.actions[action[0]].name, float(delay[0])) if now == WAIT and delay[0] < math.inf else None
    deciding = (event for event in model.events.values() if len(event.choices) > 1)
    return Advice(
        result, state, now, then, {event.name: _at_event(result, event, values) for event in deciding}
    )


def _parsed(text: str) -> dict[str, float]:
    state = {}
    for part in text.split(","):
        name, _, value = (each.strip() for each in part.partition("="))
        if name in state:
            raise InputError(f"--at gives {name} twice: remove one")
        try:
            state[name] = float(value)
        except ValueError:
            raise InputError(f"--at cannot read {shown(part)}. Write it like age=1.2,repairs=3") from None
    return state


def _at_event(result: GeneralResult, event: Event, values: dict[str, Array]) -> str:
    policy, model = result.policy, result.problem
    if event.at:
        values = values | {event.at[0]: model.variables[event.at[0]].in_range(np.array([event.at[1]]))}
    missing = [draw for draw in event.draws if draw.name not in values]
    if len(missing) > 1:
        return f"it depends on the draws: give {' and '.join(draw.name for draw in missing)} too"
    if not missing:
        possible = event.allowed(values, False).any()
        return (
            event.choices[policy.choices(values, event.name)[0]].name if possible else "no choice is allowed"
        )
    (draw,) = missing
    drawn = np.array([0.0, 1.0]) if draw.chance else draw.at(_SCORES, values)
    along = Points.at(values | {draw.name: drawn}).values
    taken = np.unique(policy.choices(along, event.name)).tolist()
    if len(taken) == 1:
        return event.choices[taken[0]].name
    found = zip(
        taken, bands_along(policy, event.name, [Line(k, draw.name, along) for k in taken]), strict=True
    )
    return "; ".join(
        f"{event.choices[k].name} if {draw.name} is {words.bands(model, draw.name, x)}" for k, x in found
    )
