"""The cheapest way to run a unit within limits on its failures and its downtime.

The LP mixes the policies found so far. Its shadow prices make failures and downtime dearer, and the
refined solve under those prices gives the next policy. So the ages come out as exact as without limits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mendp import mdp
from mendp.display import Block, Shown, noted
from mendp.kind import settings_for
from mendp.mdp.solvers.mixture import best_mixture
from mendp.models import InputError, Policy, Unit
from mendp.models.errors import InfeasibleError, number
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import COINCIDENT

from .cells.rates import COST, DOWNTIME, FAILURES
from .evaluation import per_unit_time
from .policy import best_policy, check_cost, notes_on
from .result import policy_keys

_MAX_POLICIES = 300
# Until a mixture meets the limits, the excess is made ever dearer: at most this many times the cost.
_MAX_PENALTY = 1e10
# Policies whose ages agree to this share are one policy, seen from both sides.
_ALIKE = 1e-3
# Under a policy with less availability than this, a unit stands idle for every practical purpose.
_IDLE = 1e-3
# A hazard that is above 0 at these shares of a life leaves no time that is free of failures.
_FIRST_MOMENTS = np.geomspace(1e-6, 1, 50)
_LIMITS = ("max_failure_rate", "min_availability")


@dataclass(frozen=True, repr=False)
class ConstrainedResult(Shown):
    """The cheapest way to run a unit within its limits, as `solve_constrained` returns it.

    Attributes
    ----------
    unit
        The problem.
    policies, shares
        Each policy, and the share of the time or of a fleet that follows it. One policy usually does it.
    cost, failure_rate, availability
        What the mixture achieves in the long run.
    shadow_prices
        For each limit by name, how fast the cost falls as it is eased.
    notes
        What a reader must know before acting on it, such as that part of a fleet stands idle.
    """

    unit: Unit
    policies: tuple[Policy, ...]
    shares: tuple[float, ...]
    cost: float
    failure_rate: float
    availability: float
    shadow_prices: dict[str, float]
    notes: tuple[str, ...] = ()

    def _json(self) -> dict[str, Any]:
        """A single policy's keys stand at the top as well."""
        mixture = [{"share": share, **policy_keys(self.unit, policy)} for share, policy in self._parts()]
        totals = {
            key: getattr(self, key) for key in ("cost", "failure_rate", "availability", "shadow_prices")
        }
        single = policy_keys(self.unit, self.policies[0]) if len(mixture) == 1 else {}
        return {**totals, **single, "policies": mixture, "notes": self.notes}

    def blocks(self) -> list[Block]:
        units = self.unit.units
        lead = "for {:.4%} of the time, or of a fleet: " if len(self.policies) > 1 else ""
        lines = [lead.format(share) + self.unit.describe(policy) for share, policy in self._parts()]
        lines.append(
            f"cost {units.amount(self.cost)} and {self.failure_rate:.7g} failures {units.per_time},"
            f" availability {self.availability:.7g}"
        )
        lines += [f"shadow price of {name}: {price:.5g}" for name, price in self.shadow_prices.items()]
        return ["\n".join(lines + noted(self.notes))]

    def _parts(self) -> list[tuple[float, Policy]]:
        return list(zip(self.shares, self.policies, strict=True))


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
    policies = [cheapest(prices)]
    scale = abs(column(policies[0])[0]) or (unit.price or 1) / unit.scale_of_age
    for _ in range(_MAX_POLICIES):
        table, start = (
            np.column_stack([column(each) for each in policies]),
            np.append(shares, not len(shares)),
        )
        shares, prices[rows], feasible = best_mixture(table[rows], bounds[limited], start)
        mixed = table @ shares
        if not feasible:
            prices *= penalty * scale / (prices @ mixed)
            prices[0], penalty = 1, min(penalty * 10, _MAX_PENALTY)
        new = column(policy := cheapest(prices))
        if feasible and prices @ (mixed - new) <= max(tolerance / 1000, 4 * COINCIDENT) * prices @ np.abs(
            mixed
        ):
            return _result(unit, _blended(policies, shares), column, prices[1:], limited)
        # Under these prices no policy has less excess than this one, so if it has any, all have.
        if not feasible and penalty == _MAX_PENALTY and prices[rows[1:]] @ (new[1:] - bounds)[limited] > 0:
            raise _infeasible(mixed, limited)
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


