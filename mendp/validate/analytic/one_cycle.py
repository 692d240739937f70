"""Matsumoto and Szidarovszky's criterion: the mean and variance of one cycle's cost per unit time."""

import math
from functools import cached_property

import numpy as np

from mendp.models import OneCycle, Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import COINCIDENT, NOISE, TINY
from mendp.models.unit.costs import Event, FailureEvent
from mendp.models.unit.features import Support

from .mesh import EARLIEST, Mesh
from .quadrature import NODES, WEIGHTS, Table, integrate
from .roots import local_minima, root

# With these features, a cycle's cost is known from the age at which it ends.
SUPPORTED = Support("one_cycle", "one_cycle within modes operate resale warranty downtime varying_costs used")
# Past this cumulative hazard, no failure adds anything to a moment.
_GONE = 200.0
# Each mode's rates are taken for a power of time below this share of the table's first edge, and below
# this share of a downtime.
_PURE_POWER, _WITHIN_DOWNTIME = 1e-90, 1e-20
_SAME_VALUE = 4e-15  # Two values of the criterion that differ by this share differ by their rounding.
_CONVERGES = 1 - 1e-9  # A geometric series with a greater ratio diverges, but for rounding.
_UNDERFLOW = 1e-280  # A smaller term has too few digits to give that ratio.
_GENTLE_RISE = 12.0  # One Gauss rule integrates a rise by exp(this) to rounding.
_PROBES = np.array([1e-9, 1e-6])  # Shares of a life at which a hazard has the digits to show its power.


