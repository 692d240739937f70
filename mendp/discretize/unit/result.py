"""What `solve` returns."""

import itertools
from dataclasses import dataclass
from typing import Any

from mendp.display import Block, Shown, noted
from mendp.mdp import MDP, Solution
from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array

FORWARD_PASS = "forward pass"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """The best policy for a `Unit`, as `solve` returns it. Ages are the unit's own, and never is `math.inf`.

    Attributes
    ----------
    unit, policy, method
        The problem, its best `Policy`, and the method that solved the MDP.
    cost
        Per unit time in the long run or, discounted, the total for a unit just installed and paid for.
        For one cycle it is the quantity that was minimised.
    resolved_until
        The policy was optimised up to this age, and holds its last actions from there on.
    mdp, solution
        The last model that was built, and the engine's answer to it.
    ages, values
        That model's nodes, and what a working unit of each age will cost beyond one just installed.
    notes
        What a reader must know before acting on it.
    mean, variance
        Under the one-cycle criterion, those of a cycle's cost per unit time.
    route
        What chose the policy. It is "mdp" or, for one cycle, it may be "forward pass", as where a cap on
        the mean binds. A note then says why.

    Examples
    --------
    >>> from mendp import solve
    >>> result = solve(Unit("age", replace=6, breakdown=4, repair=5))
    >>> result.form, round(result.repair_until, 4), round(result.replace_at, 4)
    ('(t,T)', 1.0317, 1.8564)
    """

    unit: Unit
    policy: Policy
    cost: float
    method: str
    resolved_until: float
    mdp: MDP
    solution: Solution
    ages: Array
    values: Array
    notes: tuple[str, ...] = ()
    mean: float | None = None
    variance: float | None = None
    route: str = "mdp"

    @property
    def form(self) -> str:
        """The narrowest class that fits the ages which an installed unit can reach, or "general"."""
        return self.policy.form

    @property
    def buy_at(self) -> float:
        """The age at installation."""
        return self.policy.buy_at

    @property
    def repair_until(self) -> float:
        """The first age at which a failed unit is replaced."""
        return self.policy.repair_until

    @property
    def replace_at(self) -> float:
        """The first age at which a working unit is replaced."""
        return self.policy.replace_at

    @property
    def good_switches(self) -> list[float]:
        """Every age at which a working unit's action changes, reachable or not."""
        return self.policy.good_switches

    @property
    def failed_switches(self) -> list[float]:
        """Every age at which a failed unit's action changes, reachable or not."""
        return self.policy.failed_switches

    @property
    def life(self) -> dict[str, Any] | None:
        """The family and parameters of a life that was fitted to records."""
        return self.unit.life.fitted

    @property
    def problem(self) -> Unit:
        """The unit, under the name that results of every kind share."""
        return self.unit

    @property
    def criterion(self) -> str:
        """One of "average", "discounted" and "one-cycle"."""
        return criterion_of(self.unit)

    @property
    def moments(self) -> dict[str, Any]:
        """The mean and the variance by name, if the criterion has them."""
        return {} if self.mean is None else {"mean": self.mean, "variance": self.variance}

    def __str__(self) -> str:
        units = self.unit.units
        cost = (
            f"discounted cost {units.amount(self.cost)}"
            if self.unit.discount_rate
            else f"cost {units.rate(self.cost)}"
        )
        if self.mean is not None:
            squared = f" ({units.of_cost(per_time=True)}) squared" if units else ""
            cost = f"mean {units.rate(self.mean)}, variance {self.variance:.7g}{squared}"
        return f"{self.unit.describe(self.policy)}; {cost}"

    def blocks(self) -> list[Block]:
        units = self.unit.units
        good, failed = ([*map(units.span, ages)] for ages in (self.good_switches, self.failed_switches))
        details = {
            "form": self.form,
            "fitted life": self.life and str(self.unit.life),
            "records": self.life and self.life.get("reading"),
            "a working unit's action changes at": good,
            "a failed unit's action changes at": failed if self.unit.repairable else None,
            "resolved up to age": units.span(self.resolved_until, 3),
            "solved by": f"{self.method if self.route == 'mdp' else self.route} on {len(self.ages)} ages",
        }
        return [str(self), (None, [row for row in details.items() if row[1] is not None]), *noted(self.notes)]

    def _json(self) -> dict[str, Any]:
        keys = [*["life"] * bool(self.life), "criterion", "method", "route", "resolved_until", "notes"]
        result = {"cost": self.cost, **policy_keys(self.unit, self.policy), **self.moments}
        result |= {"units": vars(self.unit.units)} if self.unit.units else {}
        return result | {key: getattr(self, key) for key in keys}


def criterion_of(unit: Unit) -> str:
    """The name of what is minimised."""
    return "one-cycle" if unit.one_cycle else "discounted" if unit.discount_rate else "average"


def policy_figures(policy: Policy) -> dict[str, Any]:
    """A policy's form and ages, by name."""
    keys = ("form", "buy_at", "repair_until", "replace_at", "good_switches", "failed_switches")
    return {key: getattr(policy, key) for key in keys}


def policy_keys(unit: Unit, policy: Policy) -> dict[str, Any]:
    """A policy under the keys that JSON output gives it."""
    result = policy_figures(policy) | {"policy": unit.describe(policy)}
    if len(unit.mode_names) > 1:
        by_mode = [Policy(failed=edges, buy_at=policy.buy_at) for edges in policy.failed]
        result["modes"] = [
            {"name": name, "repair_until": each.repair_until, "failed_switches": each.failed_switches}
            for name, each in zip(unit.mode_names, itertools.cycle(by_mode))
        ]
    return result
