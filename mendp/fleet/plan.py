"""A plan for many units: each one's best policy, what to do with it now, and the totals to come."""

import datetime
from dataclasses import dataclass
from typing import Any

from mendp.discretize.unit.result import criterion_of
from mendp.display import FORMAT, html_table, paragraphs, shortened, strict
from mendp.models import Life, Policy

from .assets import Asset, Fault
from .forecasts import Forecast

COLUMNS = (
    *("id", "age", "action", "replace_in", "on_failure", "cost", "form", "buy_at", "repair_until"),
    *("replace_at", "good_switches", "failed_switches", "mean", "variance", "criterion", "policy", "notes"),
    *("quantity", "due"),
)
_FAULTS_SHOWN = 10


@dataclass(frozen=True)
class Advice:
    """One unit's best `policy` and its `cost`, as in a `Result`, and what they mean at its present age."""

    asset: Asset
    policy: Policy
    cost: float
    notes: tuple[str, ...] = ()
    mean: float | None = None
    variance: float | None = None

    @property
    def age(self) -> float:
        """The present age, which is that at installation if none was given."""
        return self.policy.buy_at if self.asset.age is None else self.asset.age

    @property
    def replace_in(self) -> float:
        """The time until this unit is replaced if it keeps working: 0 for now, `math.inf` for never."""
        return Policy(good=self.policy.good, buy_at=self.age).replace_at - self.age

    @property
    def due(self) -> datetime.date | None:
        """The day of that replacement: today if it is overdue, and None for never or with no calendar."""
        today, days = self.asset.today, self.asset.unit.units.days
        if today is None or days is None or not self.replace_in * days < (datetime.date.max - today).days:
            return None
        return today + datetime.timedelta(int(self.replace_in * days))

    @property
    def action(self) -> str:
        """What to do with it now: "keep" or "replace"."""
        return "keep" if self.replace_in else "replace"

    @property
    def on_failure(self) -> str:
        """What to do if it fails now: "repair" or "replace", or one of them for each mode."""
        unit = self.asset.unit
        actions = [
            "replace" if repair is None else self.policy.action(self.age, "failed", mode)
            for mode, repair in enumerate(unit.repairs)
        ]
        if len(set(actions)) == 1:
            return actions[0]
        return "; ".join(f"{name}: {action}" for name, action in zip(unit.mode_names, actions, strict=True))

    def to_dict(self) -> dict[str, Any]:
        """A row of the plan as strict JSON values, with None for never."""
        unit = self.asset.unit
        given = {
            "id": self.asset.id,
            "quantity": self.asset.quantity,
            "due": self.due and self.due.isoformat(),
            "criterion": criterion_of(unit),
            "policy": self.policy.describe(unit.mode_names),
        }
        given |= {name: getattr(self, name) for name in COLUMNS if name not in given and hasattr(self, name)}
        return strict(
            {name: given[name] if name in given else getattr(self.policy, name) for name in COLUMNS}
        )


@dataclass(frozen=True)
class Plan:
    """What to do with each unit of a fleet. `plan_fleet` makes it, and has an example.

    Attributes
    ----------
    advice : tuple
        For each good unit, in the order given: its `policy` and `cost`, its `action` now, the time
        `replace_in`, the date `due`, and what to do `on_failure`.
    faults : tuple
        For each other unit, its `id`, its `line` and a `message`.
    forecast : Forecast or None
        The totals of the units that have no fault, if periods were asked for.
    notes : tuple of str
        How the register was read, where that is not plain.
    """

    advice: tuple[Advice, ...]
    faults: tuple[Fault, ...]
    forecast: Forecast | None = None
    notes: tuple[str, ...] = ()

    @property
    def fitted_lives(self) -> list[Life]:
        """The distinct lives that were fitted to records."""
        lives = {id(advice.asset.unit.life): advice.asset.unit.life for advice in self.advice}
        return list(dict.fromkeys(life for life in lives.values() if life.fitted is not None))

    def to_dict(self) -> dict[str, Any]:
        """The plan as strict JSON values, with None for never."""
        return {
            "format": FORMAT,
            "lives": strict([life.fitted for life in self.fitted_lives]),
            "units": [advice.to_dict() for advice in self.advice],
            "faults": [{"id": each.id, "line": each.line, "message": each.message} for each in self.faults],
            "forecast": self.forecast and self.forecast.to_rows(),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        count = sum(advice.asset.quantity for advice in self.advice)
        due = sum(advice.asset.quantity for advice in self.advice if advice.action == "replace")
        faults = f"; {len(self.faults):,} with a fault" if self.faults else ""
        return (
            f"{count:,} unit{'s' * (count != 1)} planned: replace {due:,} now, keep {count - due:,}{faults}"
        )

    def __repr__(self) -> str:
        return f"<Plan: {self}>"

    def _repr_html_(self) -> str:
        headers = ("id", "age", "now", "policy")
        rows = [
            (a.asset.id, a.age, a.action, a.policy.describe(a.asset.unit.mode_names)) for a in self.advice
        ]
        faults = paragraphs(map(str, self.faults[:_FAULTS_SHOWN]))
        return paragraphs([str(self)]) + html_table(*shortened((headers, rows))) + faults