class Formulas:
    """Eqs. 2 and 8 and their derivatives, by the time in service at which a replacement is planned.

    A constant `operate` adds itself to every outcome, so it is left out until the end.
    """

    def __init__(self, unit: Unit) -> None:
        SUPPORTED.require(unit)
        self.unit, self.mesh, self.bought = unit, Mesh(unit), unit.purchase_age[0]
        self.operate = float(unit.costs.running(0.0))
        edges = self.mesh.edges - self.bought
        downtimes = [float(event.downtime(self.bought)) for event in (unit.costs.planned, unit.costs.failure)]
        first = min(edges[1], unit.longest_scale) * math.exp(-50) if self.bought else edges[0]
        first = min([first, *(max(down * COINCIDENT, EARLIEST) for down in downtimes if down)])
        # A used unit's panels, though narrow in the logarithm of age, are wide in that of time served.
        early = np.arange(math.log(first), math.log(min(self.bought, edges[-1]) or edges[0]) - 0.1, 0.5)
        edges = np.union1d(np.exp(early), edges[edges > 0])
        self.table = Table(self._rates, edges if self.bought else _graded(unit, edges), self.mesh.closed)

    @staticmethod
    def fits(unit: Unit) -> bool:
        """Whether a cycle's cost is known from the age at which it ends."""
        return SUPPORTED.covers(unit)

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")  # a moment may be infinite
    def at(self, served: Array) -> tuple[Array, Array]:
        """The mean and the variance. Either may be infinite, and so may `served`."""
        first, second, level = self._until(served)
        alive, failed = np.exp(-level), -np.expm1(-level)
        stopped = (alive > 0) & (served < math.inf)  # a cycle without end costs nothing per unit time
        planned = np.where(stopped, self._planned(np.minimum(served, self.table.edges[-1])), 0)
        variance = second - first**2 + alive * planned * (failed * planned - 2 * first)
        return first + alive * planned + self.operate, np.where(np.isinf(second), math.inf, variance)

    def one(self, served: float) -> tuple[float, float]:
        """The mean and the variance for one time in service."""
        mean, variance = self.at(np.array([served]))
        return float(mean[0]), float(variance[0])

    def second_moment(self, served: float) -> float:
        """What the failures until this time add to the mean square."""
        return float(self._until(np.array([served]))[1, 0])

    @np.errstate(over="ignore", invalid="ignore")  # a cost per unit time is huge for the shortest cycles
    def minima(self, of_mean: float, of_variance: float) -> list[float]:
        """Every finite time at which this mix of mean and variance has a local minimum or a jump."""

        def slope(served: float) -> float:
            return float(self._slope(np.array([served]), of_mean, of_variance)[0][0])

        found = local_minima(slope, self._scan, *self._slope(self._scan, of_mean, of_variance))
        sides = np.array([self.mesh.breaks, self.mesh.before_breaks]) - self.bought
        after, before = map(self._planned, sides)
        return found + sides[:, np.abs(after - before) > 1e3 * NOISE * np.abs(after)].ravel().tolist()

    def with_mean(self, cap: float) -> list[float]:
        """Every time at which the mean crosses `cap`."""
        times = np.union1d(self._scan, self.minima(1, 0))
        excess = self.at(times)[0] - cap
        signed = np.flatnonzero(np.abs(excess) > NOISE * abs(cap))
        turns = np.flatnonzero(np.diff(excess[signed] > 0))
        return [root(lambda s: self.one(s)[0] - cap, times[signed[i]], times[signed[i + 1]]) for i in turns]

    def best(self, criterion: OneCycle) -> float | None:
        """The best time in service. None if a moment is infinite, the cap too low, or 0 the best."""
        cap, first = criterion.max_mean, self.table.edges[0]
        weights = (1.0, criterion.risk_weight) if cap is None else (0.0, 1.0)
        times = []
        if self.unit.within not in ("run-to-failure", "first-failure-after"):
            times = self.minima(*weights) + ([] if cap is None else self.with_mean(cap) + self.minima(1, 0))
            times = [*sorted(times), first]
        times.append(math.inf)
        mean, variance = self.at(np.array(times))
        values = mean if not weights[1] else weights[0] * mean + weights[1] * variance
        if cap is not None:
            values = np.where(mean <= cap + COINCIDENT * abs(cap), values, math.inf)
        values = np.where(np.isnan(values), math.inf, values)
        # A minimum that hardly any unit reaches ties with never to rounding, but is the better.
        best = times[int(np.argmax(values <= values.min() + _SAME_VALUE * abs(values.min())))]
        return best if values.min() < math.inf and self.bought + best > self.bought + first else None

    def _failed(self, served: Array) -> tuple[Array, Array]:
        """By mode, the hazard and the cost per unit time of a cycle that fails then."""
        return self.mesh.hazards(self.bought + served), self._per_time(self.unit.costs.failure, served)

    def _planned(self, served: Array) -> Array:
        return self._per_time(self.unit.costs.planned, served)

    def _per_time(self, ending: Event | FailureEvent, served: Array) -> Array:
        ages = self.bought + served
        down = ending.downtime(ages)
        return (self.unit.price + ending.cost(ages) - self.operate * down) / (served + down)

    def _rates(self, served: Array) -> Array:
        return self._rates_by_mode(served).sum(axis=1)

    def _rates_by_mode(self, served: Array) -> Array:
        hazards, outcomes = self._failed(served)
        return np.array([hazards * outcomes, hazards * outcomes * outcomes, hazards])

    @cached_property
    def _scan(self) -> Array:
        later = self.mesh.scan - self.bought
        return np.union1d(self.table.edges, later[later > self.table.edges[0]])

    @cached_property
    def _sums(self) -> Array:
        """Both moments over the failures before each edge, and the cumulative hazard."""
        head = self._head()
        totals, decay = self.table.panels
        level = np.append(0, decay).cumsum() + head[2]
        return np.vstack([np.column_stack([head[:2], totals * np.exp(-level[:-1])]).cumsum(axis=1), level])

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")  # the earliest terms are 0 or huge
    def _head(self) -> Array:
        """The same before the first edge, where survival is 1."""
        edge, downtime = self.table.edges[0], float(self.unit.costs.failure.downtime(self.bought))
        least = max(min(edge * _PURE_POWER, downtime * _WITHIN_DOWNTIME or math.inf), TINY)
        steps = np.arange(math.ceil(math.log(edge / least) / 2) + 1)
        times = edge * np.exp(-2.0 * (steps[:, None] + NODES))
        terms = self._rates_by_mode(times.ravel()).reshape(3, -1, *times.shape) * times
        panels = np.nan_to_num(2 * terms @ WEIGHTS, nan=0, posinf=math.inf, neginf=-math.inf)
        # Over equal steps of the logarithm, the integrals of a power shrink by one factor.
        last, factor = panels[..., -1], (panels[..., -1] / panels[..., -11]) ** 0.1
        rest = np.where(factor < _CONVERGES, last * factor / (1 - factor), math.inf)
        head = (panels.sum(axis=-1) + np.where(np.abs(last) > _UNDERFLOW, rest, 0)).sum(axis=1)
        if not downtime:
            # A hazard such as 1 - exp(-age) rounds to 0 there, so look for a divergence at later times too.
            times = np.array([edge, *(self.unit.longest_scale * _PROBES)])
            early, later, latest = np.moveaxis(self._rates_by_mode(times) * times, -1, 0)
            head[((early == 0) & (later > 0.99 * latest) & (latest > 0)).any(axis=1)] = math.inf
        return head

    def _until(self, served: Array) -> Array:
        """Both moments over the failures until each time, and the cumulative hazard."""
        edges = self.table.edges
        panel = np.maximum(np.searchsorted(edges, served, side="right") - 1, 0)
        sums = self._sums[:, panel]
        if (inside := (served > edges[panel]) & (served < edges[-1]) & (sums[2] < _GONE)).any():
            totals, decay = integrate(self._rates, edges[panel[inside]], served[inside])
            sums[:, inside] += np.vstack([totals * np.exp(-sums[2, inside]), decay])
        return sums

    def _slope(self, served: Array, of_mean: float, of_variance: float) -> tuple[Array, Array]:
        """Eq. 13 divided by survival, and the size of its rounding error."""
        (cost, downtime), ages = self.unit.costs.planned, self.bought + served
        (hazards, failed), planned = self._failed(served), self._planned(served)
        change, error = -planned, NOISE * np.abs(planned)
        for curve, weight in ((cost, -1), (downtime, planned + self.operate)):
            if curve.constant is None:
                slope, noise = self.mesh.slope(curve, np.maximum(ages, self.mesh.edges[0]))
                change, error = change - weight * slope, error + np.abs(weight) * noise
        length = served + downtime(ages)
        on_failure, on_survival = of_mean, of_mean
        if of_variance:
            first, _, level = self._until(served)
            above_mean = -np.expm1(-level) * planned - first
            on_failure = of_mean + of_variance * (failed - planned + 2 * above_mean)
            on_survival = of_mean + of_variance * 2 * above_mean
        value = (hazards * (failed - planned) * on_failure).sum(axis=0) + on_survival * change / length
        size = (hazards * (np.abs(failed) + np.abs(planned)) * np.abs(on_failure)).sum(axis=0)
        return value, NOISE * size + np.abs(on_survival) * error / length


def _graded(unit: Unit, edges: Array) -> Array:
    """Split the panels in which a tiny chance of failing soars. It counts in no mean, but in a variance."""
    rises = np.diff(np.log(np.clip(unit.life.cumulative_hazard(edges), TINY, 1))) / _GENTLE_RISE
    panels = zip(edges[:-1], edges[1:], rises, strict=True)
    inner = [np.geomspace(low, high, int(rise) + 2)[1:-1] for low, high, rise in panels if rise > 1]
    return np.unique(np.concatenate([edges, *inner]))
