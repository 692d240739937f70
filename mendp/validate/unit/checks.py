"""Run each route on a result, and turn what it finds into a verdict."""

import dataclasses
import math
from functools import partial

from mendp.discretize import Result
from mendp.validate import analytic
from mendp.validate.checks.outcome import Check, Report
from mendp.validate.estimate import CONFIDENCE
from mendp.validate.theorems import THEOREMS

from .bound import Bound, lower_bound
from .bound.inequality import SUPPORTED as BOUNDED
from .bound.regret import unjudged, wrong_action
from .simulation import Estimate, Simulation, simulate
from .simulation.simulator import SUPPORTED as SIMULATED
from .simulation.simulator import takes_no_time
from .structure import in_words, structure, unpredicted
from .theory import Standard, check_cost, check_optimum, cost_in_units, differences

# A cost below this share of the price is the difference of far larger terms, or a limit of 0.
_NO_COST = 1e-6
# A bound further off than this, or an interval wider than that, confirms too little to count.
_LOOSEST_BOUND, _WIDEST_INTERVAL = 1e-6, 0.2


def check_unit(result: Result, seed: int, tolerance: float | None, cycles: int | None) -> Report:
    """Every route for a long-run or discounted cost."""
    unit = result.unit
    floor = _NO_COST * unit.price / (1.0 if unit.discount_rate else unit.scale_of_age)
    standard = Standard.of(result.method, tolerance, {"cost": floor}, partial(analytic.cost, unit))
    report = shared_checks(result, analytic.optimum(unit), standard, seed, cycles)
    objection = BOUNDED.objection(unit) or ""
    bound = None if objection else lower_bound(result)
    bounded = (
        check_bound(result, bound, standard) if bound else Check("lower bound", "not applicable", objection)
    )
    more = bounded, check_every_age(result, standard)
    return dataclasses.replace(report, checks=report.checks + more, bound=bound)


def shared_checks(
    result: Result, optimum: analytic.Optimum | None, allowed: Standard, seed: int, cycles: int | None
) -> Report:
    """The routes that apply to a unit under any criterion."""
    simulation, simulated = check_simulation(result, allowed, seed, cycles)
    checks = (
        check_optimum(result, optimum, allowed),
        check_cost(result, allowed),
        check_structure(result, allowed),
        *check_theorems(result, allowed.loose),
        simulated,
    )
    apart = differences(result, optimum, allowed) if optimum else ()
    return Report(result, checks, optimum, apart, simulation)


def check_structure(result: Result, allowed: Standard) -> Check:
    """Whether the solved MDP has the shape that theory predicts."""
    if reason := unpredicted(result.unit):
        return Check("structure", "not applicable", reason)
    found = structure(result, allowed.cost, allowed.age)
    broken = [f"expected {name}, but {instead}" for name, instead in found.items() if instead]
    return Check("structure", "failed" if broken else "passed", "; ".join(broken or map(in_words, found)))


def check_theorems(result: Result, loose: bool) -> list[Check]:
    """The claim of each theorem whose assumptions hold, and what fails for the others."""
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


def check_bound(result: Result, bound: Bound, allowed: Standard) -> Check:
    """Whether any policy can be cheaper."""
    name = "lower bound"
    if bound.gap <= allowed.cost or (not bound.sharp and bound.gap <= _LOOSEST_BOUND):
        detail = f"no policy is better by more than {bound.gap:.1g} of the cost (checked in floating point)"
        return Check(name, "passed", detail)
    least = cost_in_units(result, bound.cost)
    if bound.sharp:
        return Check(name, "failed", f"a better policy exists: the least cost is near {least}")
    if not math.isfinite(bound.gap):
        return Check(name, "undecided", "no finite bound was found")
    return Check(name, "undecided", f"no policy costs less than {least}, a relative gap of {bound.gap:.2g}")


def check_every_age(result: Result, allowed: Standard) -> Check:
    """Whether the owner of a unit of any age is told the right thing."""
    name = "every age"
    if reason := unjudged(result):
        return Check(name, "not applicable", reason)
    if wrong := wrong_action(result, 10 * allowed.age):
        return Check(name, "failed", wrong)
    oldest = result.unit.units.age(result.resolved_until, 3)
    return Check(name, "passed", f"no other action is better up to {oldest}, reachable or not")


def check_simulation(
    result: Result, allowed: Standard, seed: int, cycles: int | None
) -> tuple[Simulation | None, Check]:
    """Whether simulated units cost what the result says. Chance alone must miss twice to raise an alarm."""
    name, unit, policy = "simulation", result.unit, result.policy
    if objection := SIMULATED.objection(unit):
        return None, Check(name, "not applicable", objection)
    if takes_no_time(unit, policy):
        return None, Check(name, "undecided", "no time passes under this policy")

    def claims(simulation: Simulation) -> list[tuple[str, float, Estimate]]:
        names = result.moments or ["cost"]
        return [(name, getattr(result, name), getattr(simulation, name)) for name in names]

    def said(name: str, estimate: Estimate) -> str:
        unit_of_cost = unit.units.of_cost(per_time=not unit.discount_rate) if name != "variance" else ""
        return f"{name} {estimate} {unit_of_cost}".rstrip()

    def missed(simulation: Simulation) -> list[str]:
        misses = []
        for name, claim, estimate in claims(simulation):
            size = max(abs(claim), allowed.floors[name])
            if math.isfinite(claim) and abs(claim - estimate.value) > estimate.margin() + allowed.cost * size:
                misses.append(f"{said(name, estimate)}, not {claim:.7g}")
        return misses

    simulation = simulate(unit, policy, cycles=cycles, seed=seed)
    if missed(simulation):
        simulation = simulate(unit, policy, cycles=min(4 * simulation.cycles, 10**7), seed=seed + 1)
    if misses := missed(simulation):
        return simulation, Check(name, "failed", "; ".join(misses))
    _, claim, estimate = claims(simulation)[0]
    if estimate.doubt:
        return simulation, Check(name, "undecided", estimate.doubt)
    words = "; ".join(said(name, estimate) for name, _, estimate in claims(simulation))
    detail = f"{words} ({CONFIDENCE:.2%}, {simulation.cycles:,} cycles)"
    if estimate.margin() > _WIDEST_INTERVAL * abs(claim):
        return simulation, Check(name, "undecided", f"too wide to tell: {detail}")
    return simulation, Check(name, "passed", detail)
