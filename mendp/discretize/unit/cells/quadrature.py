"""Integrate a unit's streams over cells of age, to rounding.

Totals are indexed (stream, rule, cell), and are for a unit that is working at the cell's start and
is kept until the cell ends or a failure has it replaced. The total of DECAY is minus the logarithm
of the weight that gets to the cell's end.
"""

import numpy as np
from numpy.polynomial import legendre

from mendp.models import Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import NOISE, ROUNDING

from .rates import DECAY, STREAMS, Rates, mode_shares

_NODES, _FULL = legendre.leggauss(10)
POINTS, WEIGHTS = (_NODES + 1) / 2, _FULL / 2
# From values at the points to integrals up to each point. Integrating the hazard itself, and not
# subtracting cumulative hazards, keeps every digit in a tiny cell and at a great age.
PARTIAL = legendre.legval(_NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 9)), lbnd=-1)) / 2

# Ten points integrate exp(-x) to rounding over a decay of 4, and may take more as the weight fades.
GENTLE, FADED = 4.0, 40.0
_CUTS = np.array([0, 3, 7, 12, 19, 29, 44, np.inf])
# An uneven cell is split so many times over. One that is still too steep after more has rates of noise.
_MAX_UNEVEN, _MAX_STEEP = 5, 30
# Within this relative distance of an infinite hazard, ages have too few digits for quadrature.
_SINGULAR = 1e-7
_Estimate = tuple[Array, Array, Array]


@np.errstate(over="ignore", invalid="ignore")  # rates overflow at great ages, and leave no finite total
def integrate(rates: Rates, low: Array, high: Array) -> Array:
    """The totals of the cells from `low` to `high`."""
    if not len(low):
        return np.zeros((STREAMS, len(rates.rules), 0))
    first = _quadrature(rates, low, high - low, _singular(rates.unit, low, high))
    return _adaptive(rates, low, high - low, first, np.zeros((len(rates.rules), len(low))), 0)


@np.errstate(over="ignore", invalid="ignore")  # a total may be infinite where no weight arrives
def chain(totals: Array) -> Array:
    """The totals of passing through all cells along the last axis, one after another."""
    weight = np.exp(-decay_before(totals))
    result = np.where(weight > 0, totals * weight, 0).sum(axis=-1)
    result[DECAY] = totals[DECAY].sum(axis=-1)
    return result


def decay_before(totals: Array) -> Array:
    """The decay from the first cell's start to the start of each cell."""
    before = np.zeros(totals.shape[1:])
    np.cumsum(totals[DECAY, ..., :-1], axis=-1, out=before[..., 1:])
    return before


def _quadrature(rates: Rates, low: Array, width: Array, flat: Array | None = None) -> _Estimate:
    """Totals by Gauss's rule, the decay across each cell at its first rate, and the error in the weight lost.

    The cells that are `flat` get their mean hazard.
    """
    unit = rates.unit
    ages = low[:, None] + width[:, None] * POINTS
    if unit.pieces.breaks:  # the cell before a break must not round up onto it
        ages = np.minimum(ages, np.maximum(np.nextafter(low + width, 0), low)[:, None])
    hazards = unit.hazards(ages)
    if flat is not None and flat.any():
        start, end = unit.life.cumulative_hazard([low[flat], (low + width)[flat]])
        shares = mode_shares(unit, (low + width)[flat]) if len(hazards) > 1 else 1
        hazards[:, flat] = (np.maximum(end - start, 0) / width[flat] * shares)[..., None]
    values = rates(ages.ravel(), hazards.reshape(len(hazards), -1)).reshape(STREAMS, -1, *ages.shape)
    decay = values[DECAY] * width[:, None]
    weights = np.exp(-np.maximum(decay @ PARTIAL, 0)) * WEIGHTS
    totals = np.einsum("srcp,rcp->src", values, weights) * width
    lost, totals[DECAY] = totals[DECAY].copy(), decay @ WEIGHTS
    return totals, decay[..., 0], np.abs(lost + np.expm1(-totals[DECAY]))


def _adaptive(rates: Rates, low: Array, width: Array, gauss: _Estimate, before: Array, depth: int) -> Array:
    """Integrate again, in parts, each cell in which the weight fades too fast or too unevenly."""
    totals, speed, error = gauss
    poor = totals[DECAY] > GENTLE + 0.6 * before
    if depth < _MAX_UNEVEN:
        poor |= error * np.exp(-before) > NOISE
    if depth:  # what is left to add there is nothing, but its quadrature could be anything
        totals[:DECAY, poor & (before >= FADED)] = 0
    poor &= (before < FADED) & (totals[DECAY] < np.inf)
    cells = np.flatnonzero(poor.any(axis=0))
    if not len(cells):
        return totals
    if depth > _MAX_STEEP:
        totals[:, poor] = np.nan
        return totals
    speed = np.maximum(np.where(poor, speed, 0)[:, cells].max(axis=0), 2 * GENTLE)
    offsets = width[cells, None] * np.minimum(_CUTS / speed[:, None], 1)
    low, width = (low[cells, None] + offsets[:, :-1]).ravel(), (offsets[:, 1:] - offsets[:, :-1]).ravel()
    parts = _quadrature(rates, low, width)
    shape = (STREAMS, -1, len(cells), len(_CUTS) - 1)
    before = (before[:, cells, None] + decay_before(parts[0].reshape(shape))).reshape(parts[1].shape)
    totals[..., cells] = chain(_adaptive(rates, low, width, parts, before, depth + 1).reshape(shape))
    return totals


def _singular(unit: Unit, low: Array, high: Array) -> Array:
    """The cells that touch age 0, or lie hard by a break at which the hazard is infinite."""
    singular = low == 0
    for age in unit.life.pieces.breaks:
        near = (low >= age * (1 - _SINGULAR)) & (high <= age * (1 + _SINGULAR))
        if near.any():
            hazard = unit.life.hazard(age * (1 + np.array([[-1], [1]]) * [ROUNDING, _SINGULAR]))
            if np.any((hazard[:, 0] > 1.1 * hazard[:, 1]) & (hazard[:, 1] > 0)):
                singular |= near
    return singular
