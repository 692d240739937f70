"""The cheapest way to run a unit within limits on its failures and its downtime.

The LP mixes the policies found so far. Its shadow prices make failures and downtime dearer, and the
refined solve under those prices gives the next policy. So the ages come out as exact as without limits.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mendp import mdp
from mendp.display import Block, Shown, noted
from mendp.kind import settings_for
from mendp.mdp.solvers.mixture import best_mixture
from mendp.models import InputError, Policy, Unit
from mendp.models.errors import number
from mendp.models.formulas.pieces import Array

from .evaluation import Evaluation, evaluate
from .policy import best_policy, notes_on
from .result import policy_keys

_MAX_POLICIES = 300
# Until a mixture meets the limits, the excess is made ever dearer: at most this many times the cost.
_HOPELESS = 1e10
# Policies whose ages agree to this share are one policy, seen from both sides.
_ALIKE = 1e-3
# Under a policy with less availability than this, a unit stands idle for every practical purpose.
_IDLE = 1e-3
_LIMITS = ("max_failure_rate", "min_availability")


@dataclass(frozen=True, repr=False)
class ConstrainedResult(Shown):
    """The cheapest mixture of `policies` within the limits, each followed for its `share` of the time.

    One policy usually does it. `shadow_prices` says, for each limit, how fast the cost falls as it is eased.
    `notes` are what a reader must know before acting on it, such as that part of a fleet stands idle.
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
        lead = "for {:.4%} of the time, or of a fleet: " if len(self.policies) > 1 else ""
        lines = [
            lead.format(share) + policy.describe(self.unit.mode_names) for share, policy in self._parts()
        ]
        lines.append(
            f"cost {self.cost:.7g} and {self.failure_rate:.7g} failures per unit time,"
            f" availability {self.availability:.7g}"
        )
        lines += [f"shadow price of {name}: {price:.5g}" for name, price in self.shadow_prices.items()]
        return ["\n".join(lines + noted(self.notes))]

    def _parts(self) -> list[tuple[float, Policy]]:
        return list(zip(self.shares, self.policies, strict=True))


@np.errstate(all="ignore")
def solve_constrained(
    unit: Unit,
    method: str = "pi",
    *,
    max_failure_rate: float | None = None,
    min_availability: float | None = None,
    tolerance: float = 1e-9,
) -> ConstrainedResult:
    """The least long-run cost with at most so many failures per unit time, or at least this availability.

    Raises `InputError` if no policy meets the limits.
    """
    method = settings_for(unit, method, tolerance).method
    if not isinstance(unit, Unit):
        raise InputError("limits on failures and availability are for a Unit: leave them out")
    bounds = _bounds(unit, max_failure_rate, min_availability)
    limited = np.flatnonzero(np.isfinite(bounds))
    policies = [best_policy(unit, method, tolerance)[1]]
    rows, columns = [0, *(1 + limited)], _column(evaluate(unit, policies[0]))[:, None]
    scale = abs(columns[0, 0]) or (unit.price or 1) / unit.scale_of_age
    shares, prices, urgency = np.zeros(0), np.zeros(3), 10.0
    for _ in range(_MAX_POLICIES):
        shares, prices[rows], feasible = best_mixture(
            columns[rows], bounds[limited], np.append(shares, not len(shares))
        )
        mixed = columns @ shares
        if not feasible:
            prices *= urgency * scale / (prices @ mixed)
            prices[0], urgency = 1, min(urgency * 10, _HOPELESS)
        policy = best_policy(unit, method, tolerance, (prices[1], prices[2]))[1]
        column = _column(evaluate(unit, policy))
        settled = prices @ (mixed - column) <= max(1e-3 * tolerance, 4e-12) * (prices @ np.abs(mixed))
        if settled and feasible:
            return _result(unit, policies, shares, prices[1:], limited)
        # Under these prices no policy has less excess than this one, so if it has any, all have.
        if (
            not feasible
            and urgency == _HOPELESS
            and prices[rows[1:]] @ (column[rows[1:]] - bounds[limited]) > 0
        ):
            raise _infeasible(mixed, limited)
        policies.append(policy)
        columns = np.column_stack([columns, column])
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
    return np.array([failures, np.inf if min_availability is None else 1 - min_availability])


def _infeasible(nearest: Array, limited: Array) -> InputError:
    reached = (f"{nearest[1]:.6g} failures per unit time", f"an availability of {1 - nearest[2]:.6g}")
    return InputError(
        f"no policy meets the limit{'s' * (len(limited) > 1)}. The nearest has"
        f" {' and '.join(reached[i] for i in limited)}: ease {' or '.join(_LIMITS[i] for i in limited)}"
    )


def _column(found: Evaluation) -> Array:
    return np.array([found.cost, found.failure_rate, 1 - found.availability])


def _result(
    unit: Unit, policies: list[Policy], shares: Array, prices: Array, limited: Array
) -> ConstrainedResult:
    parts: list[tuple[Policy, float]] = []
    for policy, share in zip(policies, shares.tolist(), strict=True):
        if share > 1e-12:
            for place, (other, weight) in enumerate(parts):
                if blend := _blend(policy, other, share / (share + weight)):
                    parts[place] = (blend, share + weight)
                    break
            else:
                parts.append((policy, share))
    chosen, weights = zip(*sorted(parts, key=lambda part: -part[1]), strict=True)
    weights = tuple(weight / sum(weights) for weight in weights)
    columns = np.array([_column(evaluate(unit, policy)) for policy in chosen])
    cost, failures, down = (np.array(weights) @ columns).tolist()
    named = {_LIMITS[i]: float(prices[i]) for i in limited}
    idle = (1 - columns[:, 2] < _IDLE) & (prices[0] > 0)  # else the limit on failures is not its cause
    notes = [_idle_note(np.array(weights), columns, idle)] if idle.any() else []
    for place in np.flatnonzero(~idle).tolist():
        lead = f"Of policy {place + 1}: " if len(chosen) > 1 else ""
        notes += [lead + note for note in notes_on(unit, chosen[place], columns[place, 0])]
    return ConstrainedResult(unit, chosen, weights, cost, failures, 1 - down, named, tuple(notes))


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


def _blend(first: Policy, second: Policy, share: float) -> Policy | None:
    """The policy between two that are alike, which does what their mixture does."""
    edges = []
    for ours, theirs in zip(*[((p.buy_at,), p.good, *p.failed) for p in (first, second)], strict=False):
        if len(first.failed) != len(second.failed) or len(ours) != len(theirs):
            return None
        if not np.allclose(ours, theirs, rtol=_ALIKE, atol=0):
            return None
        edges.append([b + share * (a - b) for a, b in zip(ours, theirs, strict=True)])
    return Policy(buy_at=edges[0][0], good=edges[1], failed=edges[2:])
