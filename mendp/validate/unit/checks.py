"""Run each route on a result, and turn what it finds into a verdict."""

import math

import numpy as np

from mendp.discretize import Result
from mendp.models import InputError
from mendp.models.errors import number, shown
from mendp.validate import analytic
from mendp.validate.checks.outcome import Check, Report
from mendp.validate.estimate import CONFIDENCE

from .bound import Bound, lower_bound
from .bound.regret import unjudged, wrong_action
from .simulation import Estimate, Simulation, simulate
from .simulation.simulator import takes_no_time
from .structure import structure, unpredicted
from .theory import Tolerances, check_cost, check_optimum, cost_floor, differences, variance_floor

# What each method promises.
_TOLERANCES = {"pi": Tolerances(1e-9, 1e-6), "vi": Tolerances(1e-8, 1e-4), "lp": Tolerances(1e-8, 1e-4)}
# A bound further off than this, or an interval wider than that, confirms too little to count.
_LOOSEST_BOUND, _WIDEST_INTERVAL = 1e-6, 0.2


@np.errstate(all="ignore")
def check(
    result: Result, *, seed: int = 0, tolerance: float | None = None, cycles: int | None = None
) -> Report:
    """Judge `result` by the analytic route, its structure, the theorems, simulation and the lower bound.

    tolerance: the one that it was solved with, if that is looser than the default.
    seed, cycles: for the simulation.

    >>> from mendp import Unit, solve
    >>> check(solve(Unit("age", replace=6, breakdown=4, repair=5))).passed
    True
    """
    if not isinstance(result, Result):
        raise InputError(f"check takes what solve returns, not {shown(result)}")
    unit, allowed = result.unit, _TOLERANCES[result.method]
    if loose := tolerance is not None and number("tolerance", tolerance) > allowed.cost:
        assert tolerance is not None
        allowed = Tolerances(tolerance, max(allowed.age, 100 * tolerance))
    optimum = analytic.optimum(unit)
    simulation, simulated = check_simulation(result, allowed, seed, cycles)
    bound = None if unit.one_cycle else lower_bound(result)
    checks = (
        check_optimum(result, optimum, allowed),
        check_cost(result, allowed),
        check_structure(result, allowed),
        *check_theorems(result, loose),
        simulated,
        check_bound(bound, allowed),
        check_every_age(result, allowed),
    )
    return Report(result, checks, optimum, differences(result, optimum) if optimum else (), simulation, bound)


def check_structure(result: Result, allowed: Tolerances) -> Check:
    """Whether the solved MDP has the shape that theory predicts."""
    if reason := unpredicted(result.unit):
        return Check("structure", "not applicable", reason)
    found = structure(result, allowed.cost, allowed.age)
    broken = [f"expected {name}, but {instead}" for name, instead in found.items() if instead]
    return Check("structure", "failed" if broken else "passed", "; ".join(broken or found))


def check_theorems(result: Result, loose: bool) -> list[Check]:
    """The claim of each theorem whose assumptions hold, and what fails for the others."""
    from mendp.validate.theorems import THEOREMS

    checks = []
    for name, theorem in THEOREMS.items():
        if unmet := theorem.unmet(result.unit):
            checks.append(Check(f"theorem {name}", "not applicable", f"needs {', '.join(unmet)}"))
        elif violated := theorem.claim(result):
            excuse = "; a claim is tested to the default tolerance" if loose else ""
            checks.append(Check(f"theorem {name}", "undecided" if loose else "failed", violated + excuse))
        else:
            checks.append(Check(f"theorem {name}", "passed", theorem.source))
    return checks


def check_bound(bound: Bound | None, allowed: Tolerances) -> Check:
    """Whether any policy can be cheaper."""
    name = "lower bound"
    if bound is None:
        return Check(name, "not applicable", "it is for long-run and discounted costs")
    if bound.gap <= allowed.cost or (not bound.sharp and bound.gap <= _LOOSEST_BOUND):
        return Check(
            name, "passed", f"no policy is better by more than {bound.gap:.1g} (checked in floating point)"
        )
    if bound.sharp:
        return Check(name, "failed", f"a better policy exists: the least cost is near {bound.cost:.10g}")
    return Check(name, "undecided", str(bound) if math.isfinite(bound.gap) else "no finite bound was found")


def check_every_age(result: Result, allowed: Tolerances) -> Check:
    """Whether the owner of a unit of any age is told the right thing."""
    name = "every age"
    if reason := unjudged(result):
        return Check(name, "not applicable", reason)
    if wrong := wrong_action(result, 10 * allowed.age):
        return Check(name, "failed", wrong)
    return Check(
        name, "passed", f"no other action is better up to age {result.resolved_until:.3g}, reachable or not"
    )


def check_simulation(
    result: Result, allowed: Tolerances, seed: int, cycles: int | None
) -> tuple[Simulation | None, Check]:
    """Whether simulated units cost what the result says. Chance alone must miss twice to raise an alarm."""
    name, unit, policy = "simulation", result.unit, result.policy
    if takes_no_time(unit, policy):
        return None, Check(name, "undecided", "no time passes under this policy")

    def claims(simulation: Simulation) -> list[tuple[str, float, Estimate]]:
        names = ("mean", "variance") if unit.one_cycle else ("cost",)
        return [(name, getattr(result, name), getattr(simulation, name)) for name in names]

    def missed(simulation: Simulation) -> list[str]:
        misses = []
        for name, claim, estimate in claims(simulation):
            size = max(abs(claim), variance_floor(result) if name == "variance" else cost_floor(result))
            if math.isfinite(claim) and abs(claim - estimate.value) > estimate.margin() + allowed.cost * size:
                misses.append(f"{name} {estimate}, not {claim:.7g}")
        return misses

    simulation = simulate(unit, policy, cycles=cycles, seed=seed)
    if missed(simulation):
        simulation = simulate(unit, policy, cycles=min(4 * simulation.cycles, 10**7), seed=seed + 1)
    if misses := missed(simulation):
        return simulation, Check(name, "failed", "; ".join(misses))
    _, claim, estimate = claims(simulation)[0]
    if estimate.doubt:
        return simulation, Check(name, "undecided", estimate.doubt)
    words = "; ".join(f"{name} {estimate}" for name, _, estimate in claims(simulation))
    detail = f"{words} ({CONFIDENCE:.2%}, {simulation.cycles:,} cycles)"
    if estimate.margin() > _WIDEST_INTERVAL * abs(claim):
        return simulation, Check(name, "undecided", f"too wide to tell: {detail}")
    return simulation, Check(name, "passed", detail)
