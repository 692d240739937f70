"""From rough starts to the maximum of the likelihood, for a family or for one family for each mode."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.lives.fitted import Candidate
from mendp.models.lives.records import Records

from .likelihood import Likelihood
from .maximum import maximise

# A start only has to come near the maximum, so it is found on this many failures and as many survivors.
_SAMPLE = 2000
# The likelihood may have several peaks in Kijima's share, and is often steep near 0.
_SHARES = (0.002, 0.03, 0.15, 0.4, 0.7, 0.9)
# Under type 2 it has a narrow peak near 1, where a repair takes off these shares over a whole history.
_IN_ALL = (3.0, 0.5, 0.01)
# If two failures coincide, the likelihood may grow without limit as the share falls to 0. That is no fit.
_POLE = 1e-5
# A log likelihood that is lower by this much is lower by more than its rounding.
_LOWER = 1e-3
# A sample has at least so many histories. Its angle is kept from the ends, which have no slope.
_FEWEST_ASSETS, _INSIDE = 20, 0.02
# Starts for the logarithms of the cumulative hazard and of the steepness.
_GRID = np.mgrid[-16.0:5:2, -6:13:2].reshape(2, -1).T


def best_fit(records: Records, families: Mapping[str, str], repairs: str | None) -> Candidate | None:
    """The families of these modes at their maximum likelihood, or None if it has none."""
    likelihood = Likelihood(records, families, repairs)
    if likelihood.fits_share and (near := _from_some_assets(likelihood)) is not None:
        starts = [near]
    elif likelihood.fits_share:
        length = max(records.failures / records.first.sum(), 1)
        near_1 = [1 - share / length for share in _IN_ALL if repairs == "kijima-2"]
        shares = [*_SHARES, *(share for share in near_1 if share > _SHARES[-1])]
        profile = [_start(likelihood, share) for share in shares]
        heights = [-math.inf, *map(likelihood, profile), -math.inf]
        starts = [point for i, point in enumerate(profile) if heights[i + 1] >= max(heights[i : i + 3])]
    else:
        starts = [_start(likelihood, None)]
    peaks = [peak for start in starts if (peak := maximise(likelihood, start)) is not None]
    if likelihood.fits_share and simultaneous(records).any():
        peaks = [peak for peak in peaks if math.sin(peak[-1]) ** 2 > _POLE]
    else:  # a peak below one of the starts is not the maximum
        peaks = [peak for peak in peaks if likelihood(peak) > max(map(likelihood, starts)) - _LOWER]
    if peaks:
        point = max(peaks, key=likelihood)
        if likelihood.fits_share:
            point[-1] = math.asin(abs(math.sin(point[-1])))
        with contextlib.suppress(InputError, OverflowError):  # its parameters may be out of range
            return likelihood.candidate(point, likelihood(point))
    return None


def simultaneous(records: Records) -> Array:
    """Whether each record of a history is a failure at the very age of its asset's record before."""
    return records.failed & (records.ages("perfect")[1] == 0)


def _from_some_assets(likelihood: Likelihood) -> Array | None:
    """The maximum for an even sample of many histories, which leaves few steps to take on all of them."""
    records, every = likelihood.records, len(likelihood.records.time) // (2 * _SAMPLE)
    if every < 2 or records.first.sum() < _FEWEST_ASSETS * every:
        return None
    with contextlib.suppress(InputError):  # the sample may lack the group that is planned for
        some = records.only(np.cumsum(records.first) % every == 0)
        alike = some.modes.keys() == records.modes.keys() and some.groups == records.groups
        varied = all(low < high for low, high in some.ranges.values())
        if alike and varied and (fit := best_fit(some, likelihood.families, likelihood.repairs)):
            point = np.array(fit.point)
            point[-1] = np.clip(point[-1], _INSIDE, math.pi / 2 - _INSIDE)
            return point
    return None


def _start(likelihood: Likelihood, share: float | None) -> Array:
    """Each mode fitted alone at this share, with no effect of any covariate."""
    records, parts = likelihood.records, []
    for mode, family in likelihood.families.items():
        rough = Likelihood(records, {mode: family}, likelihood.repairs, share, _SAMPLE)
        # The best life of a grid is a second start, since the first may lead to a plateau.
        starts = [np.zeros(rough.dimension)]
        starts += [max(_GRID, key=rough)] if rough.dimension == 2 and share is None else []
        peaks = [peak for start in starts if (peak := maximise(rough, start)) is not None]
        parts += [max(peaks or starts, key=rough), np.zeros(len(records.terms(records.plan_for)))]
    return np.concatenate([*parts, [] if share is None else [math.asin(math.sqrt(share))]])
