"""The cheapest way to run a unit within limits on its failures and its downtime.

The LP mixes the policies found so far. Its shadow prices make failures and downtime dearer, and the
refined solve under those prices gives the next policy. So the ages come out as exact as without limits.
"""

import numpy as np

from mendp import mdp
from mendp.kind import settings_for
from mendp.mdp.solvers.mixture import best_mixture
from mendp.models import InputError, Policy, Unit
from mendp.models.errors import InfeasibleError, number
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import COINCIDENT

from .cells.rates import COST, DOWNTIME, FAILURES
from .evaluation import per_unit_time
from .mixture import ConstrainedResult, mixture_of
from .policy import best_policy, check_cost

_MAX_POLICIES = 300
# Until a mixture meets the limits, the excess is made ever dearer: at most this many times the cost.
_MAX_PENALTY = 1e10
# A hazard that is above 0 at these shares of a life leaves no time that is free of failures.
_FIRST_MOMENTS = np.geomspace(1e-6, 1, 50)
_LIMITS = ("max_failure_rate", "min_availability")


def solve_constrained(
    unit: Unit,
    method: str = "pi",
    *,
    max_failure_rate: float | None = None,
    min_availability: float | None = None,
    tolerance: float = 1e-9,
) -> ConstrainedResult:
    """Find the least long-run cost within a limit on failures, on availability, or on both.

    Parameters
    ----------
    unit
        A unit with no `discount_rate` and no `one_cycle`, since the limits are long-run rates.
    method
        "pi", "vi" or "lp", as for `solve`.
    max_failure_rate
        The most failures per unit of calendar time, repaired ones included.
    min_availability
        The least share of the time in service, from 0 to 1.
    tolerance
        The relative error allowed in the cost.

    Returns
    -------
    ConstrainedResult
        One policy or a mixture of a few, what it achieves, and each limit's shadow price.

    Raises
    ------
    InputError
        If no limit is given, or no policy meets the limits. The message says how near one comes.
    ConvergenceError
        If the shadow prices do not settle, or `solve` fails under them.

    References
    ----------
    The method is the column generation of Dantzig and Wolfe (1960), Operations Research 8, 101-111.

    Examples
    --------
    >>> found = solve_constrained(Unit("age", replace=6, breakdown=4, repair=4), max_failure_rate=0.5)
    >>> round(found.failure_rate, 6), round(found.cost, 4)
    (0.5, 8.0)
    """
    method = settings_for(unit, method, tolerance).method
    if not isinstance(unit, Unit):
        raise InputError("limits on failures and availability are for a Unit: leave them out")
    bounds = _bounds(unit, max_failure_rate, min_availability)
    limited, columns = np.flatnonzero(np.isfinite(bounds)), dict[Policy, Array]()

    def column(policy: Policy) -> Array:
        """A policy's cost, failures and downtime per unit time."""
        if policy not in columns:
            columns[policy] = per_unit_time(unit, policy)[[COST, FAILURES, DOWNTIME]]
        return columns[policy]

    def cheapest(prices: Array) -> Policy:
        solved = best_policy(unit, method, tolerance, (prices[1], prices[2]))
        check_cost(solved, float(prices[prices > 0] @ column(solved.policy)[prices > 0]), method, tolerance)
        return solved.policy

    rows, shares, prices, penalty = [0, *(1 + limited)], np.zeros(0), np.array([1.0, 0, 0]), 10.0
    policies, settled = [cheapest(prices)], max(tolerance / 1000, 4 * COINCIDENT)
    scale = abs(column(policies[0])[0]) or (unit.price or 1) / unit.scale_of_age
    for _ in range(_MAX_POLICIES):
        table = np.column_stack([column(each) for each in policies])
        start = np.append(shares, not len(shares))
        shares, prices[rows], feasible = best_mixture(table[rows], bounds[limited], start)
        mixed = table @ shares
        if not feasible:
            prices *= penalty * scale / (prices @ mixed)
            prices[0], penalty = 1, min(penalty * 10, _MAX_PENALTY)
        new = column(policy := cheapest(prices))
        if feasible and prices @ (mixed - new) <= settled * prices @ np.abs(mixed):
            named = {_LIMITS[i]: float(prices[1 + i]) for i in limited}
            return mixture_of(unit, policies, shares, column, named)
        # Under these prices no policy has less excess than this one, so if it has any, all have.
        if not feasible and penalty == _MAX_PENALTY and prices[rows[1:]] @ (new[1:] - bounds)[limited] > 0:
            raise _infeasible(unit, mixed, limited)
        policies.append(policy)
    raise mdp.ConvergenceError("the shadow prices did not settle. Try a looser tolerance, or ease the limits")


def _bounds(unit: Unit, max_failure_rate: float | None, min_availability: float | None) -> Array:
    if unit.discount_rate or unit.one_cycle:
        raise InputError(
            "limits are long-run rates, so the cost must be too: remove discount_rate and one_cycle"
        )
    if max_failure_rate is None and min_availability is None:
        raise InputError("give max_failure_rate, min_availability or both")
    if min_availability is not None and number("min_availability", min_availability) > 1:
        raise InputError(f"min_availability is a share from 0 to 1, such as 0.99, not {min_availability:g}")
    failures = np.inf if max_failure_rate is None else number("max_failure_rate", max_failure_rate)
    youngest = unit.purchase_age[0]
    if not failures and np.all(unit.life.hazard(youngest + unit.scale_of_age * _FIRST_MOMENTS) > 0):
        raise InfeasibleError(
            "no policy meets the limit, as a unit may fail at any age: ease max_failure_rate"
        )
    return np.array([failures, np.inf if min_availability is None else 1 - min_availability])


def _infeasible(unit: Unit, nearest: Array, limited: Array) -> InputError:
    reached = (f"{nearest[1]:.6g} failures {unit.units.per_time}", f"an availability of {1 - nearest[2]:.6g}")
    return InfeasibleError(
        f"no policy meets the limit{'s' * (len(limited) > 1)}. The nearest has"
        f" {' and '.join(reached[i] for i in limited)}: ease {' or '.join(_LIMITS[i] for i in limited)}"
    )
