"""Evaluating policies by state reduction: choosing the order and the anchor, and stepping back if need be.

Policy iteration passes through policies that all but never get home: from some state they take an enormous
number of moves to reach the recurrent states. Their values are so large that the differences between them
drown in rounding, which says nothing about the model. Such a policy is evaluated over a limited number of
moves instead, with the present values beyond. That is enough to improve it.
"""

from typing import NamedTuple

import numpy as np

from mendp.mdp.system import INDEX, System

from .chain import Chain, Correction, arrange
from .state_reduction import NO_WAY_OUT, TOO_MUCH_WORK, Factors, banded_work, factorise, minimum_degree

NARROW = 20  # State reduction that takes the work of no more sweeps is cheaper than any cycle of GMRES.
FAR = 1e10  # Moves. A value that sums more has fewer than six digits left for one of them.
LEAK = 1e-7  # The odds of stopping at each move, for a policy that takes more.
MAX_LEAKY = 50  # Such evaluations, after which the fault is taken to lie in the model itself.
RARE = 1e-3  # An anchor with less than this share of the visits of the busiest state gives way to it.
MAX_ANCHORS = 3  # Tried for one policy: the last one's, a recurrent state, and the busiest state.


class Guess(NamedTuple):
    """A policy, and the gain and values that are to be corrected for it."""

    policy: np.ndarray
    gain: float
    relative: np.ndarray


class Direct:
    """Keeps its order, anchor and factors from one policy to the next.

    Attributes
    ----------
    exact
        Whether the last evaluation left nothing but rounding.
    final
        Whether evaluating the same policy again would gain no digit.
    leaky
        Whether the last evaluation was over a limited number of moves.
    work
        The multiplications of the last evaluation.
    """

    def __init__(self, system: System, chain: Chain, anchor: int) -> None:
        self.system, self.chain, self.anchor = system, chain, anchor
        self.states = np.arange(system.n_states, dtype=INDEX)  # In order, with the anchor last.
        self.order: np.ndarray | None = self.states
        self.factors = Factors.room_for(system.n_states, 0)
        self.allowed = self.work = self.moves = 0.0
        self.exact = self.final = self.leaky = self.order_did_well = False
        self.leaks_left = MAX_LEAKY
        self.may_be_far = not system.rate * system.time.min() * FAR > 1

    def allow(self, work: float) -> None:
        """Until this is called, only a narrow band in the states' own order is reduced."""
        self.order, self.allowed = self.order if self.allowed else None, work

    def __call__(self, guess: Guess, again: bool) -> tuple[Guess, Correction] | None:
        """A guess, which may be another, and its correction. None if that would take too much work.

        `again` says that the policy is the last one that was evaluated.
        """
        was_far, self.work = self.moves > FAR, 0.0
        if again and self.exact and not was_far:
            self.final = True
            return guess, self.correction(guess)
        self.exact = self.final = self.leaky = False
        if not self._factorise_at_good_anchor(guess):
            return None
        far, self.order_did_well = self.moves > FAR, True
        if far and again:
            self.leaks_left = 0
        if self.moves == np.inf or (far and self.leaks_left > 0):
            self.leaks_left -= 1
            if self._factorise(guess, LEAK)[0] == TOO_MUCH_WORK:
                return None
            self.leaky = True
            return guess, self._substitute(LEAK)._replace(left=float(self.moves == np.inf))
        self.exact, self.final = True, far
        if far or was_far:  # A correction would inherit the rounding of huge values, or magnify it.
            guess = Guess(guess.policy, 0.0, np.zeros(len(self.states)))
            return guess, self.correction(guess)
        return guess, self._substitute()

    def correction(self, guess: Guess) -> Correction:
        """For a policy that has just been evaluated exactly."""
        self._arrange(guess, self.states)
        return self._substitute()

    def mean(self, by_state: np.ndarray) -> float:
        """The mean over time in the long run, for a policy that has just been evaluated exactly."""
        unit, time = np.abs(by_state).max() or 1.0, self.chain.time
        total = self.factors.until_anchor(by_state[self.states] / unit * time)[-1]
        return float(unit * (total / self.factors.until_anchor(time)[-1]))

    def frequented(self, start: int) -> np.ndarray:
        """Whether a process from `start` can expect to visit each state, after a `leaky` evaluation."""
        return self.factors.visits((self.states == start).astype(float))[self.chain.place] >= 1

    def _arrange(self, guess: Guess, states: np.ndarray) -> None:
        arrange(self.system, guess.policy, states, guess.gain, guess.relative, 0.0, self.chain)

    def _factorise_at_good_anchor(self, guess: Guess) -> bool:
        """Sets `moves`, the most that it takes on average to reach the anchor. False if too much work."""
        n = len(self.states)
        for attempt in range(MAX_ANCHORS):
            outcome, place = self._factorise(guess, 0.0)
            if outcome == TOO_MUCH_WORK:
                return False
            self.moves = np.inf if outcome == NO_WAY_OUT else 0.0
            if outcome != NO_WAY_OUT and self.may_be_far:
                timed = self.factors.until_anchor(self.chain.time)[-1] > 0
                self.moves = self.factors.until_anchor(np.ones(n)).max() if timed else np.inf
                if self.moves > FAR:
                    visits = self.factors.visits((np.arange(n) == n - 1).astype(float))
                    place = int(np.argmax(visits)) if visits[-1] < RARE * visits.max() else n - 1
            if place == n - 1 or attempt == MAX_ANCHORS - 1:
                break
            self.anchor = int(self.states[place])
        return True

    def _factorise(self, guess: Guess, leak: float) -> tuple[int, int]:
        """How it ended, and at which place."""
        if self.order is None:
            self._arrange(guess, self.states)
            if (places := minimum_degree(self.chain, self.allowed)) is None:
                return TOO_MUCH_WORK, 0
            self.order, self.order_did_well = self.states[places], False
        self.states = np.append(self.order[self.order != self.anchor], INDEX(self.anchor))
        self._arrange(guess, self.states)
        limit = self.allowed or NARROW * self.chain.sweep_work
        if not self.allowed and banded_work(self.chain) > limit:
            return TOO_MUCH_WORK, 0
        if self.factors.limit < limit:  # Twice as much, since the next policy may need a little more.
            self.factors = Factors.room_for(len(self.states), 2 * limit)
        outcome, place, work = factorise(self.chain, self.system.rate, leak, self.factors)
        self.work += work
        if outcome == TOO_MUCH_WORK and self.allowed and self.order_did_well:  # That was for another policy.
            self.order = None
            return self._factorise(guess, leak)
        return outcome, place

    def _substitute(self, leak: float = 0.0) -> Correction:
        """The gain's correction is the one that leaves the anchor alone, unless stopping is likely."""
        chain, factors = self.chain, self.factors
        if self.system.rate and (leak or factors.pivots[-1] > RARE):
            return Correction(0.0, factors.until_stopping(chain.residual)[chain.place])
        excess, time = factors.until_anchor(chain.residual), factors.until_anchor(chain.time)
        with np.errstate(over="ignore", invalid="ignore"):  # The caller tests for overflow.
            gain = float(excess[-1] / time[-1]) if time[-1] else 0.0
            excess -= gain * time
        excess[-1] = 0.0
        return Correction(gain, excess[chain.place])
