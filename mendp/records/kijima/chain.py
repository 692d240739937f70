"""The cost of following the policy of one fit under Kijima repair, if another fit is the truth.

Whoever follows a policy works out the virtual age with the fitted share, while the unit fails by the true
one. The general solver prices no given policy, so this follows the unit from repair to repair instead.

The state after a repair is its `wear`: the virtual age divided by the share. A life of x more makes it
``kept * wear + x``, where `kept` is 1 under type 1 and the share under type 2. The believed wear is the true
wear times a `ratio`, which under type 1 is always 1. Costs are good to about 1%, and two policies are priced
on one grid, so that most of that error leaves their difference.
"""

import math

import numpy as np

from mendp.models import Unit
from mendp.models.formulas.pieces import Array
from mendp.models.lives.life import at_extreme_ages
from mendp.models.tolerances import TIE
from mendp.models.unit.costs import annuity

from .model import payments

_NODES, _RATIOS = 150, 9
# The cumulative hazards, counted from a repair, that cut the time to the next failure into cells.
_LEVELS = np.append(0, np.geomspace(1e-3, 18, 160))
# Wear is followed from the first to the second of these multiples of the median life, and while the
# cumulative hazard is small enough for its differences to have digits.
_YOUNGEST, _OLDEST, _HUGE = 1e-2, 1e5, 1e7
# Each step loses this share of its chance, so that a policy which never replaces has a solution too.
_LEAK = 1e-9


