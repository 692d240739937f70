"""From records to a life, by maximum likelihood with right censoring and left truncation."""

import contextlib
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from mendp.extras import require
from mendp.files import read_bytes
from mendp.models import InputError, Life
from mendp.models.errors import choice, shown
from mendp.models.formulas.pieces import Array
from mendp.models.lives.families import FAMILIES
from mendp.models.lives.fitted import LIFELINES, Candidate, Evidence, Fitted
from mendp.models.lives.records import Records, counted
from mendp.records.observations import COLUMNS, read_records
from mendp.records.tables import MAX_BYTES

from .likelihood import Likelihood

# Two parameters pass through any two failures, and leave nothing to judge their error by.
MIN_FAILURES = 3
FEW_FAILURES = 10
# lifelines only has to come near the maximum, so it gets an even sample of a long table.
_SAMPLE = 2000
# A misfit is reported if the right family would show it less often than this.
_MISFIT = 1e-3


def fit(records: Records | str | os.PathLike[str], family: str | None = None) -> Fitted:
    """Fit a life to records, or to a file of them. With no `family`, take the one of least AIC.

    Raises `InputError` if there are too few failures, or the likelihood has no maximum.

    >>> print(fit(Records([2, 4, 9], failed=[1, 1, 0]), "exponential"))
    exponential with scale 7.5, from 2 failures and 1 survivor
    """
    names = list(FAMILIES) if family is None else [choice("family", family, FAMILIES)]
    if isinstance(records, str | os.PathLike):
        records = read_records(records)
    if not isinstance(records, Records):
        raise InputError(f"fit takes a file's path or Records(time, failed), not {shown(records)}")
    _check_enough(records, names)
    found = {name: best_of_family(records, name) for name in names}
    candidates = sorted((each for each in found.values() if each is not None), key=lambda each: each.aic)
    if not candidates:
        raise InputError(
            f"the {' or '.join(names)} likelihood has no maximum for these {records}: it keeps rising"
            " towards a limit. Try another family, or name none to choose by AIC"
        )
    unfit = tuple(name for name in names if found[name] is None)
    return Evidence(records, tuple(candidates), unfit, _notes(records, candidates)).life


def life_from_table(table: Mapping[str, Any], folder: Path) -> Life:
    """The life that a problem's `[life]` table with `records` describes."""
    if others := [key for key in table if key not in ("records", "family", "sheet", *COLUMNS)]:
        raise InputError(f"records give the life's parameters: remove records, or remove {', '.join(others)}")
    for key, value in table.items():
        if not isinstance(value, str):
            raise InputError(f"{key} must be a name in quotes, not {shown(value)}")
    path = folder / table["records"]
    return _fit_once(path, read_bytes(path, MAX_BYTES), tuple(table.items()))


@lru_cache(maxsize=2)
def _fit_once(path: Path, content: bytes, keys: tuple[tuple[str, str], ...]) -> Fitted:
    """A sweep or a fleet asks for the same fit many times. `content` only tells a changed file apart."""
    names = {key: value for key, value in keys if key != "records"}
    family = names.pop("family", None)
    return fit(read_records(path, **names), family)


def best_of_family(records: Records, family: str) -> Candidate | None:
    """The family at its maximum likelihood, or None if it has none."""
    likelihood = Likelihood(records, family)
    peaks = [peak for peak in map(likelihood.maximise, _starts(records, likelihood)) if peak is not None]
    if peaks:
        point = max(peaks, key=likelihood)
        with contextlib.suppress(InputError):  # in the records' unit, its parameters may be out of range
            return Candidate(likelihood.life(point), likelihood.in_own_units(point))
    return None


