"""The lives that agree with the records: the edge of a confidence region, and a weighted sample."""

import contextlib
import math
from dataclasses import asdict

import numpy as np

from mendp.models import InputError
from mendp.models.errors import number
from mendp.models.formulas.pieces import Array
from mendp.models.lives.families import Family
from mendp.models.lives.fitted import Candidate, Evidence
from mendp.models.lives.records import Records

from .likelihood import Likelihood
from .maximum import information, maximise

# With this many directions, an interval is short by at most 1 - cos(pi / 32), or 0.5%, of its width.
_RAYS = 32
_DRAWS = 256
# Student's t with these degrees of freedom has tails wide enough to cover a skewed likelihood.
_TAILS = 5
# Neither a family nor a draw with less than this share of the weight is worth solving.
_NEGLIGIBLE = 1e-5


def confidence_edge(evidence: Evidence, level: float) -> list[Family]:
    """Lives all round the region that a likelihood-ratio test accepts, in each family that reaches it.

    The range of any quantity over that region is its profile-likelihood interval.
    """
    peaks = [_Peak(evidence.records, candidate) for candidate in evidence.candidates]
    floor = max(peak.height for peak in peaks) - _drop(evidence.records.failures, level)
    return [life for peak in peaks if peak.height > floor for life in peak.contour(floor)]


def parameter_intervals(evidence: Evidence, level: float = 0.95) -> dict[str, tuple[float, float]]:
    """The profile-likelihood interval of each parameter of the family in use."""
    best = evidence.candidates[0]
    peak = _Peak(evidence.records, best)
    lives = [best.life, *peak.contour(peak.height - _drop(evidence.records.failures, level))]
    values = {name: [getattr(life, name) for life in lives] for name in asdict(best.life)}
    return {name: (min(each), max(each)) for name, each in values.items()}


def plausible_lives(evidence: Evidence, seed: int) -> list[tuple[Family, float]]:
    """Lives with weights that sum to 1: by Akaike's weight among families, and by likelihood within one."""
    random = np.random.default_rng(seed)
    shares = np.exp([(evidence.candidates[0].aic - candidate.aic) / 2 for candidate in evidence.candidates])
    lives = []
    for candidate, share in zip(evidence.candidates, shares / shares.sum(), strict=True):
        if share > _NEGLIGIBLE:
            draws = _Peak(evidence.records, candidate).sample(max(24, round(share * _DRAWS)), random)
            lives += [(life, share * weight) for life, weight in draws if share * weight > _NEGLIGIBLE]
    total = sum(weight for _, weight in lives)
    return [(life, float(weight / total)) for life, weight in lives]


def _drop(failures: int, level: float) -> float:
    """How far the log likelihood may fall. For many failures this is half of chi-squared's quantile.

    For few that is too little, so we take the value that is exact for the mean of as many normal values.
    """
    from scipy.special import stdtrit

    if not 0 < number("level", level) < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level:g}")
    freedom = max(failures, 2) - 1
    return (freedom + 1) / 2 * math.log1p(stdtrit(freedom, (1 + level) / 2) ** 2 / freedom)


class _Peak:
    """One family's likelihood about its maximum, along axes that are one standard error long."""

    def __init__(self, records: Records, candidate: Candidate) -> None:
        self.likelihood = Likelihood(records, candidate.family)
        top = maximise(self.likelihood, self.likelihood.point(candidate.life), self.likelihood.size)
        if top is None:
            raise InputError(f"the {candidate.family} likelihood has no maximum for these {records}")
        curvatures, directions = np.linalg.eigh(information(self.likelihood, top))
        self.top, self.axes, self.height = top, directions / np.sqrt(curvatures), self.likelihood(top)

    def contour(self, floor: float) -> list[Family]:
        angles = np.arange(_RAYS) * 2 * math.pi / _RAYS
        rays = (
            np.array([[-1], [1]]) if len(self.top) == 1 else np.column_stack([np.cos(angles), np.sin(angles)])
        )
        lives = []
        for ray in rays @ self.axes.T:
            with contextlib.suppress(InputError):  # out of range in the records' unit of time
                lives.append(self.likelihood.life(self.top + self._reach(ray, floor) * ray))
        return lives

    def _reach(self, ray: Array, floor: float) -> float:
        """How far along `ray` the likelihood stays above `floor`, or the family lasts."""
        inside, outside = 0.0, 2.5
        while outside < 1e6 and self.likelihood(self.top + outside * ray) > floor:
            inside, outside = outside, 2 * outside
        for _ in range(14):
            middle = (inside + outside) / 2
            above = self.likelihood(self.top + middle * ray) > floor
            inside, outside = (middle, outside) if above else (inside, middle)
        return inside

    def sample(self, size: int, random: np.random.Generator) -> list[tuple[Family, float]]:
        """Importance sampling from Student's t, on a lattice that is shifted at random."""
        from scipy.special import stdtrit

        shares = (np.arange(size) + random.uniform(0.01, 0.99)) / size
        if len(self.top) == 1:
            offsets = stdtrit(_TAILS, shares)[:, None]
        else:
            angles = 2 * math.pi * random.random() + math.pi * (3 - math.sqrt(5)) * np.arange(size)
            radii = np.sqrt(_TAILS * (shares ** (-2 / _TAILS) - 1))
            offsets = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        points = self.top + offsets @ self.axes.T
        proposed = -(_TAILS + len(self.top)) / 2 * np.log1p((offsets**2).sum(axis=1) / _TAILS)
        weights = np.exp(np.array([self.likelihood(point) for point in points]) - self.height - proposed)
        draws = []
        for point, weight in zip(points[weights > 0], weights[weights > 0] / weights.sum(), strict=True):
            with contextlib.suppress(InputError):
                draws.append((self.likelihood.life(point), float(weight)))
        return draws
