"""Run each route on the result for an inspected unit, and turn what it finds into a verdict."""

from mendp.discretize.inspected.exact import first_grid
from mendp.discretize.inspected.result import InspectionResult
from mendp.discretize.inspected.solver import solve_inspected
from mendp.discretize.inspected.uninspected import best_age
from mendp.kind import Settings
from mendp.models.inspected import InspectionPolicy
from mendp.models.tolerances import TIE
from mendp.validate.checks.outcome import Check, Report, Status
from mendp.validate.estimate import CONFIDENCE

from .formulas import priced
from .simulation import Simulation, simulate
from .structure import check_structure

# An interval that is wider than this share of the cost confirms too little to count.
_WIDEST_INTERVAL = 0.2
# A formula whose relative error is above this confirms less than the default tolerance, and says so.
_PRECISE = 1e-4


def check_inspected(result: InspectionResult, seed: int, settings: Settings, cycles: int | None) -> Report:
    """Every route that applies."""
    simulation = simulate(result.problem, result.policy, cycles=cycles, seed=seed)
    checks = (
        _check_formula(result),
        _check_simulation("simulation", simulation, result.cost, result),
        _check_rule(result, seed, cycles),
        *check_structure(result),
        _check_no_inspection(result),
        _check_exact_readings(result, settings),
    )
    return Report(result, checks, simulation=simulation)


def _status(holds: bool) -> Status:
    return "passed" if holds else "failed"


def _check_formula(result: InspectionResult) -> Check:
    name, policy = "analytic optimum", result.policy
    found = priced(result.problem, policy) if isinstance(policy, InspectionPolicy) else None
    if found is None:
        reason = (
            "it needs exact readings: of wear at a fixed interval that is not very short, or of grades that"
            " do not age and in which a unit is sure to be replaced"
        )
        return Check(name, "not applicable", reason)
    gap = max(abs(found.policy - result.cost), abs(found.best - result.cost))
    own, best = (result.problem.cost_words(cost, 9) for cost in (found.policy, found.best))
    detail = f"by {found.source}, the policy costs {own} and the best {best}"
    if found.error > _PRECISE:
        detail += f", but that formula is good only to {found.error:.2%} here"
    return Check(name, _status(gap <= result.error + found.error * result.cost), detail)


def _check_simulation(name: str, simulation: Simulation, cost: float, result: InspectionResult) -> Check:
    estimate, unit = simulation.cost, result.problem
    if estimate.doubt:
        return Check(name, "undecided", str(estimate))
    found = f"{estimate} {unit.units.of_cost(per_time=not unit.discount_rate)}".rstrip()
    detail = f"{simulation.cycles:,} lives of the true process cost {found}, with {CONFIDENCE:.2%} confidence"
    if abs(estimate.value - cost) > estimate.margin() + result.error:
        return Check(name, "failed", f"{detail}, and not {unit.cost_words(cost, 6)}")
    return Check(name, "passed" if estimate.margin() <= _WIDEST_INTERVAL * cost else "undecided", detail)


def _check_rule(result: InspectionResult, seed: int, cycles: int | None) -> Check:
    name, rule = "rule as worded", result.rule
    if result.first.action != "inspect":
        return Check(name, "not applicable", "it is the policy itself")
    simulation = simulate(result.problem, rule.policy, cycles=cycles, seed=seed + 1)
    return _check_simulation(name, simulation, rule.cost, result)


def _check_no_inspection(result: InspectionResult) -> Check:
    name = "no worse than age replacement"
    if result.problem.every is not None:
        return Check(name, "not applicable", "inspections at a fixed interval are paid for, useful or not")
    _, cost = best_age(first_grid(result.problem))
    holds = result.cost - result.error <= cost * (1 + TIE)
    said = result.problem.cost_words(cost)
    return Check(name, _status(holds), f"the best policy with no inspection costs {said}")


def _check_exact_readings(result: InspectionResult, settings: Settings) -> Check:
    name = "no better than exact readings"
    if not result.problem.noisy:
        return Check(name, "not applicable", "the readings are exact")
    exact = solve_inspected(result.problem.changed(readings=None), settings)
    holds = exact.cost - exact.error <= result.cost + result.error
    said = result.problem.cost_words(exact.cost)
    return Check(name, _status(holds), f"with exact readings the best policy costs {said}")
