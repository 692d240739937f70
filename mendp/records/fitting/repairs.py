"""What the histories of repaired assets say: whether there is a trend, and what a repair does."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mendp.models.lives.fitted import Candidate, family_of
from mendp.models.lives.records import REPAIRS, Records

from .search import best_fit, simultaneous

_SIGNIFICANT = 0.05
# Two fits whose AIC differs by less are not told apart (Burnham and Anderson's rule of thumb).
CLOSE = 2.0


def trend(records: Records) -> dict[str, Any] | None:
    """Laplace's test of a constant rate of failures, pooled over the assets. None for too few failures.

    Its statistic is standard normal under a Poisson process, and positive if failures come late. Lewis and
    Robinson divide it by the coefficient of variation of the times between failures, so that it holds for
    perfect repair too. Theirs gives the `p_value` and the `direction`.
    """
    from scipy.special import ndtr

    asset, last = np.cumsum(records.first) - 1, np.roll(records.first, -1)
    begin, end = records.entry[records.first][asset], records.time[last][asset]
    inner = records.failed & ~last  # a failure that ends the observation is no draw within it
    gaps = np.subtract(*records.ages("perfect")[::-1])[records.failed]
    if inner.sum() < 2 or not np.ptp(gaps) or not (end - begin)[inner].any():
        return None
    lateness = (records.time - (begin + end) / 2)[inner].sum()
    laplace = float(lateness / math.sqrt(((end - begin)[inner] ** 2).sum() / 12))
    robust = laplace / float(gaps.std(ddof=1) / gaps.mean())
    chance = float(2 * ndtr(-abs(robust)))
    direction = "none" if chance >= _SIGNIFICANT else "rising" if robust > 0 else "falling"
    return {"laplace": laplace, "lewis_robinson": robust, "p_value": chance, "direction": direction}


def kinds_of_repair(records: Records, best: Candidate) -> dict[str, Candidate]:
    """The fit of the same families under each kind of repair that has one, from the least AIC up.

    Two failures at one age would rule out perfect repair by themselves, so here they count as one.
    """
    families, twice = {mode: family_of(life) for mode, life in best.lives.items()}, simultaneous(records)
    if twice.any() and (records := records.only(~twice)).modes.keys() != families.keys():
        return {}
    found = {
        kind: best if kind == records.repairs and not twice.any() else best_fit(records, families, kind)
        for kind in REPAIRS
    }
    return dict(sorted(((k, fit) for k, fit in found.items() if fit), key=lambda item: round(item[1].aic, 6)))


def trend_in_words(found: Mapping[str, Any] | None) -> str:
    if found is None:
        return "There are too few failures to test for a trend."
    verdict = {
        "none": "No trend is shown in the rate of failures",
        "rising": "There is a trend: failures grow more frequent with age",
        "falling": "There is a trend: failures grow rarer with age",
    }[found["direction"]]
    return (
        f"{verdict} (Laplace {found['laplace']:.3g}, Lewis-Robinson {found['lewis_robinson']:.3g},"
        f" p = {found['p_value']:.2g})."
    )


def repairs_in_words(kinds: Mapping[str, Candidate]) -> str:
    if not kinds:
        return "The kinds of repair cannot be compared."
    (name, best), *others = kinds.items()
    share = "" if best.share is None else f", with share {best.share:.3g}"
    close = [kind for kind, each in others if each.aic - best.aic < CLOSE]
    doubt = f", but do not tell it from {' or '.join(close)}" if close else ""
    return f"The records best support {name} repair{share}{doubt}."
