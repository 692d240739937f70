"""Evaluating the policies of a model whose cycles no few states can cut.

GMRES suits a chain that mixes fast or runs mostly one way, and state reduction suits one that mixes slowly,
as that tends to have sparse factors. Which is cheaper is hard to foresee, so they race: whenever the work
spent on GMRES has doubled, state reduction may spend as much. A narrow band goes to state reduction at once.
"""

import math

import numpy as np

from mendp.mdp.errors import ConvergenceError
from mendp.mdp.structure.sweep_order import FEW, policy_order
from mendp.mdp.structure.unichain import make_unichain
from mendp.mdp.system import EPSILON, INDEX, System

from .chain import Chain, arrange
from .gmres import Correction, Gmres
from .state_reduction import (
    NO_WAY_OUT,
    TOO_MUCH_WORK,
    Factors,
    banded_work,
    factorise,
    minimum_degree,
)

# Work is counted in multiplications.
NARROW = 20  # Sweeps. State reduction that takes no more is cheaper than any cycle of GMRES.
HEAD_START = 80  # Sweeps that GMRES may spend before the race begins: the cost of seeking a sparse order.
OVERHEAD = 5000  # Multiplications that take as long as Python does to call a sweep.
FIXED_WORK = 400_000.0  # The same for all else that Python does for one policy.
# Sweeps that GMRES takes to gain a digit. Above the first, a better order is sought, and only work above the
# second counts in the race.
BRISK, SLOW = 8, 80
TIGHTEST = (
    1e-10  # The least share of its residual that GMRES is asked to leave. Rounding stops it soon after.
)
STAGNANT = 0.7  # A cycle of GMRES that leaves this share of the residual has stagnated.
PATIENCE = 40  # After this many cycles all work counts, in case inexact evaluations go round in circles.
MAX_DEGREE = 64  # Of a step of GMRES that keeps stagnating.
# A policy that takes more moves than this to get home has values whose differences drown in rounding. It is
# evaluated over about 1 / LEAK moves instead, with the present values beyond. That is enough to improve it.
FAR, LEAK = 1e10, 1e-7
MAX_LEAKY = (
    50  # Such evaluations, after which the fault is taken to lie in the model and not in the policies.
)
RARE = 1e-3  # An anchor with less than this share of the visits of the busiest state gives way to it.
MAX_ANCHORS = 3  # Tried for one policy: the last one's, a recurrent state, and the busiest state.
ILL_CONDITIONED = (
    "a policy's values are beyond double precision, as some states are almost never left; "
    "drop the rarest transitions, or discount more"
)


