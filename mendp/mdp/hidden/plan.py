"""A plan for a model with hidden states, and its exact cost."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mendp.display import Table, Tabular
from mendp.mdp.errors import ModelError
from mendp.mdp.model import MDP
from mendp.mdp.solution import SHOWN, Solution
from mendp.mdp.solvers.infinite_horizon import solve

from .chain import chain, reachable, timeless
from .checking import as_array, number_of
from .model import POMDP
from .simulation import Estimate, simulate


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Tabular):
    """A finite-state controller. Each node takes an action, and the observation chooses the next node.

    The plan starts in node 0, with the model's `start`. Make one of your own to learn what a rule costs.

    Parameters
    ----------
    model
        The model that it is followed in.
    actions
        The number of each node's action.
    successors
        The next node, by node and observation. It is -1 where the observation cannot occur.

    Raises
    ------
    ModelError
        If an array has the wrong shape, or names an action or a node that does not exist.

    Examples
    --------
    Run the machine until it is heard to knock, and then replace it:

    >>> run, replace = [[0.9, 0.1], [0, 1]], [[1, 0], [1, 0]]
    >>> model = POMDP(
    ...     [run, replace], [[0.8, 0.2], [0.3, 0.7]], cost=[[0, 5], [2, 5]], start=[1, 0],
    ...     actions=["run", "replace"], observations=["quiet", "knock"],
    ... )
    >>> plan = Plan(model, actions=[0, 1], successors=[[0, 1], [0, 0]])
    >>> plan.action(["quiet", "knock"]), round(plan.cost, 4)
    ('replace', 1.1231)
    """

    model: POMDP
    actions: Any
    successors: Any

    def __post_init__(self) -> None:
        actions, successors = as_array("actions", self.actions), as_array("successors", self.successors)
        shape = (actions.size, len(self.model.observations))
        if actions.ndim != 1 or not actions.size or successors.shape != shape:
            raise ModelError(
                "a plan needs an action for each node, and successors with a row for each node and "
                f"{shape[1]} columns, but their shapes are {actions.shape} and {successors.shape}"
            )
        for name, array, low, count in (
            ("actions", actions, 0, len(self.model.actions)),
            ("successors", successors, -1, len(actions)),
        ):
            if not np.all((array >= low) & (array < count) & (array == np.floor(array))):
                raise ModelError(f"a plan's {name} must be whole numbers from {low} to {count - 1}")
            vars(self)[name] = array.astype(np.int64)

    @property
    def cost(self) -> float:
        """The expected discounted cost from the start or, with no discounting, the cost per unit time.

        It raises `ModelError` if the plan may take a forbidden action, meet an observation for which it has
        no successor, or go on for ever without letting time pass.
        """
        start, solution = self._evaluated
        return float(start @ (solution.values if self.model._steps.rate else solution.gain))

    @property
    def error_bound(self) -> float:
        """The most by which `cost` is out, rounding included."""
        return self._evaluated[1].error_bound

    def node(self, observations: Iterable[Hashable] = ()) -> int:
        """The node that the plan is in after these observations, given by their labels, one for each step.

        It raises `ModelError` if the plan has no successor for one of them.
        """
        node = 0
        for step, label in enumerate(observations, 1):
            node = int(self.successors[node, number_of("observation", label, self.model.observations)])
            if node < 0:
                raise ModelError(f"observation {label!r} cannot occur in step {step} of this plan")
        return node

    def action(self, observations: Iterable[Hashable] = ()) -> Hashable:
        """The label of the action to take after these observations, as in `node`."""
        return self.model.actions[self.actions[self.node(observations)]]

    def simulate(self, runs: int = 1000, steps: int | None = None, seed: int | None = 0) -> Estimate:
        """Estimate `cost` by following the plan with random states and observations.

        Parameters
        ----------
        runs
            The number of independent runs.
        steps
            The length of each. If None, a discounted run goes on until what is left is negligible. A run for
            the long-run cost has 2,000 steps, and the first fifth of any such run is not counted.
        seed
            For numpy's random generator.

        Returns
        -------
        Estimate
            A named tuple of the `mean` and its `standard_error`.

        Raises
        ------
        ModelError
            If an argument is not valid, or as for `cost`.
        """
        _ = self._evaluated  # A plan that cannot be followed is refused before it is tried.
        return simulate(self.model, self.actions, self.successors, runs, steps, seed)

    @cached_property
    def _evaluated(self) -> tuple[np.ndarray, Solution]:
        """The chance of starting in each pair of a node and a state, and the solution of their chain."""
        model = self.model
        pairs = reachable(model, self.actions, self.successors)
        cost, transition, time = chain(model, self.actions, self.successors, pairs)
        for pair in pairs[timeless(transition, time)][:1]:
            node, state = divmod(int(pair), model.n_states)
            raise ModelError(
                f"from node {node} in state {model.states[state]!r} the plan never lets time pass"
            )
        start = np.where(pairs < model.n_states, model.start[pairs % model.n_states], 0.0)
        return start, solve(
            MDP(np.arange(len(pairs)), cost, transition, time, discount_rate=model._steps.rate)
        )

    def table(self) -> Table:
        """The first nodes, each with its action and where each observation leads."""
        model, rows = self.model, []
        for node, onward in enumerate(self.successors[:SHOWN]):
            links = [f"{seen}: {to}" for seen, to in zip(model.observations, onward, strict=True) if to >= 0]
            shown = ", ".join(links[:SHOWN] + ["..."] * (len(links) > SHOWN))
            rows.append([str(node), str(model.actions[self.actions[node]]), shown])
        return ["node", "action", "next node"], rows

    def remarks(self) -> list[str]:
        """How many nodes there are."""
        return [f"The plan starts in node 0. Nodes in all: {len(self.actions):,}."]

    def _json(self) -> dict[str, Any]:
        return {"actions": self.actions.tolist(), "successors": self.successors.tolist()}
