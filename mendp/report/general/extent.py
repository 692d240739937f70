"""How much of each variable and draw a picture shows: where the process goes, and the limits near there."""

import math

import numpy as np

from mendp.discretize.general.result import GeneralResult
from mendp.models.formulas.pieces import Array
from mendp.validate.general.checks import plain_functions
from mendp.validate.general.simulation.outlook import Outlook
from mendp.validate.general.simulation.paths import Paths

_PATHS, _STEPS = 200, 20
# A range ends a little beyond all but this share of the values that were met.
_RARE, _ROOM = 0.005, 1.3
# It takes in a limit that lies up to so many times as far out.
_FURTHEST_LIMIT = 4


def extents(result: GeneralResult) -> dict[str, tuple[float, float]]:
    """The first and the last value to show of every variable, and of every draw that is seen."""
    model, met, found = result.problem, _met(result), {}
    for name, values in met.items():
        low, high = np.quantile(values, [_RARE, 1 - _RARE]).tolist()
        variable = model.variables.get(name)
        high = high if high > 0 or not variable else min(variable.max, result.policy.typical_time)
        limits = [
            x for each in result.thresholds if each.variable == name for band in each.bands for x in band
        ]
        high = max([high, *(x for x in limits if x < _FURTHEST_LIMIT * high)])
        if variable is None:
            low = 0.0 if 0 <= low < high / 3 else low
            found[name] = (0.0, 1.0) if model.is_whole(name) else (low, high if high > low else low + 1)
        elif variable.calendar or variable.kind == "count" or variable.max < _ROOM**2 * high:
            found[name] = 0.0, variable.max
        else:
            found[name] = 0.0, _ROOM * high
    return found


def _met(result: GeneralResult) -> dict[str, Array]:
    """The values that a few simulated paths come to, with each clock as it stands when a step ends."""
    model, rng = result.problem, np.random.default_rng(0)
    strategy, guess = plain_functions(result)
    paths = Paths(Outlook(model, guess, rng), strategy, rng)
    state, steps = {name: np.full(_PATHS, value) for name, value in model.start.items()}, []
    for _ in range(_STEPS):
        after, _price, length = paths.step(state)
        steps.append(paths.outlook.motion.moved(state, length))
        over = paths.outlook.motion.is_over(after)
        state = {name: np.where(over, value, after[name]) for name, value in model.start.items()}
    met = {name: np.concatenate([step[name] for step in steps]) for name in model.variables}
    for event in model.events.values():
        for draw in event.draws:
            drawn = draw.at(rng.standard_normal(_PATHS * _STEPS), met, strict=False)
            met[draw.name] = np.where(np.abs(drawn) < math.inf, drawn, 0.0)
    return met
