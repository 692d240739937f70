"""Evaluating the policies of a model whose cycles no few states can cut.

GMRES suits a chain that mixes fast or runs mostly one way, and state reduction suits one that mixes slowly,
as that tends to have sparse factors. Which is cheaper is hard to foresee, so they race: whenever the work
spent on GMRES has doubled, state reduction may spend as much. A narrow band goes to state reduction at once.
"""

import math
import zlib

import numpy as np

from mendp.mdp.errors import ILL_CONDITIONED, ConvergenceError
from mendp.mdp.structure.attractor import head_for
from mendp.mdp.structure.sweep_order import FEW, policy_order
from mendp.mdp.structure.unichain import make_unichain
from mendp.mdp.system import EPSILON, INDEX, System

from .chain import Chain, Correction, arrange
from .direct import Direct, Guess
from .gmres import STAGNANT, Gmres

FIXED_WORK = 400_000  # Multiplications that take as long as all that Python does for one policy.
HEAD_START = 80  # Sweeps that GMRES may spend before the race begins: the cost of seeking a sparse order.
SETTING_UP = 20  # A cycle of GMRES and the improvement after it cost this many sweeps, besides its own.
# Sweeps that GMRES takes to gain a digit. Above the first, a better order is sought, and only work above the
# second counts in the race.
BRISK, SLOW = 8, 80
MAX_FREE_CYCLES = (
    40  # After this many cycles all work counts, in case inexact evaluations go round in circles.
)
# After so many policies that all but never get home, the next is led into the best place to settle. Left to
# itself, the divide between two such places may move by a few states for each policy.
REDIRECT_AFTER = 4, 12, 36


class Evaluator:
    """Corrects the gain and the values for one policy after another.

    Attributes
    ----------
    sweep_order
        An order of the states that suits the last policy.
    is_direct
        Whether the last policy was evaluated by state reduction, which is `direct`.
    work
        About the multiplications that the last evaluation took.
    """

    def __init__(self, system: System, order: np.ndarray, anchor: int) -> None:
        self.system, self.chain = system, Chain.room_for(system)
        self.direct, self.gmres = Direct(system, self.chain, anchor), Gmres(system.n_states)
        self.model_order = self.policy_order = self.sweep_order = order
        self.ordered_for = self.evaluated = np.full(system.n_states, len(system.cost), INDEX)
        self.paces = [0.0, BRISK]  # The last sweeps for a digit, in the model's order and in a policy's own.
        self.is_direct, self.cycles, self.spent, self.work = True, 0, 0.0, 0.0
        self.n_leaky, self.never_home = 0, set[int]()  # The checksums of policies that never get home.

    def __call__(self, policy: np.ndarray, gain: float, relative: np.ndarray, wanted: float) -> float:
        """Correct `relative` in place until the `wanted` share of its residual is left, and return the gain.

        A `policy` that is not unichain is changed so that it is, or `NotUnichain` is raised.
        """
        if not self.system.cost[policy[0]] and not self.system.cost[policy].any():
            gain, relative[:] = 0.0, 0.0  # Corrections would shrink the values for ever, and never reach 0.
        if self.direct.leaky and not self.system.rate:
            self.n_leaky += 1
            if self.n_leaky in REDIRECT_AFTER and not np.array_equal(policy, self.evaluated):
                head_for(self.system, policy, self.direct.frequented(int(np.argmin(relative))))
        guess, changed, was_exact = Guess(policy, gain, relative), policy != self.evaluated, self.direct.exact
        base, found = self._correction(guess, wanted)
        suspect = found.left > STAGNANT or (found.left > wanted and changed.any())
        if suspect and self.direct.may_be_far and make_unichain(self.system, policy, changed, was_exact):
            base, found = self._correction(guess, wanted)
        if self.is_direct and found.left > STAGNANT:
            code = zlib.crc32(policy.tobytes())
            if np.array_equal(policy, self.evaluated) or code in self.never_home:
                raise ConvergenceError(ILL_CONDITIONED)
            if self.direct.leaks_left <= 0:
                self.never_home.add(code)
        self.evaluated = policy.copy()
        np.add(base.relative, found.values, out=relative)
        return base.gain + found.gain

    def _correction(self, guess: Guess, wanted: float) -> tuple[Guess, Correction]:
        if not self.is_direct and self.spent > max(
            HEAD_START * self.chain.sweep_work, 2 * self.direct.allowed
        ):
            self.is_direct = True
            self.direct.allow(self.spent)
        if self.is_direct and (found := self.direct(guess, np.array_equal(guess.policy, self.evaluated))):
            self.work = FIXED_WORK + self.direct.work
            return found
        self.is_direct = False
        return guess, self._by_gmres(guess, wanted)

    def _by_gmres(self, guess: Guess, wanted: float) -> Correction:
        policy, own = guess.policy, self.paces[1] < self.paces[0]
        if own and np.count_nonzero(policy != self.ordered_for) > FEW * len(policy):
            self.policy_order = policy_order(self.system, policy, self.model_order)
            self.ordered_for = policy.copy()
        self.sweep_order = self.policy_order if own else self.model_order
        arrange(self.system, policy, self.sweep_order, guess.gain, guess.relative, EPSILON, self.chain)
        found = self.gmres(self.chain, self.system.rate, wanted)
        self.paces[own] = pace = found.sweeps / max(-math.log10(max(found.left, EPSILON)), EPSILON)
        self.work, self.cycles = FIXED_WORK + found.sweeps * self.gmres.entries, self.cycles + 1
        if pace > SLOW or self.cycles > MAX_FREE_CYCLES:
            self.spent += (found.sweeps + SETTING_UP) * self.chain.sweep_work * (1 + (found.left > STAGNANT))
        return found
