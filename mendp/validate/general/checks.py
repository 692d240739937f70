"""The checks of a general model's solution. Both simulate the model as it was stated, with no grid."""

from itertools import count
from typing import TYPE_CHECKING

from mendp.validate.checks.outcome import Check, Report
from mendp.validate.estimate import CONFIDENCE

from .simulation import Guess, IllegalChoiceError, Simulation, Strategy, rival, simulate
from .simulation.simulator import LEAST_PATHS, MOST_PATHS, PATHS

if TYPE_CHECKING:
    from mendp.discretize.general.result import GeneralResult

# As shares of the cost: how far to each side an interval should reach, and how far it may and still count.
_SHARP, _BLUNT = 3e-4, 1e-3
# A run that is too blunt is made again with its steps read so many times as densely...
_DENSER = 4
# ...and if need be once more, with up to so many times the work of the first.
_MOST_WORK = 24
# A rival that may be dearer than the policy by this share is too poor to show anything.
_POOR_RIVAL = 1e-2
# A rival that seems cheaper with this confidence gets a second run, with so many times the paths.
_SUSPICION, _LONGER = 0.9, 6
# The rival leaves the policy only to gain this share of the cost of a step.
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
    rivalled = judge.optimality(max(paths // 4, LEAST_PATHS), _TIE * simulation.step_cost)
    return Report(result, (priced, rivalled), simulation=simulation)


def plain_functions(result: "GeneralResult") -> tuple[Strategy, Guess]:
    """A result's policy and values, as the simulator takes them."""
    policy = result.policy
    strategy = Strategy(policy.next_action, policy.choices, policy.action_before)
    return strategy, Guess(policy.typical_time, policy.value, policy.gain)


class _Judge:
    """No policy may cost less than `least`, and the result's own may cost no more than `most`."""

    def __init__(self, result: "GeneralResult", seed: int, tolerance: float, grows: bool) -> None:
        self.result, self.model, self.seeds, self.grows = result, result.problem, count(seed), grows
        self.strategy, self.guess = plain_functions(result)
        self.size = max(abs(result.cost), result.error / tolerance)
        self.least = result.cost - result.error
        self.most = result.cost + result.error + tolerance * self.size
        self.stated = self.model.units.cost(result.cost, self.model.criterion)

    def cost(self, paths: int) -> tuple[Simulation, Check]:
        name, simulation = "simulation", self._sharpened(paths)
        if simulation.cost.doubt:
            return simulation, Check(name, "undecided", simulation.cost.doubt)
        words = f"in continuous time the policy costs {self._said(simulation)}"
        if self._misses(simulation):
            return simulation, Check(name, "failed", f"{words}, not {self.stated}")
        if self._width(simulation) > _BLUNT:
            return simulation, Check(name, "undecided", f"too wide to see an error of {_BLUNT:.1%}: {words}")
        return simulation, Check(name, "passed", words)

    def optimality(self, paths: int, tie: float) -> Check:
        name = "rival policy"
        if not self.model.decisions:
            return Check(name, "not applicable", "the model has no choice to make")
        other = rival(self.model, self.strategy, self.guess, tie)
        try:
            simulation = self._run(other, paths)
            if simulation.cost.interval(_SUSPICION)[1] < self.least:
                simulation = self._run(other, _LONGER * paths)
        except IllegalChoiceError as error:
            return Check(name, "undecided", f"on the paths of a rival, {error}")
        if simulation.cost.doubt:
            return Check(name, "undecided", f"for a rival to the policy, {simulation.cost.doubt}")
        words = f"one step of policy improvement costs {self._said(simulation)}"
        if (high := simulation.cost.interval()[1]) < self.least:
            return Check(name, "failed", f"a better policy exists: {words}, not {self.stated}")
        if high > self.most + _POOR_RIVAL * self.size:
            return Check(name, "undecided", f"too far off to tell: {words}")
        return Check(name, "passed", f"{words}, so it finds nothing cheaper")

    def _sharpened(self, paths: int) -> Simulation:
        """The first run, unless it misses or is blunt. Each further run has new random numbers."""
        first = self._run(self.strategy, paths)
        if first.cost.doubt or not (self.grows and self._width(first) > _SHARP):
            return self._run(self.strategy, 2 * paths) if self._misses(first) else first
        second = self._run(self.strategy, paths, _DENSER)
        if second.cost.doubt or (self._width(second) <= _BLUNT and not self._misses(second)):
            return second
        # Where density did not help, the noise comes from states that few paths visit.
        density = _DENSER if self._width(second) < self._width(first) / 2 else 1
        wanted = max(2 * (self._width(second) / _BLUNT) ** 2, 2)
        return self._run(self.strategy, int(paths * min(wanted, _MOST_WORK / density)), density)

    def _run(self, strategy: Strategy, paths: int, density: int = 1) -> Simulation:
        paths, seed = min(paths, MOST_PATHS), next(self.seeds)
        return simulate(self.model, strategy, self.guess, paths=paths, seed=seed, density=density)

    def _misses(self, simulation: Simulation) -> bool:
        low, high = simulation.cost.interval()
        return high < self.least or low > self.most

    def _width(self, simulation: Simulation) -> float:
        return simulation.cost.margin() / self.size if self.size else 0.0

    def _said(self, simulation: Simulation) -> str:
        unit = self.model.units.of_cost(per_time=self.model.criterion == "average")
        return f"{simulation.cost} {unit}".rstrip() + f" ({CONFIDENCE:.2%}, {simulation.basis})"
