"""One family's likelihood about its maximum: the edge of a region, and a sample."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.lives.fitted import Candidate, family_of
from mendp.models.lives.records import Records

from .likelihood import Likelihood
from .search import best_fit, simultaneous

Quantities = Callable[[Candidate], Sequence[float]]
"""Some finite figures that depend on a fit, or NaN for each if it has none."""

# Student's t with these degrees of freedom has tails wide enough to cover a skewed likelihood.
_TAILS = 5
# In standard errors: how exactly the edge is placed, how far it is sought, and the step for a slope.
# A search of one round is for figures that are slow to get and rough, so its step is ten times as long.
_PLACED, _FARTHEST, _NUDGE = 1e-4, 1e3, 0.05
# Two directions whose cosine is this near 1 lead to values that differ by this share of their range.
_PARALLEL = 2e-4


class Peak:
    """A likelihood about its maximum. An offset from there is along axes that are one standard error long."""

    def __init__(self, records: Records, candidate: Candidate) -> None:
        families = {mode: family_of(life) for mode, life in candidate.lives.items()}
        best = candidate if candidate.point else best_fit(records, families, records.repairs)
        if best is None:
            raise InputError(f"the {candidate.family} likelihood has no maximum for these {records}")
        self.likelihood, self.top = Likelihood(records, families, records.repairs), np.array(best.point)
        curvatures, directions = np.linalg.eigh(self.likelihood.derivatives(self.top)[1])
        self.axes, self.height = directions / np.sqrt(curvatures), best.log_likelihood

    def edge(
        self, floor: float, rays: int, effects: bool, quantities: Quantities | None = None, rounds: int = 3
    ) -> list[Candidate]:
        """Fits whose log likelihood is `floor`.

        In one or two dimensions they lie on so many `rays`. In more, they are where each parameter of the
        life is extreme, and each of its `effects` if asked, and each of `quantities`.
        """
        if len(self.top) <= 2:
            angles = np.linspace(0, 2 * math.pi, rays if len(self.top) == 2 else 2, endpoint=False)
            ring = np.column_stack([np.cos(angles), np.sin(angles)])[:, : len(self.top)]
            return list(filter(None, (self._fit(self._on_edge(ray, floor)) for ray in ring)))

        def parameters(fit: Candidate) -> list[float]:
            return list(fit.parameters(effects).values())

        whole, centre = np.eye(len(self.top)), np.zeros(len(self.top))
        offsets = self._extremes(parameters, whole, floor, [centre], 3)
        if quantities is not None:  # they depend on the life alone, which moves in few of the directions
            slopes = self._slopes(parameters, whole, centre)
            offsets = self._extremes(quantities, np.linalg.qr(slopes)[0].T, floor, offsets, rounds)
        ends = self._end_shares(floor) if self.likelihood.fits_share else []
        return [*filter(None, map(self._fit, offsets[1:])), *ends]

    def sample(self, size: int, random: np.random.Generator) -> list[tuple[Candidate, float]]:
        """Importance sampling from Student's t, on evenly spread points that are shifted at random."""
        from scipy.special import chdtri, ndtri, stdtrit

        dimension, shares = len(self.top), (np.arange(size) + random.uniform(0.01, 0.99)) / size
        if dimension == 1:
            offsets = stdtrit(_TAILS, shares)[:, None]
        elif dimension == 2:
            angles = 2 * math.pi * random.random() + math.pi * (3 - math.sqrt(5)) * np.arange(size)
            radii = np.sqrt(_TAILS * (shares ** (-2 / _TAILS) - 1))
            offsets = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        else:
            from scipy.stats.qmc import Halton

            normal = ndtri(Halton(dimension, rng=random).random(size))
            offsets = normal * np.sqrt(_TAILS / chdtri(_TAILS, random.permutation(shares)))[:, None]
        proposed = -(_TAILS + dimension) / 2 * np.log1p((offsets**2).sum(axis=1) / _TAILS)
        points = self.top + offsets @ self.axes.T
        weights = np.exp(np.array([self.likelihood(point) for point in points]) - self.height - proposed)
        if self.likelihood.fits_share:  # the angle repeats itself, and one period counts
            weights *= np.abs(points[:, -1] - self.top[-1]) < math.pi / 2
        draws = [
            (self._fit(offset), weight) for offset, weight in zip(offsets, weights, strict=True) if weight
        ]
        return [(fit, float(weight / weights.sum())) for fit, weight in draws if fit]

    def _point(self, offset: Array) -> Array:
        return self.top + self.axes @ offset

    def _fit(self, offset: Array) -> Candidate | None:
        try:
            return self.likelihood.candidate(self._point(offset))
        except (InputError, ArithmeticError):  # out of range in the records' unit of time
            return None

    def _end_shares(self, floor: float) -> list[Candidate]:
        """The fits at a share of 0 and of 1, which are perfect and minimal repair, if they reach `floor`."""
        records, ends = self.likelihood.records, []
        for share, repairs in ((0.0, "perfect"), (1.0, "minimal")):
            if share or not simultaneous(records).any():
                fit = best_fit(records, self.likelihood.families, repairs)
                ends += [replace(fit, share=share)] if fit and fit.log_likelihood >= floor else []
        return ends

    def _above(self, offset: Array, floor: float) -> float:
        return max(self.likelihood(self._point(offset)) - floor, -_FARTHEST)

    def _on_edge(self, ray: Array, floor: float, farthest: float = _FARTHEST) -> Array:
        """The offset along `ray` at which the likelihood falls to `floor`, or the family ends."""
        from scipy.optimize import brentq

        inside, outside = 0.0, min(2.5, farthest)
        while self._above(outside * ray, floor) > 0:
            if outside == farthest:
                return outside * ray
            inside, outside = outside, min(2 * outside, farthest)
        reach = brentq(lambda far: self._above(far * ray, floor), inside, outside, xtol=_PLACED)
        return max(reach - _PLACED, 0) * ray

    def _furthest(self, direction: Array, floor: float) -> Array:
        """The offset in the region that lies furthest in a direction."""
        from scipy.optimize import minimize

        def slope(offset: Array) -> Array:
            return (
                np.nan_to_num(self.likelihood.derivatives(self._point(offset), second=False)[0]) @ self.axes
            )

        start = self._on_edge(direction, floor)
        if -(normal := slope(start)) @ direction > (1 - _PARALLEL) * np.linalg.norm(normal):
            return start
        found = minimize(
            lambda offset: -direction @ offset,
            start,
            method="SLSQP",
            jac=lambda _: -direction,
            constraints={"type": "ineq", "fun": lambda offset: self._above(offset, floor), "jac": slope},
            options={"ftol": _PLACED, "maxiter": 30},
        ).x
        if not 0 < (far := float(np.linalg.norm(found))) < math.inf:
            return start
        return max(start, self._on_edge(found / far, floor, min(far, _FARTHEST)), key=lambda x: direction @ x)

    def _slopes(self, quantities: Quantities, basis: Array, offset: Array, nudge: float = _NUDGE) -> Array:
        """By (direction of the basis, quantity). A step to one side also sees a share rise from 0."""
        fits = [self._fit(offset + step) for step in (0, *nudge * basis)]
        if fits[0] is None:
            raise ArithmeticError
        values = np.array([quantities(fit or fits[0]) for fit in fits])
        return np.nan_to_num(values[1:] - values[0])

    def _extremes(
        self, quantities: Quantities, basis: Array, floor: float, offsets: list[Array], rounds: int
    ) -> list[Array]:
        """`offsets`, and more on the way to the least and greatest value of each quantity.

        This is Frank and Wolfe's method: go as far as the region allows along the slope, and repeat.
        """
        offsets = [offset for offset in offsets if self._fit(offset)]
        values = [quantities(fit) for fit in filter(None, map(self._fit, offsets))]
        nudge = _NUDGE * (10 if rounds == 1 else 1)
        for place, sign in product(range(len(values[0])), (-1, 1)):
            start, last = offsets[0], np.zeros(len(self.top))
            for _ in range(rounds):
                slope = sign * self._slopes(quantities, basis, start, nudge)[:, place] @ basis
                if slope.any():
                    direction = slope / np.abs(slope).max() / np.linalg.norm(slope / np.abs(slope).max())
                    if direction @ last > 1 - _PARALLEL:
                        break
                    if fit := self._fit(found := self._furthest(last := direction, floor)):
                        offsets.append(found)
                        values.append(quantities(fit))
                reached = np.nan_to_num(sign * np.array(values)[:, place], nan=-math.inf)
                start = offsets[int(reached.argmax())]
        return offsets
