"""A general model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from mendp.models.errors import InputError, number, shown, suggestion
from mendp.models.formulas.pieces import Array
from mendp.models.formulas.several import Scope, Values
from mendp.models.labels import Units, units_in
from mendp.models.lives.life import Life

from .declarations import fixed_number, names_in, read_life, read_parameters, read_variables
from .hazards import HazardOf
from .parts import Choice, Event, Outcome, Variable, outcome
from .quantity import NOT_NEGATIVE, POSITIVE, Quantity, shape_of
from .reading import EVENT_KEYS, Reader
from .tables import MAX_LIVES, check_name, check_top_level, copied, keyed, named

Tables = Mapping[str, Any]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model:
    """A maintenance model in continuous time, stated as in a paper and with no grid.

    The arguments are the tables of a problem file, as dictionaries. Wherever the file takes a formula, a
    function will do too: the names of its arguments say which variables, draws, parameters and lives it
    reads. The manual is docs/extending.md.

    Parameters
    ----------
    state
        Each variable's `kind` ("clock", "level" or "count"), `start` and `max`, and for a clock `runs` and
        `period`. A kind alone stands for its table.
    events
        Each event's `rate` or `at`, its `draw`s, and its `choices` or the keys of its one outcome.
    actions
        The choices that may be taken at any moment. A choice has `when`, `cost`, `set`, `draw` and
        `duration`.
    parameters
        Named numbers, which every formula may use.
    lives
        Named lives: tables, or anything that a `Unit` takes. In a formula, ``name(x)`` is the hazard at x.
    discount_rate
        If above 0, the cost is the discounted total from the starting state.
    operate
        A cost per unit time, outside downtimes.
    horizon
        If given, the cost is the total up to this time, and the state has the clock `time`.
    units
        The names of the units of time and money, which label the output.

    Attributes
    ----------
    statement
        The arguments as they were given, less those that were left out.
    variables, events, actions, parameters, lives, discount_rate, operate, horizon, units
        What they state, checked. See `mendp.models.general`.

    Raises
    ------
    InputError
        For a mistake in the statement. The message names the event or the choice.

    References
    ----------
    Davis (1993), Markov Models and Optimization.

    Examples
    --------
    Imperfect repair, which leaves a share of the unit's virtual age:

    >>> from mendp import Weibull, solve
    >>> repair = {"cost": 4, "set": {"age": lambda age, share: share * age}}
    >>> model = Model(
    ...     parameters={"share": 0.6},
    ...     lives={"unit": Weibull(3, 1)},
    ...     state={"age": "clock"},
    ...     events={"failure": {"rate": "unit(age)", "choices": {
    ...         "repair": repair, "replace": {"cost": 8, "set": {"age": 0}}}}},
    ...     actions={"replace": {"cost": 6, "set": {"age": 0}}},
    ... )
    >>> result = solve(model)
    >>> round(result.cost, 2), result.policy.choice({"age": 0.5}, "failure")
    (8.25, 'repair')
    """

    statement: Tables
    parameters: Mapping[str, float]
    lives: Mapping[str, Life]
    variables: Mapping[str, Variable]
    events: Mapping[str, Event]
    actions: tuple[Choice, ...]
    discount_rate: float
    operate: Quantity
    horizon: float | None
    units: Units

    def __init__(
        self,
        state: Tables,
        events: Tables | None = None,
        actions: Tables | None = None,
        *,
        parameters: Tables | None = None,
        lives: Tables | None = None,
        discount_rate: Any = None,
        operate: Any = None,
        horizon: Any = None,
        units: Units | Tables | None = None,
    ) -> None:
        given = {"discount_rate": discount_rate, "operate": operate, "horizon": horizon, "units": units}
        given |= {"parameters": parameters, "lives": lives}
        given |= {"state": state, "events": events, "actions": actions}
        statement = copied(given)
        check_top_level(statement)

        numbers, known = read_parameters(statement.get("parameters", {})), {}
        for name, life in named("lives", statement.get("lives", {}), MAX_LIVES).items():
            check_name("lives", name, numbers)
            known[name] = read_life(f"lives.{name}", life, numbers)
        scope = Scope(numbers, {name: HazardOf(life) for name, life in known.items()})
        end = None if horizon is None else fixed_number("horizon", horizon, scope, POSITIVE)
        rate = fixed_number("discount_rate", statement.get("discount_rate", 0), scope, NOT_NEGATIVE)
        variables = read_variables(statement.get("state", {}), end, scope)
        counts = [name for name, variable in variables.items() if variable.kind == "count"]
        reader = Reader(variables, replace(scope, variables=list(variables), whole=counts))
        vars(self).update(
            statement=statement,
            parameters=numbers,
            lives=known,
            variables=variables,
            events={name: reader.event(name, each) for name, each in statement.get("events", {}).items()},
            actions=reader.actions(statement.get("actions", {})),
            discount_rate=rate,
            operate=Quantity.of("operate", statement.get("operate", 0), reader.scope),
            horizon=end,
            units=units if isinstance(units, Units) else units_in(statement),
        )

    def __repr__(self) -> str:
        names = {"state": self.variables, "events": self.events, "actions": [a.name for a in self.actions]}
        return f"Model({'; '.join(f'{key}: {_listed(each)}' for key, each in names.items())})"

    def __reduce__(self) -> tuple[Any, tuple[Tables]]:
        return _restated, (self.statement,)

    @property
    def criterion(self) -> str:
        """One of "average", "discounted" and "horizon". A total up to a horizon may be discounted too."""
        return "horizon" if self.horizon else "discounted" if self.discount_rate else "average"

    @property
    def start(self) -> dict[str, float]:
        """The starting state."""
        return {name: variable.start for name, variable in self.variables.items()}

    @property
    def decisions(self) -> list[str]:
        """The full names of the choices that are open: the actions, and those of events that have several."""
        events = [event for event in self.events.values() if len(event.choices) > 1]
        return [choice.label for choice in (*self.actions, *(c for event in events for c in event.choices))]

    @property
    def unused_parameters(self) -> list[str]:
        """The parameters that no formula reads, even by way of another parameter."""
        tables = dict(self.statement)
        formulas = dict(tables.pop("parameters", {}))
        used = names_in(tables)
        while found := used & formulas.keys():
            used |= names_in({name: formulas.pop(name) for name in found})
        return list(formulas)

    def choices(self) -> Iterator[Choice]:
        """The actions, and then the choices of every event."""
        yield from self.actions
        for event in self.events.values():
            yield from event.choices

    def event(self, name: str) -> Event:
        """The event of this name. Raises `InputError` if there is none."""
        if name not in self.events:
            raise InputError(f"the model has no event {shown(name)}. {suggestion(str(name), self.events)}")
        return self.events[name]

    def running(self, values: Values, strict: bool = True) -> dict[str, Any]:
        """For each clock, whether it grows at each point: its `runs` holds, and it is below its `max`."""
        clocks = [variable for variable in self.variables.values() if variable.kind == "clock"]
        return {c.name: c.runs.holds(values, strict) & (values[c.name] < c.max) for c in clocks}

    def outcome(self, choice: Choice, values: Values, strict: bool = True) -> Outcome:
        """What `choice` does. `values` holds the variables, the event's draws and the choice's own.

        A value that makes no sense, such as a fraction for a count, raises `InputError` or, unless `strict`,
        becomes NaN.
        """
        return outcome(self.variables, choice, values, strict)

    def is_idle(self, choice: Choice, values: Values) -> Array:
        """Whether, at each point, `choice` is sure to change nothing, take no time and earn nothing."""
        if choice.draws:
            return np.zeros(shape_of(values), bool)
        cost, duration, state, _ = self.outcome(choice, values, strict=False)
        unchanged = (state[name] == values[name] for name in choice.set)
        return reduce(np.logical_and, unchanged, (cost >= 0) & (duration == 0))

    def is_whole(self, name: str) -> bool:
        """Whether `name` is a count, or a draw of 1 or 0 in every event that has it."""
        if name in self.variables:
            return self.variables[name].kind == "count"
        draws = [draw for event in self.events.values() for draw in event.draws if draw.name == name]
        return bool(draws) and all(draw.chance for draw in draws)

    def checked(self, state: Any, event: str | None = None) -> dict[str, Array]:
        """A state that a user gave, with the draws of `event`, as arrays. Raises `InputError` if wrong."""
        if not isinstance(state, Mapping):
            raise InputError(
                f"a state maps each variable to its value, as in {self.start}, not {shown(state)}"
            )
        known = [*self.variables, *(draw.name for each in self.events.values() for draw in each.draws)]
        for name in state.keys() - known:
            raise InputError(f"the state has no {shown(name)}. {suggestion(str(name), known)}")
        needed, state = list(self.variables), dict(state)
        if event is not None:
            needed += [draw.name for draw in self.event(event).draws]
            state.update(filter(None, [self.event(event).at]))
        if missing := [name for name in needed if name not in state]:
            raise InputError(f"the state needs a value for {_listed(missing)}")
        return {name: np.array([self._checked(name, value)]) for name, value in state.items()}

    def _checked(self, name: str, given: Any) -> float:
        variable = self.variables.get(name)
        value = number(name, int(given) if isinstance(given, bool) else given, signed=variable is None)
        if variable is None or variable.periodic:
            return value % variable.max if variable else value
        if value > variable.max or (variable.kind == "count" and value % 1):
            whole = "a whole number " * (variable.kind == "count")
            raise InputError(f"{name} must be {whole}from 0 to {variable.max:g}, not {value:g}")
        return value

    def changed(self, **parts: Any) -> "Model":
        """This model with other arguments.

        Parameters
        ----------
        **parts
            Arguments of `Model`. Each takes the place of a whole table or number, and None removes one.

        Returns
        -------
        Model

        Raises
        ------
        InputError
            For a mistake in the new statement.

        Examples
        --------
        >>> Model({"age": "clock"}, operate="age").changed(discount_rate=0.05).criterion
        'discounted'
        """
        return Model(**{**self.statement, **parts})

    def with_parameters(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> "Model":
        """This model with other values for some of its parameters.

        Parameters
        ----------
        values, **more
            The new numbers or formulas, by name. Parameters that are formulas in these follow them.

        Returns
        -------
        Model

        Raises
        ------
        InputError
            If the model has no such parameter, or makes no sense with the new value.

        Examples
        --------
        >>> model = Model({"age": "clock"}, operate="fuel * age", parameters={"oil": 1, "fuel": "2 * oil"})
        >>> model.with_parameters(oil=3).parameters
        {'oil': 3.0, 'fuel': 6.0}
        """
        changes = {**(values or {}), **more}
        for name in changes.keys() - self.parameters.keys():
            hint = suggestion(name, self.parameters) if self.parameters else "Name it under [parameters]."
            raise InputError(f"the model has no parameter {shown(name)}. {hint}")
        return self.changed(parameters={**self.statement.get("parameters", {}), **changes})

    def without(self, label: str) -> "Model":
        """This model without one of its choices. The rise in the cost is what that choice is worth.

        Parameters
        ----------
        label
            One of `decisions`: `ACTION` or `EVENT.CHOICE`.

        Returns
        -------
        Model

        Raises
        ------
        InputError
            If the model has no such choice.

        Examples
        --------
        >>> actions = {"oil": {"cost": 1, "set": {"age": "age / 2"}}, "renew": {"cost": 3, "set": {"age": 0}}}
        >>> Model({"age": "clock"}, actions=actions, operate="age").without("oil").decisions
        ['renew']
        """
        if label not in self.decisions:
            raise InputError(f"the model has no choice {shown(label)}. {suggestion(label, self.decisions)}")
        statement = copied(self.statement)
        event, _, name = label.rpartition(".")
        if event:
            del keyed(event, statement["events"][event], EVENT_KEYS)["choices"][name]
        else:
            del statement["actions"][name]
        return Model(**statement)


def _restated(statement: Tables) -> Model:
    return Model(**statement)


def _listed(names: Any) -> str:
    return ", ".join(names) or "none"
