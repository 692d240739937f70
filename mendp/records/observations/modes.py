"""What each unit failed of."""

from collections.abc import Sequence

import numpy as np

from mendp.models.formulas.pieces import Array

from .columns import Columns
from .outcomes import answers_of

# Without the key `mode`, modes are fitted apart only if each has enough failures for a shape.
_FEWEST = 3


def read_modes(columns: Columns, failed: Array, outcomes: Sequence[int]) -> Array | str:
    """The mode of each failure, if the key `mode` names a column, or one column gives modes and survivors."""
    place = columns.named.get("mode")
    if "mode" not in columns.keys:
        for each in [place for place in outcomes if columns.role(place) == "mode"] + columns.free("mode"):
            failures = np.unique(columns.labels(each)[failed], return_counts=True)[1]
            if len(failures) > 1 and [each] == outcomes and failures.min() >= _FEWEST:
                place = each
            elif len(failures) > 1 and place is None:
                columns.notes.append(
                    f"The failure modes under {columns.name(each)} were fitted as one life. To fit each as a"
                    f" competing risk, write mode = {columns.name(each)} under [life]."
                )
    if place is None:
        return ""
    words = ", ".join(dict.fromkeys(columns.cells(place)[row] or "blank" for row in np.flatnonzero(~failed)))
    survivors = f" ({words[:100]} for a survivor)" if place in outcomes and words else ""
    columns.uses[place], modes = f"the mode of failure{survivors}", columns.labels(place)
    columns.refuse(
        failed & ((answers_of(columns, place, alone=place in outcomes) == 0) | (modes == "")),
        f"the unit failed, but {columns.name(place)} gives no mode. Give it one, such as 'unknown'",
    )
    return modes
