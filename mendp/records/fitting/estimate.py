"""From records to a life, by maximum likelihood with right censoring and left truncation."""

import contextlib
import math
import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from mendp.files import read_bytes
from mendp.models import InputError, Life
from mendp.models.errors import choice, shown
from mendp.models.lives.families import FAMILIES
from mendp.models.lives.fitted import Candidate, Evidence, Fitted
from mendp.models.lives.records import Records, counted
from mendp.records.observations import COLUMNS, read_records
from mendp.records.tables import MAX_BYTES

from .likelihood import Likelihood
from .maximum import maximise

# Two parameters pass through any two failures, and leave nothing to judge their error by.
MIN_FAILURES = 3
FEW_FAILURES = 10
# A misfit is reported if the right family would show it less often than this.
_MISFIT = 1e-3


def fit(records: Records | str | os.PathLike[str], family: str | None = None) -> Fitted:
    """Fit a life to failure records, by maximum likelihood.

    Parameters
    ----------
    records : Records or path
        The records, or a table that `read_records` can read with no keys.
    family : str, optional
        "weibull", "gamma", "lognormal", "loglogistic", "gompertz" or "exponential". By default all are
        fitted, and the one of least AIC is taken.

    Returns
    -------
    Life
        A life of that family. Its `fitted` has the parameters and counts, and its `evidence` the records
        and the other families.

    Raises
    ------
    InputError
        If there are too few failures, or the likelihood has no maximum.

    References
    ----------
    Meeker and Escobar, Statistical Methods for Reliability Data (1998).

    Examples
    --------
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
    candidates = sorted(filter(None, found.values()), key=lambda each: each.aic)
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
    # The best life of a grid is a second start, since the first may lead to a plateau.
    grid = np.mgrid[-16.0:5:2, -6:13:2].reshape(2, -1).T
    starts = [np.zeros(1)] if family == "exponential" else [np.zeros(2), max(grid, key=likelihood)]
    found = [maximise(likelihood, start, likelihood.size) for start in starts]
    if peaks := [peak for peak in found if peak is not None]:
        point = max(peaks, key=likelihood)
        with contextlib.suppress(InputError):  # in the records' unit, its parameters may be out of range
            return Candidate(likelihood.life(point), likelihood.in_own_units(point))
    return None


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


@np.errstate(divide="ignore", invalid="ignore")  # a band in which no failure is expected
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
