"""What solving a model with hidden states gives."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.display import Table, Tabular
from mendp.mdp.errors import ModelError

from .blocks import Blocks
from .checking import as_belief
from .plan import Plan
from .vectors import Vectors, least_at, owners, pointers

ENDINGS = {
    "tolerance": "met its tolerance",
    "time limit": "reached its time limit, short of its tolerance,",
    "size limit": "reached its size limit, short of its tolerance,",
    "stalled": "stalled, short of its tolerance,",
}


@dataclass(frozen=True, eq=False, repr=False)
class HiddenSolution(Tabular):
    """A plan, and bounds on the least cost from the model's start: discounted, or else per unit time.

    Attributes
    ----------
    lower
        No way of choosing actions from past observations costs less.
    upper
        `plan` costs no more. Both bounds hold whatever the `status`, and allow for rounding.
    plan
        The best `Plan` that was found.
    status
        Why the search ended: "tolerance", "time limit", "size limit", or "stalled" if the bounds had stopped
        moving.
    beliefs, iterations, seconds, method
        The size of the grid, the work done, and the method that solved the grid's MDP.

    Examples
    --------
    >>> from mendp import mdp
    >>> run, replace = [[0.9, 0.1], [0, 1]], [[1, 0], [1, 0]]
    >>> model = mdp.POMDP([run, replace], [[0.8, 0.2], [0.3, 0.7]], cost=[[0, 5], [2, 5]], start=[1, 0])
    >>> best = mdp.solve_hidden(model)
    >>> best.converged, best.action([0.9, 0.1]), best.action([0.1, 0.9])
    (True, 0, 1)
    """

    lower: float
    upper: float
    plan: Plan
    status: str
    beliefs: int
    iterations: int
    seconds: float
    method: str
    _blocks: Blocks = field(kw_only=True)
    _actions: np.ndarray = field(kw_only=True)
    _costs: Vectors = field(kw_only=True)

    @property
    def gap(self) -> float:
        """`upper - lower`: the most by which the plan can miss the optimum."""
        return self.upper - self.lower

    @property
    def converged(self) -> bool:
        """Whether the gap is within the tolerance."""
        return self.status == "tolerance"

    def action(self, belief: ArrayLike) -> Hashable:
        """The first action of the plan that is best for a belief, among the plans that were found.

        The search attends to the beliefs that follow from the start. For another belief that matters, solve
        again with it as the `start`.

        Parameters
        ----------
        belief
            The chance of each state.

        Returns
        -------
        Hashable
            The action's label.

        Raises
        ------
        ModelError
            If the belief mixes states that are never confused, or holds one that cannot be reached.
        """
        model, blocks = self.plan.model, self._blocks
        chances = as_belief("belief", belief, model.n_states)[blocks.state]
        block = np.unique(owners(blocks.first_state)[chances > 0])
        if len(block) != 1 or np.count_nonzero(chances) != np.count_nonzero(np.asarray(belief)):
            raise ModelError("this belief cannot follow from the model's start; solve with it as the start")
        chances = chances[blocks.first_state[block[0]] : blocks.first_state[block[0] + 1]]
        point = Vectors(block, pointers(blocks.sizes[block]), chances)
        return model.actions[self._actions[least_at(self._costs.table(len(blocks.sizes)), point)[0][0]]]

    def table(self) -> Table:
        """The bounds, and the plan's size and first action."""
        figures = [f"{self.lower:.10g}", f"{self.upper:.10g}", f"{self.gap:.1e}", len(self.plan.actions)]
        return ["lower", "upper", "gap", "nodes", "first action"], [[*figures, str(self.plan.action())]]

    def remarks(self) -> list[str]:
        """What the bounds are on, and why the search ended."""
        criterion = "discounted cost" if self.plan.model._steps.rate else "long-run cost per unit time"
        return [
            f"The least {criterion} lies between the bounds.",
            f"The search {ENDINGS[self.status]} after {self.seconds:.3g} s, with {self.beliefs:,} beliefs.",
        ]

    def _json(self) -> dict[str, Any]:
        names = "lower", "upper", "gap", "status", "beliefs", "iterations", "seconds", "method"
        return {name: getattr(self, name) for name in names} | {"plan": self.plan._json()}
