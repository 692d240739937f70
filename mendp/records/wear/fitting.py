"""The gamma process of greatest likelihood, for readings at any times."""

import math
import os
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from mendp.models.errors import InputError, inside, number, shown
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import GammaWear, WearFit
from mendp.models.labels import Units
from mendp.models.tolerances import COINCIDENT

from .paths import Paths, read_paths

_FEWEST_GAINS = 3
_Z = NormalDist().inv_cdf(0.975)
# Wear plainly speeds up or slows down if the power of time is this far from 1, and this many standard errors.
_PLAIN_POWER, _PLAIN_Z = 1.15, NormalDist().inv_cdf(0.995)
_POWERS = 0.1, 10.0
# The shape of a usual gain is sought between these. Beyond the second, wear is as good as certain.
_SHAPES = 1e-6, 1e9
# Beside a time between readings that is this many times as long, another is lost in rounding.
_UNEVEN = 1e15
# A fall by this share of the wear at failure is no error of measurement.
_RENEWED = 0.25
# With this share of the readings falling, the errors of measurement rival the gains.
_OFTEN = 0.1


def fit_wear(
    path: str | os.PathLike[str],
    fails_at: float,
    *,
    asset: str | None = None,
    time: str | None = None,
    wear: str | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    units: Units | None = None,
) -> GammaWear:
    """Fit a gamma process to measured wear, by maximum likelihood on the gains between readings.

    Gamma wear always rises, so a reading that falls or stays is taken for an error of measurement. It is
    averaged with its neighbours, in time and in wear, until the path rises (isotonic regression).

    Parameters
    ----------
    path
        A CSV, TSV or xlsx file with a row for each reading, in any order and at any times.
    fails_at
        The wear at which a unit fails.
    asset, time, wear
        The headers of those columns, where they are not the usual ones.
    sheet
        The sheet, where a workbook has several tables.
    dates
        The order of day and month in dates, as for `read_records`.
    units
        Their `time` converts a column of dates.

    Returns
    -------
    GammaWear
        Its `fit` has the paths, the count of falls, intervals, and notes on what does not suit the process.

    Raises
    ------
    InputError
        Naming the file and the line, or if the readings are too few or do not rise.

    Examples
    --------
    >>> liners = fit_wear("examples/liners.csv", fails_at=4)
    >>> round(liners.rate, 3), liners.fit.falls
    (0.099, 0)

    References
    ----------
    Cinlar, Bazant and Osman (1977), Stochastic process for extrapolating concrete creep.
    """
    given = {"asset": asset, "time": time, "wear": wear, "sheet": sheet, "dates": dates}
    for role, name in given.items():
        if not isinstance(name, str | None):
            raise InputError(f"{role} must be a name in quotes, not {shown(name)}")
    named = {role: name for role, name in given.items() if name is not None}
    fails_at = number("fails_at", fails_at, positive=True)
    paths, notes = read_paths(path, named, units or Units())
    with inside(f"{path}: "):
        return _fitted(paths, fails_at, notes)


def _fitted(paths: Paths, fails_at: float, notes: list[str]) -> GammaWear:
    rising = [_rising(*path) for path in paths.values()]
    if sum(len(times) - 1 for times, _ in rising) < _FEWEST_GAINS:
        raise InputError(
            f"it must show at least {_FEWEST_GAINS} rises from one reading of an asset to its next. Wear must"
            " count up from 0, and a row with time 0 and wear 0 says that an asset was new"
        )
    spans, gains = (np.concatenate([np.diff(path[column]) for path in rising]) for column in (0, 1))
    if spans.max() > _UNEVEN * spans.min():
        raise InputError(
            f"the times between readings range from {spans.min():g} to {spans.max():g}. Check them"
        )
    shape, scale, likelihood = _maximum(spans, gains)
    if shape * spans.mean() > _SHAPES[1] / 2:
        raise InputError("wear is in proportion to time, with no scatter, so inspecting would tell nothing")
    power, better = _best_power(rising, gains)
    changes = np.concatenate([np.diff(wear)[np.diff(times) > 0] for times, wear in paths.values()])
    falls, ties = int((changes < 0).sum()), int((changes == 0).sum())
    notes += _on_falls(falls, ties, changes, fails_at)
    if max(power, 1 / power) > _PLAIN_POWER and 2 * (better - likelihood) > _PLAIN_Z**2:
        trend, waits = ("speeds up", "long") if power > 1 else ("slows down", "short")
        notes.append(
            f"Wear plainly {trend} with age, as time to the power {power:.2f}. The gamma process has a steady"
            f" rate, so the waits for worn units will be too {waits}."
        )
    intervals, alike = _intervals(spans, shape, scale), _alike(rising, shape, scale)
    fit = WearFit(paths, len(gains), falls, ties, intervals, power, alike, tuple(notes))
    return GammaWear(shape, scale, fails_at, fit)


