"""What a model's formulas show before anything is solved: the scale of each variable, and where it jumps."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from mendp.models import InputError
from mendp.models.formulas.pieces import Array, ladder
from mendp.models.general import Event, Model, Quantity, Values, Variable

from .landmarks import MAX_MARKS, Search, stated_values
from .probes import at_the_start, elsewhere

# An endless clock's range ends where it has brought so many events or typical costs, or at so many times its
# scale, whichever comes first: at first, to take in a jump or a peak in a formula, and at the very most.
_FIRST_END, _END_FOR_LANDMARKS, _LAST_END = (1e4, 1e6), (1e8, 1e6), (1e24, 1e30)
# A rate that brings so many events in the first of the times below rises like 1 / age, or faster.
_NOT_INTEGRABLE = 1e-3
# Jumps are sought from this share of a variable's scale on.
_EARLIEST = 1e-6
# The values only have kinks where a rate or the running cost jumps. Past the first few, each gets one node.
_MAX_STEPS = 12
# So many samples lie in each factor of 10 of that search, and so many more evenly within one scale.
_PER_DECADE, _EVENLY = 12, 97
# The times at which the growth of rates and costs is read. They span any unit that a user may choose.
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
    poles
        The events whose rates have a pole along it.
    """

    scale: float
    end: float
    furthest: float
    breaks: tuple[float, ...]
    marks: tuple[float, ...]
    singular: bool
    poles: frozenset[str]


@dataclass(frozen=True)
class Survey:
    """What the formulas show of the whole model.

    Attributes
    ----------
    together
        The clocks that run together with another.
    time, money
        Typical amounts.
    costs
        The sizes of the choices' costs at the start.
    running_costs
        The events that change nothing and leave nothing to choose. Each only costs its rate times its cost.
    """

    spans: Mapping[str, Span]
    together: frozenset[str]
    time: float
    money: float
    costs: Array
    running_costs: frozenset[str]

    def least_cost(self, at_most: float, above: float = 0.0) -> float:
        """The least of the `costs` that is `above` an amount, or `at_most` if that is less."""
        return float(self.costs[self.costs > above].min(initial=at_most))


def survey(model: Model) -> Survey:
    """Probe the formulas along each variable."""
    modes = at_the_start(model)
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
    runs = {clock.name: clock.runs.holds(modes, False) for clock in clocks}
    pairs = [pair for pair in combinations(runs, 2) if np.any(runs[pair[0]] & runs[pair[1]])]
    money = money or time * _typical(np.abs(model.operate(elsewhere(model, scales)[0], False)), 1 / time)
    with_poles = {name for span in spans.values() for name in span.poles}
    passive = {name for name, event in model.events.items() if _only_costs(event)} - with_poles
    return Survey(spans, frozenset(chain(*pairs)), time, money, costs.ravel(), frozenset(passive))


def _only_costs(event: Event) -> bool:
    choice, *others = event.choices
    does_more = others or event.draws or choice.draws or choice.set or choice.duration.constant != 0
    return bool(event.rate and choice.when.constant and not does_more)


def _typical(values: Array, otherwise: float) -> float:
    values = values[(values > 0) & (values < math.inf)]
    return float(np.median(values)) if len(values) else otherwise


def _rates(model: Model) -> list[Quantity]:
    return [event.rate for event in model.events.values() if event.rate]


def _at_instants(model: Model) -> Iterator[Quantity]:
    """The numbers that are read at an instant."""
    for action in model.actions:
        yield from action.quantities()
    for event in model.events.values():
        yield from event.quantities()


def _growth(model: Model, name: str, modes: Values, money: float) -> Array:
    """For each mode and each of `_TIMES`, the events or typical costs that a clock has brought by then."""
    values = {key: column[:, None] for key, column in modes.items()} | {name: _TIMES}
    growth = np.zeros((len(modes[name]), len(_TIMES)))
    sets = [choice.set[name].constant or 0.0 for choice in model.choices() if name in choice.set]
    widths = np.diff(_TIMES, prepend=_TIMES[0]) * (min([model.start[name], *sets]) < _TIMES)
    costs = [model.operate, *(choice.cost for choice in model.choices())] if money else []
    # An event that only costs something counts for no more than its share of a typical cost.
    fees = {each.rate: each.choices[0].cost.constant for each in model.events.values() if _only_costs(each)}
    weights = {rate: min(1.0, abs(fee) / money) for rate, fee in fees.items() if fee}
    with np.errstate(over="ignore", invalid="ignore"):  # Far out, formulas overflow.
        for quantity in (each for each in (*_rates(model), *costs) if name in each.reads):
            amount = np.broadcast_to(quantity(values, False), growth.shape)
            if quantity in costs:
                amount = np.abs(amount - amount[:, :1]) / money
            if quantity not in costs[1:]:
                amount = np.cumsum(np.where(np.isnan(amount) | (widths == 0), 0, amount) * widths, axis=1)
            if quantity not in costs and amount[0, 1] > _NOT_INTEGRABLE:
                raise InputError(
                    f"{quantity.place} has no finite integral near {name} = 0: limit it with min"
                )
            growth = np.fmax(growth, amount * weights.get(quantity, 1.0))
    return growth


def _reaching(growth: Array, level: float) -> float:
    """When the growth reaches `level`, in a typical one of the modes in which it ever does."""
    reached = growth >= level
    return _typical(_TIMES[reached.argmax(axis=1)][reached.any(axis=1)], math.inf)


def _own_scale(model: Model, clock: Variable, growth: Array) -> float:
    due = [event.at[1] for event in model.events.values() if event.at and event.at[0] == clock.name]
    return min(_reaching(growth, 1.0), clock.max, *due)


def _span(model: Model, variable: Variable, scales: Mapping[str, float], growth: Array | None) -> Span:
    name, scale = variable.name, scales[variable.name]
    end = far = furthest = variable.max
    if variable.endless and growth is not None:
        ends = _FIRST_END, _END_FOR_LANDMARKS, _LAST_END
        end, far, furthest = (min(_reaching(growth, level), times * scale) for level, times in ends)
        furthest *= _TIMES[1] / _TIMES[2]  # The last time before that growth, which may be sudden.
        end = min(end, 2 * (model.horizon or end))
    marks = stated_values(model, variable)
    spread = ladder(_EARLIEST * scale, far, _PER_DECADE), np.linspace(0, scale, _EVENLY)
    samples = np.concatenate([*spread, list(marks)])
    search = Search(name, elsewhere(model, scales), np.unique(samples), np.array([*marks, far]), scale)

    flows = [*_rates(model), model.operate]
    steps, peaks = search.changes(flows), search.changes(flows, humps=True)
    breaks = search.changes(_at_instants(model)) | set(sorted(steps)[:_MAX_STEPS])
    events = model.events.values() if variable.kind == "clock" else ()
    poles = {event.name: found for event in events if event.rate and (found := search.poles(event.rate))}
    breaks = breaks.union(*poles.values())
    if variable.endless:
        landmarks = [x for x in breaks | steps | peaks if x < far]
        end = max(end, 2 * max(marks), 2 * max(landmarks, default=0) * (len(landmarks) < MAX_MARKS))
    at_0 = at_the_start(model, **{name: 0.0})
    singular = any(np.isinf(rate(at_0, False)).any() for rate in _rates(model) if name in rate.reads)
    jumps, nodes = (tuple(sorted(x for x in each if x <= end)) for each in (breaks, marks | steps | peaks))
    return Span(scale, end, furthest, jumps, nodes, singular, frozenset(poles))
