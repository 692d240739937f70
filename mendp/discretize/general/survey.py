"""What a model's formulas show before anything is solved: the scale of each variable, and where it jumps."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from mendp.models import Life
from mendp.models.formulas.pieces import Array, ladder
from mendp.models.general import Model, Quantity, Values, Variable
from mendp.models.general.quantity import selected

from .flips import flips
from .grid import INSTANT

# Formulas are probed at this many combinations of the counts, at most.
_MODES = 48
# An endless clock's range ends where it has brought so many events or typical costs, or at so many times its
# scale, whichever comes first: at first, to take in a jump or a peak in a formula, and at the very most.
_FIRST_END, _END_FOR_LANDMARKS, _LAST_END = (1e4, 1e6), (1e8, 1e6), (1e24, 1e30)
# A cost below this share of a typical one is lost in the rounding of the others.
_SLIGHT = 1e-6
# Jumps are sought from this share of a variable's scale on.
_EARLIEST = 1e-6
# Only so many of a variable's jumps, or of the values that it can be set to, become nodes.
_MAX_MARKS = 150
# The values only have kinks where a rate or the running cost jumps. Past the first few, each gets one node.
_MAX_STEPS = 12
# A hazard has a peak where it exceeds its neighbours by more than this share, which rounding does not.
_PEAK = 1e-6
# The other variables are probed at these shares of their scales. None is round, so that no two tie.
_ELSEWHERE = (0.113, 0.379, 0.641, 0.937)
_TIMES = ladder(1e-30, 1e30, 4)


@dataclass(frozen=True)
class Span:
    """What is known of a clock or a level.

    Attributes
    ----------
    scale
        A length over which it matters.
    end, furthest
        The first guess at the top of its range, and how far that may be extended.
    breaks
        Where a formula may jump. Each has a node an instant before it and one an instant after.
    marks
        Other values that must be nodes.
    singular
        Whether a rate is infinite where it is 0.
    """

    scale: float
    end: float
    furthest: float
    breaks: tuple[float, ...]
    marks: tuple[float, ...]
    singular: bool


@dataclass(frozen=True)
class Survey:
    """The `spans`, the clocks that run `together` with another, and typical amounts of time and money."""

    spans: Mapping[str, Span]
    together: frozenset[str]
    time: float
    money: float
    least_money: float


def survey(model: Model) -> Survey:
    """Probe the formulas along each variable."""
    modes = _with_draws(model, _modes(model), 0.0)
    costs = np.abs([choice.cost(modes, False) for choice in model.choices()])
    money = _typical(costs, 0.0)
    clocks = [variable for variable in model.variables.values() if variable.kind == "clock"]
    growth = {clock.name: _growth(model, clock.name, modes, money) for clock in clocks}
    scales = {clock.name: _own_scale(model, clock, growth[clock.name]) for clock in clocks}
    time = min(scales.values(), default=math.inf)
    if time == math.inf:
        rates = np.array([each(modes, False) for each in _rates(model)])
        time = 1 / _typical(rates, model.discount_rate or 1.0)
    scales = {name: time if scale == math.inf else scale for name, scale in scales.items()}
    scales |= {name: each.max for name, each in model.variables.items() if each.kind == "level"}

    spans = {name: _span(model, model.variables[name], scales, growth.get(name)) for name in scales}
    runs = {clock.name: np.abs(clock.runs(modes, False)) > 0 for clock in clocks}
    pairs = [pair for pair in combinations(runs, 2) if np.any(runs[pair[0]] & runs[pair[1]])]
    money = money or time * _typical(np.abs(model.operate(_probes(model, scales)[0], False)), 1 / time)
    least = float(costs[costs > _SLIGHT * money].min(initial=money))
    return Survey(spans, frozenset(chain(*pairs)), time, money, least)


def _typical(values: Array, otherwise: float) -> float:
    values = values[(values > 0) & (values < math.inf)]
    return float(np.median(values)) if len(values) else otherwise


def _rates(model: Model) -> list[Quantity]:
    return [event.rate for event in model.events.values() if event.rate]


def _jumps(model: Model) -> Iterator[Quantity]:
    """The numbers that are read at an instant."""
    for action in model.actions:
        yield from action.quantities()
    for event in model.events.values():
        yield from event.quantities()


def _modes(model: Model) -> dict[str, Array]:
    """The starting state with every combination of the counts, or with a sample of them."""
    sizes = {name: int(each.max) + 1 for name, each in model.variables.items() if each.kind == "count"}
    if (n := math.prod(sizes.values())) <= _MODES:
        columns = list(np.indices(tuple(sizes.values())).reshape(len(sizes), n))
    else:
        n, random = _MODES, np.random.default_rng(0)
        columns = [
            np.append(model.start[name], random.integers(size, size=n - 1)) for name, size in sizes.items()
        ]
    counts = {name: column.astype(float) for name, column in zip(sizes, columns, strict=True)}
    return {name: np.full(n, start) for name, start in model.start.items()} | counts


def _with_draws(model: Model, values: dict[str, Array], score: float) -> dict[str, Array]:
    n = len(next(iter(values.values())))
    for draw in chain(*(event.draws for event in model.events.values()), *(c.draws for c in model.choices())):
        values[draw.name] = np.nan_to_num(draw.at(np.full(n, score), values, False))
    return values


def _probes(model: Model, scales: Mapping[str, float]) -> list[dict[str, Array]]:
    """The modes, at each of a few different values of everything that is continuous."""
    probes, modes = [], _modes(model)
    for share in _ELSEWHERE:
        moved = {
            name: np.full_like(modes[name], share ** (1 + k / 7) * x)
            for k, (name, x) in enumerate(scales.items())
        }
        probes.append(_with_draws(model, modes | moved, 3 * share - 1.5))
    return probes


def _growth(model: Model, name: str, modes: Values, money: float) -> Array:
    """For each mode and each of `_TIMES`, the events or typical costs that a clock has brought by then."""
    values = {key: column[:, None] for key, column in modes.items()} | {name: _TIMES}
    growth = np.zeros((len(modes[name]), len(_TIMES)))
    widths = np.diff(_TIMES, prepend=_TIMES[0])
    costs = [model.operate, *(choice.cost for choice in model.choices())] if money else []
    with np.errstate(over="ignore", invalid="ignore"):  # Far out, formulas overflow.
        for quantity in (each for each in (*_rates(model), *costs) if name in each.reads):
            amount = np.broadcast_to(quantity(values, False), growth.shape)
            if quantity in costs:
                amount = np.abs(amount - amount[:, :1]) / money
            if quantity not in costs[1:]:
                amount = np.cumsum(np.where(np.isnan(amount), 0, amount) * widths, axis=1)
            growth = np.fmax(growth, amount)
    return growth


def _reaching(growth: Array, level: float) -> float:
    """When the growth reaches `level`, in a typical one of the modes in which it ever does."""
    reached = growth >= level
    return _typical(_TIMES[reached.argmax(axis=1)][reached.any(axis=1)], math.inf)


def _own_scale(model: Model, clock: Variable, growth: Array) -> float:
    due = [event.at[1] for event in model.events.values() if event.at and event.at[0] == clock.name]
    return min(_reaching(growth, 1.0), clock.max, *due)


def _span(model: Model, variable: Variable, scales: Mapping[str, float], growth: Array | None) -> Span:
    name, scale, probes = variable.name, scales[variable.name], _probes(model, scales)
    end = far = furthest = variable.max
    if variable.endless and growth is not None:
        ends = _FIRST_END, _END_FOR_LANDMARKS, _LAST_END
        end, far, furthest = (min(_reaching(growth, level), times * scale) for level, times in ends)
        furthest *= _TIMES[1] / _TIMES[2]  # The last time before that growth, which may be sudden.
        end = min(end, 2 * (model.horizon or end))
    due = [event.at[1] for event in model.events.values() if event.at and event.at[0] == name]
    marks = {0.0, *_set_to(model, variable), *(value for value in due if value <= variable.max)}
    samples = np.concatenate([ladder(_EARLIEST * scale, far, 12), np.linspace(0, scale, 97), list(marks)])
    samples = np.unique(samples)

    def changes(quantities: list[Quantity], humps: bool = False) -> set[float]:
        found = (_changes(each, name, probes, samples, humps) for each in quantities if name in each.reads)
        known = np.array([*marks, far])
        return {_tidied(*pair, known, scale) for pair in sorted(chain(*found))[:_MAX_MARKS]}

    flows = [*_rates(model), model.operate]
    lives = [model.lives[key] for each in flows if name in each.reads for key in each.lives]
    breaks, steps = changes(list(_jumps(model))), changes(flows) | _steps_of_lives(lives)
    peaks = changes(flows, humps=True) | _peaks_of_lives(lives)
    breaks.update(sorted(steps)[:_MAX_STEPS])
    if variable.endless:
        landmarks = [x for x in breaks | steps | peaks if x < far]
        end = max(end, 2 * max(marks), 2 * max(landmarks, default=0) * (len(landmarks) < _MAX_MARKS))
    marks |= steps | peaks
    at_0 = _with_draws(model, _modes(model), 0.0) | {name: np.zeros(1)}
    singular = any(np.isinf(rate(at_0, False)).any() for rate in _rates(model) if name in rate.reads)
    jumps, nodes = (tuple(sorted(x for x in each if x <= end)) for each in (breaks, marks))
    return Span(scale, end, furthest, jumps, nodes, singular)


def _changes(
    quantity: Quantity, name: str, probes: list[dict[str, Array]], samples: Array, humps: bool
) -> list[tuple[float, float]]:
    """The neighbouring floats between which the quantity changes its branch, whatever else is going on."""
    found, times = dict[str, tuple[float, float]](), Counter[str]()
    for probe in probes:
        _, distinct = np.unique([probe[key] for key in quantity.reads], axis=1, return_index=True)
        lines = selected({key: probe[key] for key in quantity.reads}, distinct)

        def label(line: Array, position: Array, lines: Values = lines) -> Array:
            return quantity.branch(selected(lines, line) | {name: position}, humps=humps)

        _, before, after = flips(label, len(distinct), samples, halvings=56)
        here = {
            f"{high:.11e}": (low, high) for low, high in zip(before.tolist(), after.tolist(), strict=True)
        }
        if quantity.reads == {name}:
            return list(here.values())
        found |= here
        times.update(here.keys())
    return [pair for key, pair in found.items() if times[key] > 1]


def _tidied(before: float, after: float, known: Array, scale: float) -> float:
    """The value that the user meant: one that is a node already, or else the float with fewer digits."""
    nearest = float(known[np.argmin(np.abs(known - after))])
    if abs(nearest - after) <= INSTANT * (nearest or scale):
        return nearest
    return min(after, before, key=lambda value: len(repr(value)))


def _steps_of_lives(lives: list[Life]) -> set[float]:
    return {
        age for life in lives for age in life.pieces.breaks[:_MAX_MARKS] if 1 / _TIMES[-1] < age < math.inf
    }


def _peaks_of_lives(lives: list[Life]) -> set[float]:
    found = set[float]()
    for life in lives:
        knots = np.array(life.pieces.knots)
        hazard = life.hazard(knots)
        found.update(
            knots[1:-1][hazard[1:-1] > (1 + _PEAK) * np.maximum(hazard[:-2], hazard[2:])][:_MAX_MARKS]
        )
    return found


def _set_to(model: Model, variable: Variable) -> set[float]:
    """Its start and the numbers that it is set to. If a level can take only a few values, all of them."""
    rules = [choice.set[variable.name] for choice in model.choices() if variable.name in choice.set]
    stated = np.array([variable.start, *(rule.constant or 0.0 for rule in rules)])
    orbit = stated = np.unique(variable.in_range(stated))
    rules = [rule for rule in rules if rule.reads == {variable.name}] if variable.kind == "level" else []
    while len(orbit) <= _MAX_MARKS:
        images = [variable.in_range(np.nan_to_num(rule({variable.name: orbit}, False))) for rule in rules]
        both = np.concatenate([orbit, *images])
        both = (
            both[np.unique(np.rint(both / (variable.max * INSTANT)), return_index=True)[1]] if rules else both
        )
        if len(both) == len(orbit):
            return set(orbit.tolist())
        orbit = both
    return set(stated.tolist())
