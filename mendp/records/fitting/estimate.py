"""From records to a life: each family at its maximum likelihood, and the choice among them."""

import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from mendp.files import read_bytes
from mendp.models import InputError, Life
from mendp.models.errors import choice, shown
from mendp.models.lives.families import FAMILIES
from mendp.models.lives.fitted import Candidate, Evidence, Fitted
from mendp.models.lives.records import Records, counted
from mendp.records.observations import KEYS, read_records
from mendp.records.tables import MAX_BYTES

from .enough import check_covariates, check_enough, too_few
from .misfit import chance_of_misfit
from .repairs import CLOSE, kinds_of_repair, repairs_in_words, trend
from .search import best_fit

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
    check_enough(records, names)
    check_covariates(records)
    tried = {name: _families(records, name) for name in names}
    if len(records.modes) > 1 and family is None:
        tried[""] = {mode: _best_alone(records, mode) for mode in records.modes}
    distinct = {tuple(each.values()): each for each in tried.values()}
    found = {key: best_fit(records, each, records.repairs) for key, each in distinct.items()}
    candidates = sorted(filter(None, found.values()), key=lambda each: each.aic)
    if not candidates:
        raise InputError(
            f"the {' or '.join(names)} likelihood has no maximum for these {records}: it keeps rising"
            " towards a limit, or they cannot tell its parameters apart. Try another family, or name none"
            " to choose by AIC"
        )
    unfit = tuple(name for name in names if found[tuple(tried[name].values())] is None)
    kinds = kinds_of_repair(records, candidates[0]) if records.repairs else {}
    notes = _notes(records, candidates[0], kinds)
    return Evidence(
        records, tuple(candidates), unfit, notes, trend(records) if records.repairs else None, kinds
    ).life


def life_from_table(table: Mapping[str, Any], folder: Path, unit: str | None = None) -> Life:
    """Fit the life that a problem's `[life]` table with `records` describes.

    Parameters
    ----------
    table : mapping
        `records`, perhaps a `family`, and any keys of `read_records`.
    folder : Path
        Where the path of the records starts.
    unit : str, optional
        The problem's unit of time.

    Returns
    -------
    Life

    Raises
    ------
    InputError
        If a key does not belong, or as `read_records` and `fit` do.

    Examples
    --------
    >>> life_from_table({"records": "bearings.csv", "family": "weibull"}, Path("examples")).fitted["failures"]
    23
    """
    if others := [key for key in table if key not in ("records", "family", *KEYS)]:
        raise InputError(f"records give the life's parameters: remove records, or remove {', '.join(others)}")
    if not isinstance(table["records"], str):
        raise InputError(f"records must be a name in quotes, not {shown(table['records'])}")
    path = folder / table["records"]
    return _fit_once(path, read_bytes(path, MAX_BYTES), _Keys(table), unit)


class _Keys(dict[str, Any]):
    """A `[life]` table, which may hold lists and tables, as the key of a cache."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(repr(self))


@lru_cache(maxsize=2)
def _fit_once(path: Path, content: bytes, keys: _Keys, unit: str | None) -> Fitted:
    """A sweep or a fleet asks for the same fit many times. `content` only tells a changed file apart."""
    return fit(read_records(path, unit=unit, **{k: keys[k] for k in keys if k in KEYS}), keys.get("family"))


def _families(records: Records, family: str) -> dict[str, str]:
    """This family for each mode, but the exponential for a mode that has too few failures for it."""
    several = len(records.modes) > 1
    return {mode: "exponential" if several and too_few(records, mode) else family for mode in records.modes}


def _best_alone(records: Records, mode: str) -> str:
    """The family of least AIC for one mode, with the failures of the others as survivors."""
    names = ["exponential"] if too_few(records, mode) else FAMILIES
    found = filter(None, (best_fit(records, {mode: name}, records.repairs) for name in names))
    return min(((each.aic, each.family) for each in found), default=(0, "exponential"))[1]


def _notes(records: Records, best: Candidate, kinds: Mapping[str, Candidate]) -> tuple[str, ...]:
    notes = []
    for mode, failures in records.modes.items():
        fit = f"The fit of {mode}" if mode else "The fit"
        if len(records.modes) > 1 and too_few(records, mode):
            notes.append(
                f"{mode} has too few failures to show whether it is wear, and is taken as exponential."
            )
        elif failures < FEW_FAILURES:
            notes.append(
                f"{fit} rests on only {counted(failures, 'failure')}. See `mendp fit` for its error."
            )
    if best.family == "exponential":
        notes.append("An exponential life never wears out. `mendp fit` shows if other families agree.")
    if chance_of_misfit(records, best) < _MISFIT:
        notes.append(
            f"The {best.family} family fits these records poorly: they may mix several ways to fail."
            " Look at `mendp fit --plot` before acting on it."
        )
    stated = kinds.get(records.repairs or "")
    if stated and (worse := stated.aic - min(each.aic for each in kinds.values())) > 2 * CLOSE:
        notes.append(
            f"{repairs_in_words(kinds)} The AIC of {records.repairs} repair, which `repairs` names, is"
            f" greater by {worse:.3g}."
        )
    return tuple(notes)
