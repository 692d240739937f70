"""Whether the records hold enough to estimate what is asked of them."""

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.labels import Units
from mendp.models.lives.modes import MAX_MODES
from mendp.models.lives.records import Records

from .search import simultaneous

# Two parameters pass through any two failures, and leave nothing to judge their error by.
MIN_FAILURES = 3
# Each term of the regression is a column of numbers as long as the table, and a parameter of each mode.
MAX_TERMS = 50


def too_few(records: Records, mode: str) -> bool:
    """Whether a mode has too few failures for a shape, or has them all at one age."""
    rows = records.failed & (records.count > 0) & (records.mode == mode)
    return records.modes[mode] < MIN_FAILURES or not (
        np.ptp(records.time[rows]) or np.ptp(records.after[rows])
    )


def check_enough(records: Records, names: list[str]) -> None:
    """Refuse records to which none of the families with these names can be fitted."""
    if not records.failures:
        raise InputError(
            f"the records hold {records}, and no life can be fitted without a failure. Check which way round"
            " the event column is, or state a family and its parameters"
        )
    if not np.any((records.time > records.entry) & (records.count > 0)):
        raise InputError(
            "every entry age equals its time, so no unit was watched at all. Check the entry column"
        )
    if len(records.modes) > MAX_MODES:
        raise InputError(f"there are {len(records.modes)} modes, and the limit is {MAX_MODES}. Merge some")
    if records.repairs == "perfect" and (twice := simultaneous(records)).any():
        asset, age = shown(str(records.asset[twice][0])), Units(records.unit).age(records.time[twice][0])
        raise InputError(
            f"asset {asset} fails at {age} as soon as it is new, under perfect repair. Merge its rows of that"
            " age, or choose other `repairs`"
        )
    if names == ["exponential"]:
        return
    if records.failures < MIN_FAILURES:
        raise InputError(
            f"the records hold {records}: too few to fit, which takes {MIN_FAILURES} failures. Gather more,"
            " or state a family and its parameters"
        )
    if len(records.modes) == 1 and too_few(records, *records.modes):
        raise InputError(
            f"the records hold {records}, but all failures are at one age: too few distinct ages to fit."
            " Check the time column"
        )


def check_covariates(records: Records) -> None:
    """Refuse covariates that are too many, or whose effects have no estimate."""
    if len(records.terms(records.plan_for)) > MAX_TERMS:
        raise InputError(f"`covariates` have over {MAX_TERMS} columns and groups in all. Merge some groups")
    for name, groups in records.groups.items():
        for mode in records.modes:
            failed = records.covariates[name][records.failed & (records.count > 0) & (records.mode == mode)]
            if spared := sorted(set(groups) - set(failed.tolist())):
                raise InputError(
                    f"no unit with {name} = {shown(spared[0])} failed{f' by {mode}' * bool(mode)}, so that"
                    f" group's life has no estimate. Merge it with another, or leave {name} out of"
                    " `covariates`"
                )
    columns = []
    for values in records.terms(records.covariates).values():
        centred = values[records.count > 0] - values[records.count > 0][0]
        columns.append(centred / (np.abs(centred).max() or 1))
    if columns and np.linalg.matrix_rank(np.array(columns)) < len(columns):
        raise InputError(
            f"among {', '.join(records.covariates)}, one is the same in every record or follows from the"
            " others, so its effect has no estimate. Leave it out of `covariates`"
        )
