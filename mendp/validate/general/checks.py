"""The checks of a general model's solution. Both simulate the model as it was stated, with no grid."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from mendp.display import figure
from mendp.validate.checks.outcome import Check, Report
from mendp.validate.estimate import CONFIDENCE

from .simulation import Guess, IllegalChoiceError, Simulation, Strategy, rival, simulate
from .simulation.simulator import LEAST_PATHS, MOST_PATHS, PATHS

if TYPE_CHECKING:
    from mendp.discretize.general.result import GeneralResult

# An interval should reach no further than this share of the cost to each side. If it does, the run is made
# again with twice the paths, whose steps are read up to so many times as densely.
_SHARP, _DENSEST = 3e-4, 4
# An interval wider than this share confirms too little to count. So does a rival that is dearer by as much.
_TOO_WIDE = 1e-2
# The rival leaves the policy only to gain this share of a typical cost.
_TIE = 1e-5
# About so many cycles come of one path.
_CYCLES_A_PATH = 20


def simulated(result: "GeneralResult", *, paths: int = PATHS, seed: int = 0) -> Simulation:
    """The cost of a result's policy in continuous time, with the result's values as a control variate."""
    return simulate(result.problem, *plain_functions(result), paths=paths, seed=seed)


def check_model(result: "GeneralResult", seed: int, tolerance: float, cycles: int | None) -> Report:
    """Whether the policy costs what is stated, and whether a rival to it costs less."""
    paths = PATHS if cycles is None else min(max(cycles // _CYCLES_A_PATH, LEAST_PATHS), MOST_PATHS)
    judge = _Judge(result, seed, tolerance, grows=cycles is None)
    try:
        simulation, priced = judge.cost(paths)
    except IllegalChoiceError as error:
        return Report(result, (Check("simulation", "failed", str(error)),))
    return Report(result, (priced, judge.optimality(max(paths // 4, LEAST_PATHS))), simulation=simulation)


def plain_functions(result: "GeneralResult") -> tuple[Strategy, Guess]:
    """A result's policy and values, as the simulator takes them."""
    policy = result.policy
    return Strategy(policy.next_action, policy.choices), Guess(policy.typical_time, policy.value, policy.gain)


class _Judge:
    """No policy may cost less than `least`, and the result's own may cost no more than `most`."""

    def __init__(self, result: "GeneralResult", seed: int, tolerance: float, grows: bool) -> None:
        self.result, self.model, self.seed, self.grows = result, result.problem, seed, grows
        self.strategy, self.guess = plain_functions(result)
        self.size = max(abs(result.cost), result.error / tolerance)
        self.least = result.cost - result.error
        self.most = result.cost + result.error + tolerance * self.size

    def cost(self, paths: int) -> tuple[Simulation, Check]:
        def misses(low: float, high: float) -> bool:
            return high < self.least or low > self.most

        name, simulation = "simulation", self._run(self.strategy, paths, misses)
        if simulation.cost.doubt:
            return simulation, Check(name, "undecided", simulation.cost.doubt)
        words = f"in continuous time the policy costs {self._said(simulation)}"
        if misses(*simulation.cost.interval()):
            return simulation, Check(name, "failed", f"{words}, not {figure(self.result.cost)}")
        if simulation.cost.margin() > _TOO_WIDE * self.size:
            return simulation, Check(name, "undecided", f"too wide to tell: {words}")
        return simulation, Check(name, "passed", words)

    def optimality(self, paths: int) -> Check:
        name = "rival policy"
        if not self.model.decisions:
            return Check(name, "not applicable", "the model has no choice to make")
        money = self.size * (self.guess.time if self.model.criterion == "average" else 1)
        tie = _TIE * min(money, self.result.policy.worth.money)
        other = rival(self.model, self.strategy, self.guess, tie)
        simulation = self._run(other, paths, lambda _, high: high < self.least)
        if simulation.cost.doubt:
            return Check(name, "undecided", f"for a rival to the policy, {simulation.cost.doubt}")
        words, high = (
            f"one step of policy improvement costs {self._said(simulation)}",
            simulation.cost.interval()[1],
        )
        if high < self.least:
            return Check(name, "failed", f"a better policy exists: {words}, not {figure(self.result.cost)}")
        if high > self.most + _TOO_WIDE * self.size:
            return Check(name, "undecided", f"too far off to tell: {words}")
        return Check(name, "passed", f"{words}, so it finds nothing cheaper")

    def _run(self, strategy: Strategy, paths: int, alarms: Callable[[float, float], bool]) -> Simulation:
        """A second and longer run follows one that is too blunt. Chance must miss twice to raise an alarm."""
        first = simulate(self.model, strategy, self.guess, paths=paths, seed=self.seed)
        if first.cost.doubt:
            return first
        blunt = first.cost.margin() / (_SHARP * self.size) if self.grows and self.size else 0.0
        if blunt <= 1 and not alarms(*first.cost.interval()):
            return first
        density = min(max(math.ceil(blunt), 1), _DENSEST) if strategy is self.strategy else 1
        more = min(2 * paths, MOST_PATHS)
        return simulate(self.model, strategy, self.guess, paths=more, seed=self.seed + 1, density=density)

    def _said(self, simulation: Simulation) -> str:
        unit = self.model.units.of_cost(per_time=self.model.criterion == "average")
        return f"{simulation.cost} {unit}".rstrip() + f" ({CONFIDENCE:.2%}, {simulation.basis})"
