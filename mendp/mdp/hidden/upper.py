"""The upper bound: the exact cost of the best plan that has been found.

The cost of a plan is linear in the belief, so it is a vector. A pool of such vectors is improved by
point-based policy iteration (Ji and others, 2007). The pool only guides the search. A bound is claimed only
for a plan that has been closed into a finite-state controller and evaluated.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mendp.mdp.errors import ConvergenceError, ModelError
from mendp.mdp.solution import Solution
from mendp.mdp.solvers.infinite_horizon import solve

from .backup import back_up
from .blocks import Blocks
from .controller import Controller, link, slowest
from .model import POMDP
from .plan import Plan
from .vectors import Vectors, least_at, owners, spans

DOUBT = 1e-20  # Added to each chance, so that a plan is also sensible after what a belief rules out.
FEE = 1e-9  # Of a typical cost, charged for a step of no duration, so that a free loop never wins a tie.
HORIZON = 1e6  # With no discounting, a difference in gain counts for this many steps beside the bias.


def worth(solution: Solution, blocks: Blocks, gain: float) -> np.ndarray:
    """The values by which states are compared: discounted costs, or else gain first and then bias."""
    if solution.model.discount_rate:
        return solution.values
    return solution.values + (solution.gain - gain) * (HORIZON * blocks.typical_time)


class Upper:
    """The search for a plan. `cost` is that of the best so far, from the belief `start`."""

    def __init__(self, model: POMDP, blocks: Blocks, start: Vectors, guess: np.ndarray, gain: float) -> None:
        """`guess` has a value for each state, and `gain` is the cost per unit time that goes with it."""
        self.model, self.start, self.gain, self.cost = model, start, gain, math.inf
        self.blocks = blocks._replace(cost=blocks.cost + FEE * blocks.typical_cost * (blocks.time == 0))
        every = np.arange(len(blocks.sizes))
        self.uniform = Vectors(every, blocks.first_state, 1 / blocks.sizes[owners(blocks.first_state)])
        self.pool, self.guessed = Vectors(every, blocks.first_state, guess), True
        self.best: tuple[Controller, Vectors, int] | None = None
        self._plan: Plan | None = None

    def improve(self, beliefs: Vectors, rival: Callable[[], Controller]) -> None:
        """Improve the pool at these beliefs, and close it into a controller.

        If that is no better than the best so far, the controller that `rival` makes is tried too. Value
        iteration never settles on a plan that is periodic, but the grid's own policy finds it.
        """
        beliefs = self.uniform.join(self.start).join(beliefs)  # Every block needs a node.
        beliefs = beliefs.take(np.argsort(beliefs.block, kind="stable")[::-1])  # Later steps come first.
        beliefs, before = beliefs._replace(data=beliefs.data + DOUBT), self.cost
        plans = back_up(self.blocks, self.pool, beliefs, self.gain)
        self.pool = plans.vectors if self.guessed else self._best_of(plans.vectors.join(self.pool), beliefs)
        close = partial(link, self.blocks, len(self.model.observations), plans)
        looping = self._try(close(plans.vectors, keep=True), beliefs)
        if looping:  # Its true costs lead the links out of the loops that take no time.
            self._try(close(looping, keep=False), beliefs)
        if not self.cost < before:
            self._try(rival(), beliefs)
        if not self.best:
            self._try(slowest(self.blocks, len(self.model.observations)), beliefs)

    def _try(self, controller: Controller, beliefs: Vectors) -> Vectors | None:
        """Evaluate a controller, add its vectors to the pool, and keep it if it is the best.

        If it may loop without letting time pass, its vectors are returned, with a penalty for that.
        """
        chain, timely = controller.as_mdp(self.model, self.blocks)
        try:
            solution = solve(chain)
        except ConvergenceError:  # This controller all but falls apart. The next one will differ.
            return None
        costs = self.blocks.vectors(controller.block)._replace(data=worth(solution, self.blocks, self.gain))
        node = int(least_at(costs.table(len(self.blocks.sizes)), self.start)[0][0])
        by_state = solution.values if chain.discount_rate else solution.gain
        cost = float(self.start.data @ by_state[spans(costs.first, np.array([node]))])
        if cost < self.cost and (timely or self._can_be_followed(controller, node)):
            self.cost, self.best, self._plan = cost, (controller, costs, node), None
        self.pool = costs if self.guessed else self._best_of(costs.join(self.pool), beliefs)
        self.guessed = False
        if not chain.discount_rate and self.best:
            shift = (self.gain - self.cost) * (HORIZON * self.blocks.typical_time)
            self.pool, self.gain = self.pool._replace(data=self.pool.data + shift), self.cost
        return None if timely else costs

    def at(self, beliefs: Vectors) -> np.ndarray:
        """The pool's least value at each belief."""
        return least_at(self.pool.table(len(self.blocks.sizes)), beliefs)[1]

    def found(self) -> tuple[Controller, Vectors, int]:
        """The best controller so far, its vectors, and the node to start in."""
        if self.best is None:
            raise ConvergenceError(
                "no plan was found under which time is sure to pass; give more steps a duration"
            )
        return self.best

    @property
    def plan(self) -> Plan:
        """The part of the best controller that is used from the start."""
        controller, _, node = self.found()
        self._plan = self._plan or controller.plan(self.model, node)
        return self._plan

    def bound(self) -> float:
        """The cost of `plan`, worked out anew from the model itself, plus its error."""
        return self.plan.cost + self.plan.error_bound

    def _best_of(self, vectors: Vectors, beliefs: Vectors) -> Vectors:
        return vectors.take(np.unique(least_at(vectors.table(len(self.blocks.sizes)), beliefs)[0]))

    def _can_be_followed(self, controller: Controller, node: int) -> bool:
        try:
            return controller.plan(self.model, node).cost < math.inf
        except (ModelError, ConvergenceError):
            return False