class Chain:
    """A unit from one repair to the next, and its best policy. Arrays are by (node of wear, cell of time)."""

    @at_extreme_ages
    def __init__(self, unit: Unit, repairs: str, share: float, plans: bool = True) -> None:
        """`plans`: whether a working unit may be replaced."""
        life, self.rate, self.payments = unit.life, unit.discount_rate, payments(unit)
        self.share, self.kept = share, 1.0 if repairs == "kijima-1" else share
        longest = life.age_at(_LEVELS[-1]) / np.float64(1 - self.kept)
        oldest = np.min([_OLDEST * life.scale_of_age, longest, life.age_at(_HUGE) / np.float64(share)])
        self.nodes = np.append(0, np.geomspace(_YOUNGEST * life.scale_of_age, oldest, _NODES))
        start = share * self.nodes[:, None]
        self.ends = np.maximum(life.age_at(life.cumulative_hazard(start) + _LEVELS) - start, 0)
        self.middles = (self.ends[:, 1:] + self.ends[:, :-1]) / 2
        self.alive = np.exp(-_LEVELS - self.rate * self.ends)
        mean_alive = -np.diff(self.alive) / (np.diff(_LEVELS) + self.rate * np.diff(self.ends))
        self.failing, self.lived = mean_alive * np.diff(_LEVELS), mean_alive * np.diff(self.ends)
        self.running = self.lived * unit.costs.running(start + self.middles)
        self.planned = self._paid("planned", start + self.ends)

        self.stops = np.full(len(self.nodes), len(_LEVELS) - 1)
        self.gain, self.bias = self._evaluate(self.stops, np.zeros(self.middles.shape, dtype=bool))
        for _ in range(50):  # policy iteration
            repair, replace = self._at_failure(self.nodes[:, None], self.middles)
            repair[-1] = math.inf
            cells = self.failing * np.minimum(repair, replace) + self.running - self.gain * self.lived
            stopping = self.alive * (self.planned[0] - self.gain * self.planned[1])
            if plans:
                self.stops = 1 + np.argmin(np.cumsum(cells, axis=1) + stopping[:, 1:], axis=1)
            before, (self.gain, self.bias) = self.bias, self._evaluate(self.stops, repair < replace)
            if np.allclose(self.bias, before, math.sqrt(TIE), math.sqrt(TIE) * abs(unit.price)):
                break

    @property
    def cost(self) -> float:
        """That of the best policy: per unit time or, discounted, in all."""
        return self.gain / (self.rate or 1)

    @at_extreme_ages
    def cost_of(self, believed: "Chain") -> float:
        """The cost of following the best policy of `believed`."""
        ratios = np.ones(1)
        if self.kept != believed.kept:  # it nears this in a long history, and may overshoot
            limit = np.clip((1 - self.kept + _LEAK) / (1 - believed.kept + _LEAK), 1 / 30, 30)
            ratios = np.sort(limit ** np.linspace(0, 2, _RATIOS))
        wear = np.multiply.outer(ratios, self.nodes)
        delays = believed.ends[np.arange(len(believed.nodes)), believed.stops]
        nearest = np.rint(np.interp(wear, believed.nodes, np.arange(len(delays)))).astype(int)
        delay = np.where(
            believed.stops[nearest] < len(_LEVELS) - 1, np.interp(wear, believed.nodes, delays), math.inf
        )
        stops = np.maximum((self.middles < delay[..., None]).sum(axis=-1), 1)
        repair, replace = believed._at_failure(wear[..., None], self.middles)
        onward = (believed.kept * wear[..., None] + self.middles) / (
            self.kept * self.nodes[:, None] + self.middles
        )
        places = np.interp(onward, ratios, np.arange(len(ratios)))
        new = int(np.argmin(np.abs(ratios - 1)))
        return self._evaluate(stops, repair < replace, places, new)[0] / (self.rate or 1)

    def _paid(self, name: str, age: Array) -> tuple[Array, Array, Array]:
        """The cost of doing something, the discounted time that it takes, and the discount over that time."""
        cost, downtime = (each(age) for each in self.payments[name])
        return cost, annuity(downtime, self.rate), np.exp(-self.rate * downtime)

    def _at_failure(self, wear: Array, time: Array) -> tuple[Array, Array]:
        """What it costs from here on to repair, and to replace."""
        age = self.share * wear + time
        repair, replace = self._paid("repair", age), self._paid("failure", age)
        later = repair[2] * np.interp(self.kept * wear + time, self.nodes, self.bias)
        return repair[0] - self.gain * repair[1] + later, replace[0] - self.gain * replace[1]

    def _evaluate(
        self, stops: Array, repairs: Array, ratio: Array | float = 0.0, new: int = 0
    ) -> tuple[float, Array]:
        """The gain and the bias of a policy, whose arrays may have a first axis for the ratio.

        `ratio` is the place on that axis after each repair, and `new` that of a new unit.
        """
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import spsolve

        size, nodes = len(self.nodes), np.arange(len(self.nodes))
        repairs = repairs & (nodes < size - 1)[:, None]
        reached, age = (
            np.arange(len(_LEVELS) - 1) < stops[..., None],
            self.share * self.nodes[:, None] + self.middles,
        )
        repair, replace = self._paid("repair", age), self._paid("failure", age)
        cost, time = (
            (reached * (own + self.failing * np.where(repairs, repair[i], replace[i]))).sum(axis=-1)
            + (self.alive * self.planned[i])[nodes, stops]
            for i, own in enumerate((self.running, self.lived))
        )
        taken = reached & repairs
        wear = np.interp(self.kept * self.nodes[:, None] + self.middles, self.nodes, nodes)
        states = np.arange(stops.size).reshape(stops.shape)
        rows, chance, wear, ratio = (
            np.broadcast_to(each, taken.shape)[taken]
            for each in (states[..., None], self.failing * repair[2], wear, ratio)
        )
        # The unknowns are the bias of each state, but that the gain stands in for a new unit's, which is 0.
        start, entries = new * size, [(np.ones(stops.size), states.ravel(), states.ravel())]
        for wears, one in ((np.floor(wear), 1 - wear % 1), (np.ceil(wear), wear % 1)):
            for ratios, other in ((np.floor(ratio), 1 - ratio % 1), (np.ceil(ratio), ratio % 1)):
                entries.append(
                    ((_LEAK - 1) * chance * one * other, rows, (size * ratios + wears).astype(int))
                )
        entries = [(values * (columns != start), rows, columns) for values, rows, columns in entries]
        entries.append((time.ravel(), states.ravel(), np.full(stops.size, start)))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        bias = spsolve(coo_array((values, (rows, columns))).tocsc(), cost.ravel())
        gain, bias[start] = bias[start], 0
        return float(gain), bias
