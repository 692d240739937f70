"""What a reader must know before acting on a general model's policy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mendp.discretize.general.accuracy.solving import Solved
from mendp.discretize.general.nodes.grid import Layer
from mendp.discretize.general.transitions.choices import Chooser
from mendp.models.formulas.pieces import Array
from mendp.models.general.quantity import described

# To say which choice leaves a range and where, about so many states of a layer are looked at.
_LOOKED_AT = 500


def notes_on(solved: Solved) -> tuple[str, ...]:
    """The notes on the best policy."""
    process, grid, notes = solved.process, solved.mesh.grid, list[str]()
    taken = solved.reduction.taken(solved.best)
    held = solved.visited & process.rows.held[taken]
    chooser = replace(process.chooser, guide=solved.worth)
    for layer in grid.layers if held.any() else ():
        states = np.arange(layer.first, layer.states.stop)
        if layer.event and layer.event.draws:  # The choices are rows of the states that these lead to.
            states = states[process.rows.transition[taken[states]] @ held > 0]
        else:
            states = states[held[states]]
        if len(states):
            notes += _held_at_the_edge(chooser, layer, states[:: 1 + len(states) // _LOOKED_AT])
    if solved.best.several_gains:
        notes.append(
            "The long-run cost depends on the starting state, or on what happens early. This is its mean from"
            " the start."
        )
    return tuple(notes)


def _held_at_the_edge(chooser: Chooser, layer: Layer, states: Array) -> Iterator[str]:
    event, points = layer.event, layer.points(states)
    points = chooser.seen(event, points).points if event else points
    choices = event.choices if event else layer.grid.model.actions
    best = chooser.cheapest(choices, points)
    for number in np.unique(best):
        choice = choices[number]
        drawn = chooser.unseen(choice, points.take(np.flatnonzero(best == number))).points
        for name, held in chooser.effect(choice, drawn).held.items():
            if held.any():
                where = described(drawn.values, int(np.argmax(held)), choice.set[name].reads)
                yield (
                    f"Under the best policy, {choice.label} sets {name} beyond its range{where}, and it is"
                    " held at the edge. If that is not meant, widen the range or add a `when`."
                )
