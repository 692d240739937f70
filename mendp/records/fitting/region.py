"""The lives that agree with the records: the edge of a confidence region, and a weighted sample."""

import math

import numpy as np

from mendp.models import InputError, Life
from mendp.models.errors import number
from mendp.models.lives.fitted import Candidate, Evidence

from .peak import Peak, Quantities

# With this many directions, an interval is short by at most 1 - cos(pi / 32), or 0.5%, of its width.
_RAYS = 32
# The lives in a sample, and the fewest of any one family.
_DRAWS, _FEWEST_DRAWS = 256, 24
# Neither a family nor a draw with less than this share of the weight is worth solving.
_NEGLIGIBLE = 1e-5


def confidence_edge(evidence: Evidence, level: float) -> list[Life]:
    """Lives on the edge of the region that a likelihood-ratio test accepts, in each family that reaches it.

    Parameters
    ----------
    evidence : Evidence
        That of a fitted life.
    level : float
        The confidence level.

    Returns
    -------
    list of Life
        With one or two parameters they lie all round the region, and the range of any quantity over them is
        its profile-likelihood interval. With more, they are those at which a parameter is extreme.

    Raises
    ------
    InputError
        If `level` is not between 0 and 1.

    Examples
    --------
    >>> edge = confidence_edge(mendp.fit("examples/bearings.csv", "exponential").evidence, 0.95)
    >>> sorted(round(life.scale) for life in edge)
    [49, 114]
    """
    return [each.life for each in edge_of(evidence, level)]


def edge_of(
    evidence: Evidence, level: float, quantities: Quantities | None = None, rounds: int = 3
) -> list[Candidate]:
    """The fits behind `confidence_edge`, and those at which each of `quantities` is extreme."""
    peaks = [Peak(evidence.records, candidate) for candidate in evidence.candidates]
    floor = max(peak.height for peak in peaks) - _drop(evidence.records.failures, level)
    edges = [peak.edge(floor, _RAYS, False, quantities, rounds) for peak in peaks if peak.height > floor]
    return [candidate for edge in edges for candidate in edge]


def parameter_intervals(evidence: Evidence, level: float = 0.95) -> dict[str, tuple[float, float]]:
    """The profile-likelihood interval of each parameter of the family in use.

    Parameters
    ----------
    evidence : Evidence
        That of a fitted life.
    level : float
        The confidence level.

    Returns
    -------
    dict
        The least and greatest value of each parameter, by name.

    Raises
    ------
    InputError
        If `level` is not between 0 and 1.

    Examples
    --------
    >>> intervals = parameter_intervals(mendp.fit("examples/bearings.csv", "weibull").evidence)
    >>> [round(shape, 2) for shape in intervals["shape"]]
    [1.49, 2.81]
    """
    best = evidence.candidates[0]
    peak = Peak(evidence.records, best)
    edge = peak.edge(peak.height - _drop(evidence.records.failures, level), _RAYS, True)
    rows = [each.parameters() for each in (best, *edge)]
    return {name: (min(row[name] for row in rows), max(row[name] for row in rows)) for name in rows[0]}


def plausible_lives(evidence: Evidence, seed: int) -> list[tuple[Life, float]]:
    """A weighted sample of the lives that could have given the records.

    Parameters
    ----------
    evidence : Evidence
        That of a fitted life.
    seed : int
        Seeds the sample.

    Returns
    -------
    list of (Life, float)
        The weights sum to 1. They go by Akaike's weight among families, and by likelihood within one.

    Examples
    --------
    >>> lives = plausible_lives(mendp.fit("examples/bearings.csv", "weibull").evidence, seed=0)
    >>> round(sum(weight * life.shape for life, weight in lives), 1)
    2.1
    """
    return [(each.life, weight) for each, weight in plausible_fits(evidence, seed)]


def plausible_fits(evidence: Evidence, seed: int, draws: int | None = None) -> list[tuple[Candidate, float]]:
    """The fits behind `plausible_lives`."""
    random = np.random.default_rng(seed)
    shares = np.exp([(evidence.candidates[0].aic - candidate.aic) / 2 for candidate in evidence.candidates])
    fits = []
    for candidate, share in zip(evidence.candidates, shares / shares.sum(), strict=True):
        if share > _NEGLIGIBLE:
            size = math.ceil(share * draws) if draws else max(_FEWEST_DRAWS, round(share * _DRAWS))
            drawn = Peak(evidence.records, candidate).sample(size, random)
            fits += [(each, share * weight) for each, weight in drawn if share * weight > _NEGLIGIBLE]
    total = sum(weight for _, weight in fits)
    return [(each, float(weight / total)) for each, weight in fits]


def _drop(failures: int, level: float) -> float:
    """How far the log likelihood may fall. For many failures this is half of chi-squared's quantile.

    For few that is too little, so we take the value that is exact for the mean of as many normal values.
    """
    from scipy.special import stdtrit

    if not 0 < number("level", level) < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level:g}")
    freedom = max(failures, 2) - 1
    return (freedom + 1) / 2 * math.log1p(stdtrit(freedom, (1 + level) / 2) ** 2 / freedom)
