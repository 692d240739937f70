"""What `solve` returns."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

from mendp.display import html_table, paragraphs
from mendp.mdp import MDP, Solution
from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array

FORMAT = 1
FORWARD_PASS = "forward pass"


@dataclass(frozen=True, eq=False)
class Result:
    """The best policy for `unit`, and its cost. Ages are the unit's own, and never is `math.inf`.

    cost: per unit time in the long run or, discounted, the total for a unit just installed and paid
        for. For one cycle it is the quantity that was minimised.
    resolved_until: the policy was optimised up to this age, and holds its last actions from there on.
    notes: what a reader must know before acting on it.
    mdp, solution: the last model that was built, and the engine's answer to it.
    ages, values: that model's nodes, and what a working unit of each age will cost beyond one that
        was just installed.
    route: what chose the policy. It is "mdp", solved by `method`, or for one cycle it may be
        "forward pass", as where a cap on the mean binds. A note then says why.
    """

    unit: Unit
    policy: Policy
    cost: float
    method: str
    resolved_until: float
    mdp: MDP = field(repr=False)
    solution: Solution = field(repr=False)
    ages: Array = field(repr=False)
    values: Array = field(repr=False)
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
    def criterion(self) -> str:
        """One of "average", "discounted" and "one-cycle"."""
        return "one-cycle" if self.unit.one_cycle else "discounted" if self.unit.discount_rate else "average"

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, with None for never."""
        keys = [key for key in ("mean", "variance", "life") if getattr(self, key) is not None]
        keys += ["criterion", "method", "route", "resolved_until"]
        result = {"format": FORMAT, "cost": self.cost, **policy_keys(self.unit, self.policy)}
        return strict(result | {key: getattr(self, key) for key in [*keys, "notes"]})

    def __str__(self) -> str:
        if self.mean is not None:
            return f"{self._words()}; mean {self.mean:.7g} per unit time, variance {self.variance:.7g}"
        cost = (
            f"discounted cost {self.cost:.7g}"
            if self.unit.discount_rate
            else f"cost {self.cost:.7g} per unit time"
        )
        return f"{self._words()}; {cost}"

    def __repr__(self) -> str:
        return "\n".join([f"<Result: {self}>", *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        hidden = ("format", "policy", "notes", "modes")
        rows = [(key, math.inf if value is None else value) for key, value in self.to_dict().items()]
        table = html_table(None, [row for row in rows if row[0] not in hidden])
        return paragraphs([str(self)]) + table + paragraphs(self.notes)

    def _words(self) -> str:
        return self.policy.describe(self.unit.mode_names)


def policy_keys(unit: Unit, policy: Policy) -> dict[str, Any]:
    """A policy under the keys that JSON output gives it."""
    keys = ("form", "buy_at", "repair_until", "replace_at", "good_switches", "failed_switches")
    result = {key: getattr(policy, key) for key in keys} | {"policy": policy.describe(unit.mode_names)}
    if len(unit.mode_names) > 1:
        by_mode = [Policy(failed=edges, buy_at=policy.buy_at) for edges in policy.failed]
        result["modes"] = [
            {"name": name, "repair_until": each.repair_until, "failed_switches": each.failed_switches}
            for name, each in zip(unit.mode_names, itertools.cycle(by_mode))
        ]
    return result


def strict(value: Any) -> Any:
    """`value` with None for every float that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