def _infeasible(nearest: Array, limited: Array) -> InputError:
    reached = (f"{nearest[1]:.6g} failures per unit time", f"an availability of {1 - nearest[2]:.6g}")
    return InfeasibleError(
        f"no policy meets the limit{'s' * (len(limited) > 1)}. The nearest has"
        f" {' and '.join(reached[i] for i in limited)}: ease {' or '.join(_LIMITS[i] for i in limited)}"
    )


def _result(
    unit: Unit, parts: dict[Policy, float], column: Callable[[Policy], Array], prices: Array, limited: Array
) -> ConstrainedResult:
    chosen = tuple(sorted(parts, key=lambda policy: -parts[policy]))
    shares = np.array([parts[policy] for policy in chosen]) / sum(parts.values())
    columns = np.array([column(policy) for policy in chosen])
    cost, failures, down = (shares @ columns).tolist()
    named = {_LIMITS[i]: float(prices[i]) for i in limited}
    idle = (1 - columns[:, 2] < _IDLE) & (prices[0] > 0)  # else the limit on failures is not its cause
    notes = [_idle_note(shares, columns, idle)] if idle.any() else []
    for place in np.flatnonzero(~idle).tolist():
        lead = f"Of policy {place + 1}: " if len(chosen) > 1 else ""
        notes += [lead + note for note in notes_on(unit, chosen[place], columns[place, 0])]
    return ConstrainedResult(
        unit, chosen, tuple(shares.tolist()), cost, failures, 1 - down, named, tuple(notes)
    )


def _idle_note(shares: Array, columns: Array, idle: Array) -> str:
    """Failures are counted per unit of calendar time, so keeping units out of service lowers their rate."""
    note = (
        f"The limit on failures is met by keeping {shares[idle].sum():.2%} of a fleet, or of the time, out of"
        " service: those units are always being replaced or repaired, so they do no work. That adds"
        f" {shares[idle] @ columns[idle, 0]:.7g} to the cost, which switching them off would not."
    )
    if not idle.all():
        cost, failures, down = shares[~idle] @ columns[~idle] / shares[~idle].sum()
        note += (
            f" Run like the rest, a whole fleet has {failures:.7g} failures and a cost of {cost:.7g} per unit"
            f" time, and an availability of {1 - down:.7g}."
        )
    return f"{note} Ease max_failure_rate, or say with min_availability how much service you need."


def _blended(policies: list[Policy], shares: Array) -> dict[Policy, float]:
    """Each policy's share, where two that are alike give way to the one between them, which does the same."""
    parts: dict[Policy, float] = {}
    for policy, share in zip(policies, shares.tolist(), strict=True):
        if share > COINCIDENT:
            if other := next((other for other in parts if _alike(policy, other)), None):
                total = share + parts.pop(other)
                pairs = zip(_edges(policy), _edges(other), strict=True)
                buy_at, good, *failed = ((b + share / total * (a - b)).tolist() for a, b in pairs)
                policy, share = Policy(buy_at=buy_at, good=good, failed=failed), total
            parts[policy] = share
    return parts


def _edges(policy: Policy) -> list[Array]:
    return [np.array(ages) for ages in (policy.buy_at, policy.good, *policy.failed)]


def _alike(first: Policy, second: Policy) -> bool:
    pairs = zip(_edges(first), _edges(second), strict=False)
    close = (a.shape == b.shape and np.allclose(a, b, rtol=_ALIKE, atol=0) for a, b in pairs)
    return len(first.failed) == len(second.failed) and all(close)
