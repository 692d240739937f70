"""The ages at which a unit's hazard and costs change. Every route lays its own grid by them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mendp.models.errors import LARGEST, SMALLEST, InputError
from mendp.models.formulas.curve import Curve
from mendp.models.formulas.pieces import MAX_BREAKS, Pieces, ladder
from mendp.models.lives.life import NEGLIGIBLE
from mendp.models.tolerances import COINCIDENT, ROUNDING

if TYPE_CHECKING:
    from .unit import Unit

# A price is examined from this share of the oldest age on offer. Younger units cost what new ones do.
_NEARLY_NEW = 1e-9
# A cost is examined closely within the first factor of a typical age, and by octaves up to the second.
_CLOSELY, _FARTHEST = 1e6, 1e40
# A cost that was this large just before it became infinite has only overflowed.
OVERFLOWING = 1e200
# Where a cost's pieces end, it is sampled at these multiples of that age to see why.
_JUST_BEYOND = np.linspace(1, 1.1, 1001)


def varying_curves(unit: "Unit") -> tuple[Curve, ...]:
    """See `Unit.curves`."""
    stated = [getattr(unit, name) for name in unit.__dataclass_fields__ if name not in ("replace", "repair")]
    stated += [*unit.own_costs("breakdown"), *unit.repairs, *vars(unit.durations).values()]
    return tuple({id(c): c for c in stated if isinstance(c, Curve) and c.constant is None}.values())


@np.errstate(over="ignore", invalid="ignore")  # costs overflow at great ages, and then count as moved
def typical_age(unit: "Unit") -> float:
    """A typical age at replacement: the median life, or the age by which costs have moved by a price."""
    costs, scale = unit.costs, unit.life.scale_of_age
    if unit.curves:
        ages, running = ladder(SMALLEST**2, min(scale, LARGEST), 1), abs(float(costs.running(0.0)))
        # What a change in each curve is multiplied by, to make it a sum of money.
        weights = {id(unit.operate): ages, id(unit.resale): 1, id(unit.durations.replace): running}
        failures = unit.life.cumulative_hazard(ages)
        moved = sum(np.abs(c(ages) - c(0.0)) * weights.get(id(c), failures) for c in unit.curves)
        stake = max(unit.price + float(costs.planned.cost(0.0)), 0) or unit.price or running * ages / 10
        # With no sum of money to compare with, trust the user's unit of time.
        scale = float(ages[moved > stake].min(initial=scale)) if np.any(stake) else min(scale, 1.0)
    return scale if scale < math.inf else 1 / (unit.discount_rate or 1)


def longest_scale(unit: "Unit") -> float:
    """The typical age at failure, or `typical_age` for a unit that never fails."""
    return unit.life.scale_of_age if unit.life.scale_of_age < math.inf else unit.scale_of_age


def earliest_change(unit: "Unit") -> float:
    """Before this age, every cost and downtime is taken as constant."""
    return COINCIDENT * min(unit.scale_of_age, 1.0)


def smooth_pieces(unit: "Unit") -> Pieces:
    """Where the hazard, a cost or a downtime is not smooth. Refuses a cost that is negative or undefined."""
    youngest, oldest = unit.purchase_age
    parts = [unit.life.pieces, *(_pieces_of(unit, curve) for curve in unit.curves)]
    if unit.warranty is not None and unit.warranty.length:
        parts.append(Pieces(breaks=(youngest + unit.warranty.length,)))
    if youngest < oldest and unit.replace.constant is None:
        ages = ladder(youngest or oldest * _NEARLY_NEW, oldest)
        prices = unit.replace.pieces(ages, floor=ROUNDING * abs(unit.price))
        if prices.horizon < oldest:
            raise InputError(f"replace is not a finite number near bought_age {prices.horizon:.6g}")
        parts.append(prices)
    return Pieces.join(parts)


def _pieces_of(unit: "Unit", curve: Curve) -> Pieces:
    scale, longest = unit.scale_of_age, unit.longest_scale
    closely = [ladder(age * (1 / _CLOSELY), age * _CLOSELY) for age in {scale, longest, min(scale, 1.0)}]
    ages = np.unique(np.concatenate([ladder(unit.earliest_change, longest * _FARTHEST, 1), *closely]))
    ages = ages[ages < unit.life.end]
    size = np.abs(curve(ages[ages <= scale]))
    floor = ROUNDING * np.max(size[np.isfinite(size)], initial=0)
    found = curve.pieces(ages, signed=curve is unit.resale or curve is unit.operate, floor=floor)
    if not np.isfinite(curve(0.0)):
        raise InputError(f"{curve.name} is not a finite number at age 0")
    horizon = found.horizon
    if horizon == math.inf or unit.life.cumulative_hazard(horizon) >= NEGLIGIBLE:
        return found
    if not np.isfinite(curve(horizon * _JUST_BEYOND)).all():
        if not (np.isinf(curve(horizon * _JUST_BEYOND[-1])) and abs(curve(horizon)) > OVERFLOWING):
            raise InputError(
                f"{curve.name} is not a finite number near age {horizon:.6g}, which units can reach."
                " Give it a value at every age, as with max(0, ...) under a root"
            )
    elif horizon < scale / 10:  # a later horizon matters only if the best policy gets there
        raise InputError(
            f"{curve.name} is too rough to integrate beyond age {horizon:.6g}, which units can reach: it"
            f" has more than {MAX_BREAKS:,} steps or waves by then. State it as a smooth function"
        )
    return found
