"""What `solve_constrained` returns: a mixture of policies, with what a reader must know of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mendp.display import Block, Shown, noted
from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import COINCIDENT

from .policy import notes_on
from .result import policy_keys

# Policies whose ages agree to this share are one policy, seen from both sides.
_ALIKE = 1e-3
# Under a policy with less availability than this, a unit stands idle for every practical purpose.
_IDLE = 1e-3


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
        lines.append(_achieved(self.unit, self.cost, self.failure_rate, self.availability))
        for name, price in self.shadow_prices.items():  # the price of a failure, or of a time out of service
            said = units.rate if units and name == "min_availability" else units.amount
            lines.append(f"shadow price of {name}: {said(price, 5)}")
        return ["\n".join(lines + noted(self.notes))]

    def _parts(self) -> list[tuple[float, Policy]]:
        return list(zip(self.shares, self.policies, strict=True))


def mixture_of(
    unit: Unit,
    policies: list[Policy],
    shares: Array,
    column: Callable[[Policy], Array],
    prices: dict[str, float],
) -> ConstrainedResult:
    """`column` gives a policy's cost, failures and downtime per unit time. `prices` are the shadow prices."""
    parts = _blended(policies, shares)
    chosen = tuple(sorted(parts, key=lambda policy: -parts[policy]))
    shares = np.array([parts[policy] for policy in chosen]) / sum(parts.values())
    columns = np.array([column(policy) for policy in chosen])
    cost, failures, down = (shares @ columns).tolist()
    failures_bind = prices.get("max_failure_rate", 0) > 0
    idle = (1 - columns[:, 2] < _IDLE) & failures_bind
    notes = [_idle_note(unit, shares, columns, idle)] if idle.any() else []
    for place in np.flatnonzero(~idle).tolist():
        lead = f"Of policy {place + 1}: " if len(chosen) > 1 else ""
        notes += [lead + note for note in notes_on(unit, chosen[place], columns[place, 0])]
    return ConstrainedResult(
        unit, chosen, tuple(shares.tolist()), cost, failures, 1 - down, prices, tuple(notes)
    )


def _achieved(unit: Unit, cost: float, failure_rate: float, availability: float) -> str:
    units = unit.units
    spent = units.rate(cost) if units else units.amount(cost)
    words = f"cost {spent} and {units.number(failure_rate)} failures {units.per_time}"
    return f"{words}, availability {units.number(availability)}" if "downtime" in unit.features else words


def _idle_note(unit: Unit, shares: Array, columns: Array, idle: Array) -> str:
    """Failures are counted per unit of calendar time, so keeping units out of service lowers their rate."""
    wasted = unit.units.rate(shares[idle] @ columns[idle, 0])
    note = (
        f"The limit on failures is met by keeping {shares[idle].sum():.2%} of a fleet, or of the time, out of"
        " service: those units are always being replaced or repaired, so they do no work. That adds"
        f" {wasted} to the cost, which switching them off would not."
    )
    if not idle.all():
        cost, failures, down = shares[~idle] @ columns[~idle] / shares[~idle].sum()
        note += f" Run like the rest, a whole fleet has {_achieved(unit, cost, failures, 1 - down)}."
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
