"""A plan for many units: each one's best policy, what to do with it now, and the totals to come."""

import datetime
from dataclasses import dataclass
from typing import Any

from mendp.discretize.unit.result import criterion_of
from mendp.display import Block, Shown, strict
from mendp.models import Life, Policy

from .assets import Asset, Fault
from .forecasts import Forecast

COLUMNS = (
    *("id", "age", "action", "replace_in", "on_failure", "cost", "form", "buy_at", "repair_until"),
    *("replace_at", "good_switches", "failed_switches", "mean", "variance", "criterion", "policy", "notes"),
    *("quantity", "due"),
)
# How many faults or lives are shown, and how many units if the whole plan is in a file.
FEW = 10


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
            "policy": unit.describe(self.policy),
        }
        given |= {name: getattr(self, name) for name in COLUMNS if name not in given and hasattr(self, name)}
        return strict(
            {name: given[name] if name in given else getattr(self.policy, name) for name in COLUMNS}
        )


@dataclass(frozen=True, repr=False)
class Plan(Shown):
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

    def _json(self) -> dict[str, Any]:
        return {
            "lives": [life.fitted for life in self.fitted_lives],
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

    def blocks(self) -> list[Block]:
        return [*listing(self), "\n".join(map(str, self.faults[:FEW]))]


def listing(plan: Plan, most: int | None = None) -> list[Block]:
    """The summary, at `most` so many units from the soonest replacement on, and the forecast."""
    lives = plan.fitted_lives[:FEW]
    readings = [(life.fitted or {}).get("reading") for life in lives[:1]]
    lines = [str(plan), *(f"Fitted life: {life}" for life in lives), *readings, *plan.notes]
    blocks: list[Block] = ["\n".join(filter(None, dict.fromkeys(lines)))]
    if not plan.advice:
        return blocks
    listed = sorted(plan.advice, key=lambda advice: advice.replace_in)[:most]
    units = plan.advice[0].asset.unit.units
    discounted = {bool(advice.asset.unit.discount_rate) for advice in plan.advice}
    cost = units.heading("cost", False in discounted) if len(discounted) == 1 else "cost"
    columns = {
        "id": [a.asset.id for a in listed],
        "quantity": [a.asset.quantity for a in listed],
        units.axis("age"): [units.number(a.age) for a in listed],
        "now": [a.action for a in listed],
        units.axis("replace in"): [units.number(a.replace_in, 4) for a in listed],
        "due": [a.due for a in listed],
        "on failure": [a.on_failure for a in listed],
        "form": [a.policy.form for a in listed],
        cost: [units.number(a.cost) for a in listed],
    }
    for name in idle_columns(plan):
        columns.pop(name, None)
    blocks.append(f"The {len(listed)} that are due first:" * (len(listed) < len(plan.advice)))
    blocks.append(([*columns], [*zip(*columns.values(), strict=True)]))
    noted: dict[str, list[str]] = {}
    for advice in plan.advice:
        for note in advice.notes:
            noted.setdefault(note, []).append(advice.asset.id)
    for note, ids in list(noted.items())[:most]:
        blocks.append(f"Note on {ids[0]}{f' and {len(ids) - 1:,} more' if len(ids) > 1 else ''}: {note}")
    if plan.forecast is not None:
        title = "Expected in each period" + f" of {units.span(plan.forecast.period)}" * bool(units.time)
        title += f", with spending in {units.money}" * bool(units.money)
        title += ", without the units that have a fault" * bool(plan.faults)
        blocks += [f"{title}:", plan.forecast.table()]
    return blocks


def idle_columns(plan: Plan) -> list[str]:
    """The columns that would say nothing about this plan."""
    idle = ["mean", "variance"] * all(advice.mean is None for advice in plan.advice)
    idle += ["quantity"] * all(advice.asset.quantity == 1 for advice in plan.advice)
    return idle + ["due"] * all(not (a.asset.today and a.asset.unit.units.days) for a in plan.advice)