def _starts(records: Records, likelihood: Likelihood) -> Iterator[Array]:
    """The fit by lifelines, where it has the family, and the best of a grid in case that went astray."""
    lifelines = require("lifelines", "records")
    if likelihood.family in LIFELINES:
        fitter, parameters = LIFELINES[likelihood.family]
        rows = np.flatnonzero((records.count > 0) & (records.time > records.entry))
        rows = rows[:: len(rows) // _SAMPLE + 1]
        time, entry = records.time[rows] / likelihood.typical, records.entry[rows] / likelihood.typical
        start = None
        with (
            warnings.catch_warnings(),
            np.errstate(all="ignore"),
            contextlib.suppress(ValueError, ArithmeticError),
        ):
            warnings.simplefilter("ignore")
            model = getattr(lifelines, fitter)()
            model.fit(time, records.failed[rows], timeline=[1.0], entry=entry, weights=records.count[rows])
            life = FAMILIES[likelihood.family](*(getattr(model, name) for name in parameters))
            start = likelihood.point(life, typical=1.0)
        if start is not None:
            yield start
    size = 1 if likelihood.family == "exponential" else 2
    guesses = {
        tuple(np.array([level, steep])[:size]) for level in range(-16, 5, 2) for steep in range(-6, 13, 2)
    }
    yield np.array(max(sorted(guesses), key=lambda guess: likelihood(np.array(guess))), dtype=float)


def _check_enough(records: Records, names: list[str]) -> None:
    if not records.failures:
        raise InputError(
            f"the records hold {records}, and no life can be fitted without a failure. Check which way round"
            " the event column is, or state a family and its parameters"
        )
    if not np.any((records.time > records.entry) & (records.count > 0)):
        raise InputError(
            "every entry age equals its time, so no unit was watched at all. Check the entry column"
        )
    if names == ["exponential"]:
        return
    if records.failures < MIN_FAILURES:
        raise InputError(
            f"the records hold {records}: too few to fit, which takes {MIN_FAILURES} failures. Gather more,"
            " or state a family and its parameters"
        )
    if np.ptp(records.time[records.failed & (records.count > 0)]) == 0:
        raise InputError(
            f"the records hold {records}, but all failures are at one age: too few distinct ages to fit."
            " Check the time column"
        )


def _notes(records: Records, candidates: list[Candidate]) -> tuple[str, ...]:
    best, notes = candidates[0], []
    if records.failures < FEW_FAILURES:
        notes.append(
            f"The fit rests on only {counted(records.failures, 'failure')}. See `mendp fit` for its error."
        )
    if best.family == "exponential":
        notes.append("An exponential life never wears out. `mendp fit` shows if other families agree.")
    if _chance_of_misfit(records, best.life) < _MISFIT:
        notes.append(
            f"The {best.family} family fits these records poorly: they may mix several ways to fail."
            " Look at `mendp fit --plot` before acting on it."
        )
    return tuple(notes)


@np.errstate(all="ignore")
def _chance_of_misfit(records: Records, life: Life) -> float:
    """Pearson's test of observed against expected failures, in bands of age with equal shares of them.

    It takes no degrees of freedom off for the fit, and so errs towards silence.
    """
    from scipy.special import chdtrc

    ages, place = np.unique(records.time[records.failed], return_inverse=True)
    reached = np.cumsum(np.bincount(place, records.count[records.failed]))
    bands = min(8, records.failures // 6)
    ends = np.unique(np.searchsorted(reached, np.arange(1, bands) * reached[-1] / max(bands, 1)))
    ends = ends[ends < len(ages) - 1]
    if not len(ends):
        return 1.0
    edges = [*(ages[ends] + ages[ends + 1]) / 2, math.inf]
    left, entered = life.cumulative_hazard(records.time), life.cumulative_hazard(records.entry)
    exposure = [
        records.count @ (np.minimum(left, h) - np.minimum(entered, h)) for h in life.cumulative_hazard(edges)
    ]
    observed, expected = np.diff([0, *reached[ends], reached[-1]]), np.diff([0, *exposure])
    return float(chdtrc(len(edges), np.sum((observed - expected) ** 2 / expected)))
