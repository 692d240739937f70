"""Mistakes in a model that show only once its states are known. Each message names the event or choice."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from mendp.discretize.general.nodes.poles import passes_pole
from mendp.discretize.general.nodes.probes import MAX_MODES
from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general.quantity import described

from .flow import Flow
from .process import Process, reached


def refuse_mistakes(process: Process) -> None:
    """Redo the first faulty state that can be reached, strictly, so that the model says what is wrong."""
    grid, rows = process.grid, process.rows
    faulty = np.zeros(process.size, bool)
    faulty[rows.state[np.isnan(rows.cost)]] = True
    if not (faulty := faulty & process.reachable).any():
        return
    _refuse_moving_poles(process, np.flatnonzero(faulty[grid.nodes.states] & (process.steps.length > 0)))
    order, parents = breadth_first_order(process.graph, grid.start)
    state = int(order[np.argmax(faulty[order])])
    state = state if state < grid.size else int(parents[state])
    layer = next(each for each in grid.layers if state < each.states.stop)
    states, rule = np.array([state]), process.chooser.quadrature
    points, chooser = layer.points(states), replace(process.chooser, quadrature=replace(rule, strict=True))
    if layer.event:
        chooser.event_rows(layer.event, states, points, process.size)
    else:
        Flow(grid, process.mesh.survey.time, rule.accuracy, strict=True).rows(states, points)
        chooser.action_rows(states, points)
    where = described(points.values, 0, points.values)
    raise InputError(
        f"a rate or a cost is too large to work with{where}: change its unit, or limit it with min"
    )


def _refuse_moving_poles(process: Process, nodes: Array) -> None:
    """Past a pole a rate is often negative too, but that is not what needs mending."""
    model, start = process.grid.model, process.grid.nodes.points(nodes).values
    length = np.nan_to_num(process.steps.cell[nodes], posinf=0)
    moves = {name: length * runs for name, runs in model.running(start, False).items()}
    for rate in (event.rate for event in model.events.values() if event.rate and len(nodes)):
        if (passes := passes_pole(rate, start, moves)).any():
            raise InputError(
                f"{rate.place} grows without limit soon after it is read"
                f"{described(start, int(passes.argmax()), rate.reads)}, at a place that moves with the state."
                f" Where a life ends may depend only on counts, with at most {MAX_MODES} combinations. Keep"
                " the rate finite and high from there on: for 1 / (end - age), write 1 / max(end - age, 0.01)"
            )


def endless_loop(process: Process) -> InputError | None:
    """What keeps time from passing, if the engine has refused the MDP for that."""
    return _endless_events(process) or _endless_earnings(process)


def _endless_events(process: Process) -> InputError | None:
    """Name the event that happens again and again at a pole of its rate, if there is no way out."""
    grid, rows = process.grid, process.rows
    timed = np.unique(rows.state[rows.time > 0])
    stuck = process.reachable & ~reached(process.graph.T.tocsr(), timed)
    for name, layer in grid.events.items():
        if layer.event and layer.event.rate and stuck[layer.states].any():
            points = layer.points(layer.first + np.flatnonzero(stuck[layer.states]))
            where = described(points.values, 0, layer.event.rate.reads)
            return InputError(
                f"event {name!r} happens without end{where}, where its rate is infinite."
                " Add a choice that sets the clock back"
            )
    return None


def _endless_earnings(process: Process) -> InputError | None:
    """Name the actions that earn money in no time, if there are any."""
    grid, rows = process.grid, process.rows
    earning = rows.state[(rows.cost < 0) & (rows.time == 0)]
    states = np.unique(earning[earning < grid.nodes.states.stop])
    if not len(states):
        return None
    points, names = grid.nodes.points(states), []
    for action in grid.model.actions:
        allowed = np.flatnonzero(action.allowed(points.values, False))
        if len(allowed) and min(process.chooser.rows(action, states[allowed], points.take(allowed)).cost) < 0:
            names.append(repr(action.name))
    return InputError(
        f"a loop of actions through {' or '.join(names)} earns money in no time, and so without limit."
        " Give one of them a `when`, a `duration` or a higher `cost`"
    )
