"""Integrate a unit's streams over cells of age, to rounding.

Totals are indexed (stream, rule, cell), and are for a unit that is working at the cell's start and
is kept until the cell ends or a failure has it replaced. The total of DECAY is minus the logarithm
of the weight that gets to the cell's end.
"""

import numpy as np
from numpy.polynomial import legendre

from ..models import Unit
from ..models.pieces import Array
from .rates import DECAY, Rates

_ORDER = 10
_NODES, _FULL = legendre.leggauss(_ORDER)
_POINTS, _WEIGHTS = (_NODES + 1) / 2, _FULL / 2
# From values at the points to integrals up to each point. Integrating the hazard itself, and not
# subtracting cumulative hazards, keeps every digit in a tiny cell and at a great age.
_PARTIAL = legendre.legval(_NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 9)), lbnd=-1)) / 2

# Ten points integrate exp(-x) to rounding over a decay of 4, and may take more as the weight fades.
_GENTLE, _FADED = 4.0, 40.0
_CUTS = np.array([0, 3, 7, 12, 19, 29, 44, np.inf])
# Within this relative distance of an infinite hazard, ages have too few digits for quadrature.
_SINGULAR = 1e-7


def integrate(rates: Rates, low: Array, high: Array) -> Array:
    """The totals of the cells from `low` to `high`."""
    totals, decay_at_start = _quadrature(rates, low, high - low, _singular(rates.unit, low, high))
    return _mend_steep(rates, low, high - low, totals, decay_at_start, np.zeros(totals.shape[1:]))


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


def _quadrature(rates: Rates, low: Array, width: Array, flat: Array | None = None) -> tuple[Array, Array]:
    unit = rates.unit
    ages = low[:, None] + width[:, None] * _POINTS
    if unit.pieces.breaks:  # the cell before a break must not round up onto it
        ages = np.minimum(ages, np.maximum(np.nextafter(low + width, 0), low)[:, None])
    hazards = unit.hazards(ages)
    if flat is not None and flat.any():
        hazards[:, flat] = _mean_hazards(unit, low[flat], width[flat])[..., None]
    values = rates(ages.ravel(), hazards.reshape(len(hazards), -1)).reshape(6, -1, *ages.shape)
    decay = values[DECAY] * width[:, None]
    weights = np.exp(-np.maximum(decay @ _PARTIAL, 0)) * _WEIGHTS
    totals = np.einsum("srcp,rcp->src", values, weights) * width
    totals[DECAY] = decay @ _WEIGHTS
    return totals, decay[..., 0]


def _mend_steep(rates: Rates, low: Array, width: Array, totals: Array, start: Array, before: Array) -> Array:
    """Integrate again, in parts, each cell in which the weight fades too fast for one rule of points."""
    steep = (totals[DECAY] > _GENTLE + 0.6 * before) & (before < _FADED) & (totals[DECAY] < np.inf)
    cells = np.flatnonzero(steep.any(axis=0))
    if not len(cells):
        return totals
    speed = np.maximum(np.where(steep, start, 0)[:, cells].max(axis=0), 2 * _GENTLE)
    offsets = width[cells, None] * np.minimum(_CUTS / speed[:, None], 1)
    low, width = (low[cells, None] + offsets[:, :-1]).ravel(), (offsets[:, 1:] - offsets[:, :-1]).ravel()
    parts, start = _quadrature(rates, low, width)
    shape = (6, -1, len(cells), len(_CUTS) - 1)
    before = (before[:, cells, None] + decay_before(parts.reshape(shape))).reshape(start.shape)
    totals[..., cells] = chain(_mend_steep(rates, low, width, parts, start, before).reshape(shape))
    return totals


def _singular(unit: Unit, low: Array, high: Array) -> Array:
    """The cells that touch age 0, or lie hard by a break at which the hazard is infinite."""
    singular = low == 0
    for age in unit.life.pieces.breaks:
        near = (low >= age * (1 - _SINGULAR)) & (high <= age * (1 + _SINGULAR))
        if near.any():
            hazard = unit.life.hazard(age * (1 + np.array([[-1], [1]]) * [1e-14, _SINGULAR]))
            if np.any((hazard[:, 0] > 1.1 * hazard[:, 1]) & (hazard[:, 1] > 0)):
                singular |= near
    return singular


def _mean_hazards(unit: Unit, low: Array, width: Array) -> Array:
    levels = unit.life.cumulative_hazard(np.array([low, low + width]))
    mean = np.maximum(levels[1] - levels[0], 0) / width
    if len(unit.repairs) == 1:
        return mean[None]
    hazards = np.nan_to_num(unit.hazards(low + width), posinf=1e300) + 1e-300
    return mean * hazards / hazards.sum(axis=0)