class Evaluator:
    """Corrects the gain and the values for one policy after another.

    Attributes
    ----------
    sweep_order
        An order of the states that suits the last policy.
    direct
        Whether the last policy was evaluated by state reduction.
    exact
        Whether that left nothing but rounding.
    work
        About the multiplications that the last evaluation took.
    final
        Whether evaluating the same policy again would gain no digit.
    """

    def __init__(self, system: System, order: np.ndarray, anchor: int) -> None:
        n = system.n_states
        self.system, self.anchor = system, anchor
        self.model_order = self.policy_order = self.sweep_order = order
        self.chain, self.gmres, self.factors = Chain.room_for(system), Gmres(n), Factors.room_for(n, 0)
        self.ordered_for = self.evaluated = np.full(n, len(system.cost), INDEX)
        self.reduction_order: np.ndarray | None = np.arange(n, dtype=INDEX)
        self.allowed = self.spent = 0.0  # The work that state reduction may take, and that GMRES has taken.
        self.direct, self.race, self.exact, self.final = True, False, False, False
        self.paces = [0.0, BRISK]  # The last sweeps for a digit, in the model's order and in a policy's own.
        self.moves, self.leaks_left, self.cycles = 0.0, MAX_LEAKY, 0
        self.may_be_singular = not system.rate * system.time.min() * FAR > 1

    def __call__(self, policy: np.ndarray, gain: float, relative: np.ndarray, wanted: float) -> float:
        """Correct `relative` in place until the `wanted` share of its residual is left, and return the gain.

        A `policy` that is not unichain is changed so that it is, or `NotUnichain` is raised.
        """
        if not self.system.cost[policy[0]] and not self.system.cost[policy].any():
            gain, relative[:] = 0.0, 0.0  # Corrections would shrink the values for ever, and never reach 0.
        self.policy, self.gain, self.relative = policy, gain, relative
        was_exact, self.work = self.exact, FIXED_WORK
        found = self._correction(wanted)
        changed = policy != self.evaluated
        suspect = found.left > STAGNANT or (found.left > wanted and changed.any())
        if suspect and self.may_be_singular and make_unichain(self.system, policy, changed, was_exact):
            found = self._correction(wanted)
        if self.direct and found.left > STAGNANT and np.array_equal(policy, self.evaluated):
            raise ConvergenceError(ILL_CONDITIONED)
        self.evaluated = policy.copy()
        np.add(self.relative, found.values[self.chain.place], out=relative)
        return self.gain + found.gain

    def remainder(self, gain: float, relative: np.ndarray) -> tuple[float, np.ndarray]:
        """The correction that is too small to add, for a policy that has been evaluated exactly."""
        self.gain, self.relative = gain, relative
        self._arrange(self.states)
        found = self._substitute()
        return found.gain, found.values[self.chain.place]

    def mean(self, by_state: np.ndarray) -> float:
        """The mean over time in the long run, for a policy that has been evaluated exactly."""
        unit, time = np.abs(by_state).max() or 1.0, self.chain.time
        total = self.factors.until_anchor(by_state[self.states] / unit * time)[-1]
        return float(unit * (total / self.factors.until_anchor(time)[-1]))

    def _correction(self, wanted: float) -> Correction:
        if self.race:
            self.reduction_order = self.reduction_order if self.allowed else None
            self.allowed = self.spent
        found = self._by_state_reduction() if self.direct or self.race else None
        self.race = False
        self.direct = found is not None
        return found or self._by_gmres(wanted)

    def _arrange(self, states: np.ndarray, noise: float = 0.0) -> float:
        """Lay out the chain, and return the work of one sweep."""
        arrange(self.system, self.policy, states, self.gain, self.relative, noise, self.chain)
        return self.chain.n_entries + len(states) + OVERHEAD

    def _by_gmres(self, wanted: float) -> Correction:
        own = self.paces[1] < self.paces[0]
        if own and np.count_nonzero(self.policy != self.ordered_for) > FEW * len(self.policy):
            self.policy_order = policy_order(self.system, self.policy, self.model_order)
            self.ordered_for = self.policy.copy()
        self.sweep_order = self.policy_order if own else self.model_order
        sweep = self._arrange(self.sweep_order, EPSILON)
        found = self.gmres(self.chain, self.system.rate, wanted)
        self.paces[own] = pace = found.sweeps / max(-math.log10(max(found.left, EPSILON)), EPSILON)
        stagnant, self.work = found.left > STAGNANT, self.work + found.sweeps * self.gmres.entries
        self.cycles += 1
        self.gmres.degree = min(2 * self.gmres.degree, MAX_DEGREE) if stagnant else self.gmres.degree
        self.spent += (
            (found.sweeps + NARROW) * sweep * (1 + stagnant) * (pace > SLOW or self.cycles > PATIENCE)
        )
        self.race = self.spent > max(HEAD_START * sweep, 2 * self.allowed)
        self.exact = self.final = False
        return found

    def _by_state_reduction(self) -> Correction | None:
        """None if it would take too much work."""
        again, was_far = np.array_equal(self.policy, self.evaluated), self.moves > FAR
        if again and self.exact and not was_far:
            self._arrange(self.states)
            self.final = True
            return self._substitute()
        if not self._factorise_at_good_anchor():
            return None
        far = self.moves > FAR
        if far and again:
            self.leaks_left = 0
        self.exact = self.moves < np.inf and not (far and self.leaks_left > 0)
        self.final = self.exact and far
        if not self.exact:
            self.leaks_left -= 1
            if self._factorise(LEAK)[0] == TOO_MUCH_WORK:
                return None
            return self._substitute(LEAK)._replace(left=float(self.moves == np.inf))
        if far or was_far:  # A correction would inherit the rounding of huge values, or magnify it.
            self.gain, self.relative = 0.0, np.zeros(len(self.policy))
            self._arrange(self.states)
        return self._substitute()

    def _factorise_at_good_anchor(self) -> bool:
        """Sets `moves`, the most that it takes on average to reach the anchor. False if too much work."""
        n = len(self.policy)
        for attempt in range(MAX_ANCHORS):
            outcome, place = self._factorise(0.0)
            if outcome == TOO_MUCH_WORK:
                return False
            self.moves = 0.0 if outcome != NO_WAY_OUT else np.inf
            if outcome != NO_WAY_OUT and self.may_be_singular:
                timed = self.factors.until_anchor(self.chain.time)[-1] > 0
                self.moves = self.factors.until_anchor(np.ones(n)).max() if timed else np.inf
                if self.moves > FAR:
                    visits = self.factors.visits((np.arange(n) == n - 1).astype(float))
                    place = int(np.argmax(visits)) if visits[-1] < RARE * visits.max() else n - 1
            if place == n - 1 or attempt == MAX_ANCHORS - 1:
                break
            self.anchor = int(self.states[place])
        return True

    def _factorise(self, leak: float) -> tuple[int, int]:
        fresh = self.reduction_order is None
        if self.reduction_order is None:
            self._arrange(self.model_order)
            if (places := minimum_degree(self.chain, self.allowed)) is None:
                return TOO_MUCH_WORK, 0
            self.reduction_order = self.model_order[places]
        states = self.reduction_order
        self.states = np.append(states[states != self.anchor], INDEX(self.anchor))
        sweep = self._arrange(self.states)
        limit = self.allowed or NARROW * sweep
        if not self.allowed and banded_work(self.chain) > limit:
            return TOO_MUCH_WORK, 0
        if self.factors.limit < limit:
            self.factors = Factors.room_for(len(states), 2 * limit)
        outcome, place, work = factorise(self.chain, self.system.rate, leak, self.factors)
        self.work += work
        if outcome == TOO_MUCH_WORK and self.allowed and self.direct and not fresh:
            # The order did well, but for another policy.
            self.reduction_order = None
            return self._factorise(leak)
        return outcome, place

    def _substitute(self, leak: float = 0.0) -> Correction:
        """The gain's correction is the one that leaves the anchor alone, unless stopping is likely."""
        chain, factors = self.chain, self.factors
        if self.system.rate and (leak or factors.pivots[-1] > RARE):
            return Correction(0.0, factors.until_stopping(chain.residual))
        excess, time = factors.until_anchor(chain.residual), factors.until_anchor(chain.time)
        gain = float(excess[-1] / time[-1]) if time[-1] else 0.0
        with np.errstate(over="ignore", invalid="ignore"):  # The caller tests for overflow.
            excess -= gain * time
        excess[-1] = 0.0
        return Correction(gain, excess)