def _on_falls(falls: int, ties: int, changes: Array, fails_at: float) -> Iterator[str]:
    if falls or ties:
        what = "fell below" if falls else "stayed the same as"
        also = f", and {ties} stayed the same" if falls and ties else ""
        yield (
            f"{falls or ties} of {len(changes)} readings {what} the one before{also}. Each was taken for an"
            " error of measurement, and averaged with its neighbours until the path rose."
        )
    if falls + ties > _OFTEN * len(changes):
        yield "With so many, the errors rival the gains, and the fitted scatter of wear is unreliable."
    if (largest := -changes.min()) > _RENEWED * fails_at:
        yield f"One reading fell by {largest:.3g}. If that asset was renewed, give its new life a new name."


def _rising(times: Array, wear: Array) -> tuple[Array, Array]:
    """The path with readings pooled, first those at one time and then those that do not rise."""
    from scipy.optimize import isotonic_regression

    times, place, counts = np.unique(times, return_inverse=True, return_counts=True)
    level = isotonic_regression(np.bincount(place, wear) / counts, weights=counts).x
    pool = np.cumsum(np.diff(level, prepend=level[0]) > COINCIDENT * np.abs(level).max())
    size = np.bincount(pool, counts)
    return np.bincount(pool, counts * times) / size, np.bincount(pool, counts * level) / size


def _maximum(spans: Array, gains: Array) -> tuple[float, float, float]:
    """The shape, the scale and the log-likelihood. The mean rate is the total gain over the total time."""
    from scipy.optimize import brentq
    from scipy.special import digamma, gammaln

    rate = gains.sum() / spans.sum()

    def score(log_shape: float) -> float:
        shape = math.exp(log_shape)
        return float(spans @ (np.log(gains * shape / rate) - digamma(shape * spans)))

    low, high = np.log(np.array(_SHAPES) / spans.mean())
    shape = math.exp(high if score(high) >= 0 else brentq(score, low, high))
    scale, shapes = float(rate / shape), shape * spans
    return shape, scale, float(np.sum(shapes * np.log(gains / scale) - gains / scale - gammaln(shapes)))


def _best_power(paths: list[tuple[Array, Array]], gains: Array) -> tuple[float, float]:
    """The best power of age for the shape to grow by, and the log-likelihood with it."""
    from scipy.optimize import minimize_scalar

    rate = gains.sum() / sum(np.ptp(times) for times, _ in paths)
    ages = [times - times[0] + _first_age(times[0], wear[0] / rate) for times, wear in paths]
    oldest = max(age[-1] for age in ages)

    def misfit(log_power: float) -> float:
        spans = np.concatenate([np.diff((age / oldest) ** math.exp(log_power)) for age in ages])
        return -_maximum(spans, gains)[2]

    best = minimize_scalar(misfit, bounds=np.log(_POWERS), method="bounded")
    return math.exp(best.x), -best.fun


def _first_age(time: float, usual_age: float) -> float:
    """The age at an asset's first reading: its time, unless that is far from what its wear suggests."""
    return time if usual_age / 4 <= time <= 4 * usual_age else max(usual_age, 0.0)


def _alike(paths: list[tuple[Array, Array]], shape: float, scale: float) -> float:
    """The p-value of one scale for all assets against a scale for each, by the ratio of likelihoods."""
    from scipy.special import chdtrc

    spans, gains = np.transpose([np.ptp(path, axis=1) for path in paths if len(path[0]) > 1])
    statistic = -2 * shape * spans @ np.log(gains / (shape * scale * spans))
    return float(chdtrc(len(spans) - 1, max(statistic, 0))) if len(spans) > 1 else 1.0


def _intervals(spans: Array, shape: float, scale: float) -> dict[str, tuple[float, float]]:
    """Wald intervals on the logarithms. The estimates of the shape and of the rate are uncorrelated."""
    from scipy.special import polygamma

    shapes = shape * spans
    of_rate, of_shape = 1 / shapes.sum(), 1 / np.sum(shapes**2 * polygamma(1, shapes) - shapes)
    found = {
        "shape": (shape, of_shape),
        "scale": (scale, of_shape + of_rate),
        "rate": (shape * scale, of_rate),
    }
    widths = {name: (value, math.exp(_Z * math.sqrt(variance))) for name, (value, variance) in found.items()}
    return {name: (value / factor, value * factor) for name, (value, factor) in widths.items()}
