"""From cycles to estimates, by the renewal-reward theorem."""

import math
import numbers
from dataclasses import dataclass, replace

import numpy as np

from mendp.models import InputError, Policy, Unit
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.models.unit.features import Support
from mendp.validate.estimate import Estimate, ratio

from .cycles import COST, DOWNTIME, FAILURES, FRINGE, SPREAD, TIME, WEIGHT, WORK, Cycles, NeverEnds
from .endings import CannotDraw, replaced

SUPPORTED = Support(
    "the simulation",
    "repair modes discount_rate operate varying_operate resale wasted_life warranty downtime varying_costs"
    " used purchase_range within one_cycle",
)
_SUPPORTED_IN_ONE_CYCLE = Support(
    "one_cycle",
    "modes operate varying_operate resale warranty downtime varying_costs used purchase_range within"
    " one_cycle",
)
_FEWEST_CYCLES, _MOST_CYCLES = 1_000, 10_000_000
# Hold about this many lives and repairs at once, over the number of modes. By default that is all.
_WORK = 200_000
# A unit that is never replaced is watched from this many typical lives to the square of that.
_LATE = 1e12
_SETTLED = 1e-7  # The share by which its rates may still change over those ages.


@dataclass(frozen=True)
class Simulation:
    """The estimates from some simulated cycles.

    Attributes
    ----------
    cycles : int
        How many were drawn.
    cost : Estimate
        By the unit's criterion. For one cycle it is the same as `mean`.
    failure_rate, availability : Estimate
        In the long run, undiscounted.
    mean, variance : Estimate or None
        Of one cycle's cost per unit time, for a unit with `one_cycle`.

    Examples
    --------
    >>> simulation = simulate(Unit("0.5", replace=6), Policy(), cycles=2000)
    >>> simulation.cycles, simulation.failure_rate.covers(0.5)
    (2000, True)
    """

    cycles: int
    cost: Estimate
    failure_rate: Estimate
    availability: Estimate
    mean: Estimate | None = None
    variance: Estimate | None = None

    def __str__(self) -> str:
        names = [*(("mean", "variance") if self.mean else ("cost",)), "failure_rate", "availability"]
        parts = (f"{name.replace('_', ' ')} {getattr(self, name)}" for name in names)
        return f"{'; '.join(parts)} ({self.cycles:,} cycles)"

    def __repr__(self) -> str:
        return f"<Simulation: {self}>"


# The most extreme lives that are drawn may overflow a cost, or never end. Their estimate then has a doubt.
@np.errstate(over="ignore", divide="ignore", invalid="ignore")
def simulate(unit: Unit, policy: Policy, *, cycles: int | None = None, seed: int = 0) -> Simulation:
    """Estimate the cost of any policy by drawing its cycles in continuous time.

    Parameters
    ----------
    unit : Unit
    policy : Policy
    cycles : int, optional
        From 1,000 to 10,000,000. By default, as many as take a fraction of a second.
    seed : int, default 0
        The same seed gives the same estimates.

    Returns
    -------
    Simulation
        An estimate that cannot be trusted says why in its `doubt`.

    Raises
    ------
    InputError
        If `cycles` or `seed` is out of range, if the unit cannot follow the policy, or if no time passes
        under the policy. Also if `one_cycle` is combined with a repair, a discount or wasted life.

    Examples
    --------
    >>> simulate(Unit("age", replace=6, repair=4), Policy(repair_until=2, replace_at=2)).cost.covers(7)
    True
    """
    if not isinstance(unit, Unit) or not isinstance(policy, Policy):
        raise InputError(f"simulate takes a Unit and a Policy, not {shown(unit)} and {shown(policy)}")
    in_range = isinstance(cycles, numbers.Integral) and _FEWEST_CYCLES <= cycles <= _MOST_CYCLES
    if cycles is not None and not in_range:
        raise InputError(f"cycles must be a whole number from {_FEWEST_CYCLES:,} to {_MOST_CYCLES:,}")
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed must be a whole number of 0 or more, not {shown(seed)}")
    (_SUPPORTED_IN_ONE_CYCLE if unit.one_cycle else SUPPORTED).require(unit)
    policy, rng, rate = unit.admit(policy), np.random.default_rng(int(seed)), unit.discount_rate
    if takes_no_time(unit, policy):
        raise InputError("this policy replaces a unit as soon as it is installed, so no time ever passes")

    rows, doubt = _run(Cycles(unit, policy, rate), rng, cycles)
    cost, count = _estimate(rows, rows[COST], (rate or 1) * rows[TIME], doubt), rows.shape[1]
    mean = variance = None
    if unit.one_cycle:
        x = rows[COST] / rows[TIME]
        cost = mean = _estimate(rows, x, 1.0, doubt)
        variance = _estimate(rows, (x - mean.value) ** 2 + rows[SPREAD] / rows[TIME] ** 2, 1.0, mean.doubt)
    if rate:
        rows, doubt = _run(Cycles(unit, policy, 0.0), rng, max(count // 2, _FEWEST_CYCLES))
    failure_rate = _estimate(rows, rows[FAILURES], rows[TIME], doubt)
    availability = _estimate(rows, rows[TIME] - rows[DOWNTIME], rows[TIME], doubt)
    return Simulation(count, cost, failure_rate, availability, mean, variance)


def takes_no_time(unit: Unit, policy: Policy) -> bool:
    """Whether each unit is replaced at once, which is a limit of policies and cannot be followed."""
    return policy.replace_at == policy.buy_at and not unit.costs.planned.downtime(policy.buy_at)


def _estimate(rows: Array, top: Array, bottom: Array | float, doubt: str | None) -> Estimate:
    found = ratio(rows[WEIGHT] * top, rows[WEIGHT] * bottom, rows[FRINGE] > 0)
    return replace(found, doubt=doubt) if doubt else found


def _run(source: Cycles, rng: np.random.Generator, cycles: int | None) -> tuple[Array, str | None]:
    """All cycles by (row, cycle), and any reason to doubt them."""
    try:
        batches = [source.draw(rng, _FEWEST_CYCLES)]
        most = 1 + int(_WORK / len(source.unit.repairs) / (1 + batches[0][WORK].mean()))
        left = (cycles or max(most, 5 * _FEWEST_CYCLES)) - _FEWEST_CYCLES
        batches += [source.draw(rng, min(most, left - done)) for done in range(0, left, most)]
    except CannotDraw as reason:
        if isinstance(reason, NeverEnds) and (window := _settled_window(source.unit, source.policy)):
            return _run(replace(source, window=window), rng, cycles)
        return np.zeros((8, 0)), str(reason)
    return np.concatenate(batches, axis=1), None


def _settled_window(unit: Unit, policy: Policy) -> tuple[float, float] | None:
    """Ages at which a unit that is repaired for ever behaves as it does in the limit, if there are any."""
    scale, last = unit.longest_scale, max([policy.buy_at, *policy.failed_switches])
    ages = max(scale, last, *unit.pieces.breaks) * np.geomspace(_LATE, _LATE**2, 25)
    if replaced(unit, policy, ages[:1]).any():
        return None
    repair = unit.costs.repair
    rates = np.vstack(
        [unit.hazards(ages), unit.costs.running(ages), repair.cost(ages), repair.downtime(ages)]
    )
    if not np.all(np.ptp(rates, axis=1) <= _SETTLED * np.abs(rates[:, 0])) or not math.isfinite(rates.sum()):
        return None
    return float(ages[0]), float(2 * ages[0])
